package devnetcmd

import (
	"os"
	"syscall"
)

var passedSignals = []os.Signal{os.Interrupt, syscall.SIGTERM}

// pass cannot send a signal on Windows. The console gives Ctrl-C to the child as
// well, and any other request to stop ends it.
func pass(child *os.Process, signal os.Signal) {
	if signal != os.Interrupt {
		_ = child.Kill() // fails only if the child has just ended
	}
}
