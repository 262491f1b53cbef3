package exit

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"
)

// signalError is the cause of a context that a signal cancelled.
type signalError struct{ signal os.Signal }

func (e signalError) Error() string { return "stopped by a signal: " + e.signal.String() }

// Signal returns the signal that cancelled a command's context, or nil.
func Signal(ctx context.Context) os.Signal {
	var caught signalError
	if ctx != nil {
		errors.As(context.Cause(ctx), &caught)
	}
	return caught.signal
}

// catchSignals makes the first signal cancel the command's context. A second one
// ends the process at once.
func catchSignals(cmd *cobra.Command) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGTERM)
	// A signal that was ignored at the start stays ignored: nohup ignores SIGHUP, and
	// a script ignores SIGINT for its background jobs. The exception is that scripts
	// stop a node in the background with SIGINT.
	if !signal.Ignored(syscall.SIGHUP) {
		signal.Notify(signals, syscall.SIGHUP)
	}
	if !signal.Ignored(os.Interrupt) || stopsItself(cmd) {
		signal.Notify(signals, os.Interrupt)
	}
	ctx, cancel := context.WithCancelCause(cmd.Context())
	cmd.SetContext(ctx)
	go func() {
		caught := <-signals
		signal.Stop(signals)
		cancel(signalError{caught})
	}()
}

// dieOf ends the process as if the signal had never been caught. Where a process
// cannot do that (on Windows, or as a container's first process), it exits with
// the code that a shell would report.
func dieOf(caught os.Signal) {
	signal.Reset(caught)
	if self, err := os.FindProcess(os.Getpid()); err == nil && self.Pid != 1 && self.Signal(caught) == nil {
		time.Sleep(tidyTime) // Another thread may be the one that receives it.
	}
	number, _ := caught.(syscall.Signal)
	os.Exit(128 + int(number))
}
