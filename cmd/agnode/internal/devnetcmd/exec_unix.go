//go:build !windows

package devnetcmd

import (
	"os"
	"syscall"
)

var passedSignals = []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGUSR1, syscall.SIGUSR2}

func pass(child *os.Process, signal os.Signal) {
	_ = child.Signal(signal) // fails only if the child has just ended
}
