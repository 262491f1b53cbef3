// Command agnode runs and talks to proof-of-work peer nodes whose work function
// and payload format are the canonical agnentropic code.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
)

func main() {
	stops := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		stops = append(stops, syscall.SIGHUP)
	}
	ctx, restoreSignals := signal.NotifyContext(context.Background(), stops...)
	context.AfterFunc(ctx, restoreSignals) // a second Ctrl-C ends the process at once
	os.Exit(exit.Run(ctx, newRootCommand()))
}
