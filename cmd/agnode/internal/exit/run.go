package exit

import (
	"context"
	"strings"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"
)

// StopsItself marks a command that has things to close, and so is waited for after Ctrl-C.
const StopsItself = "stops-itself"

// tidyTime is how long any other command gets to remove a half-written file.
const tidyTime = 200 * time.Millisecond

// ErrInterrupted is what a command returns when a signal cut it short.
var ErrInterrupted = errors.New("interrupted")

// Run runs the command line and returns the exit code.
func Run(ctx context.Context, root *cobra.Command) int {
	started := false
	requireKnownTopics(root)
	EachCommand(root, func(cmd *cobra.Command) {
		if run := cmd.RunE; run != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				return runUntilInterrupted(cmd, func() error { return run(cmd, args) })
			}
		}
	})
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		err = usageError{reword(err)}
	}
	return Explain(cmd, err)
}

func runUntilInterrupted(cmd *cobra.Command, run func() error) error {
	done := make(chan error, 1)
	go func() { done <- run() }()
	var giveUp <-chan time.Time
	for interrupted := cmd.Context().Done(); ; {
		select {
		case err := <-done:
			if cmd.Context().Err() != nil && errors.IsAny(err, context.Canceled, context.Cause(cmd.Context())) {
				return errors.WithHint(ErrInterrupted, strings.Join(errors.GetAllHints(err), " "))
			}
			return err
		case <-interrupted:
			interrupted = nil
			if _, wait := cmd.Annotations[StopsItself]; !wait {
				giveUp = time.After(tidyTime)
			}
		case <-giveUp:
			return ErrInterrupted
		}
	}
}

// EachCommand visits cmd and every command below it.
func EachCommand(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, child := range cmd.Commands() {
		EachCommand(child, visit)
	}
}
