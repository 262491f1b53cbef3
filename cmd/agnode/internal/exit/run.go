package exit

import (
	"context"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
)

// StopsItself is the annotation of a command that has things to close. After a
// signal it is waited for, and if it then returns no error, the exit code is 0.
const StopsItself = "stops-itself"

// tidyTime is how long any other command gets to return after a signal.
const tidyTime = 200 * time.Millisecond

// ErrInterrupted is what a command returns when a signal cut it short.
var ErrInterrupted = errors.New("interrupted")

// Main runs the command line and ends the process. A command that a signal cut
// short dies of that signal, which tells a shell to stop its loop or script too.
func Main(root *cobra.Command) {
	cmd, err := execute(context.Background(), root, catchSignals)
	caught := Signal(cmd.Context())
	// A signal is the usual way to stop a node, so a failure to shut down keeps its exit code.
	_, keepsRunning := cmd.Annotations[terminal.KeepsRunning]
	shutDown := err == nil && stopsItself(cmd) || keepsRunning && !errors.Is(err, ErrInterrupted)
	if caught == nil || errors.As(err, new(Code)) || shutDown {
		// A script that asked for JSON must learn that it did not get it.
		if complete := terminal.Flush(cmd); !complete && err == nil && caught == nil && terminal.WantsJSON(cmd) {
			err = errors.WithHint(errors.New("the work is done, but its report could not be written"), "Check where standard output goes.")
		}
		code := Explain(cmd, err)
		terminal.Flush(cmd)
		os.Exit(code)
	}
	time.AfterFunc(time.Second, func() { dieOf(caught) }) // Standard error may be a full pipe.
	Explain(cmd, err)
	terminal.Flush(cmd)
	dieOf(caught)
}

// Run runs the command line inside this process, and returns the exit code.
func Run(ctx context.Context, root *cobra.Command) int {
	cmd, err := execute(ctx, root, func(*cobra.Command) {})
	defer terminal.Flush(cmd)
	return Explain(cmd, err)
}

// execute calls starting once the command line is known to be well formed.
func execute(ctx context.Context, root *cobra.Command, starting func(*cobra.Command)) (*cobra.Command, error) {
	started := false
	requireKnownTopics(root)
	EachCommand(root, func(cmd *cobra.Command) {
		if run := cmd.RunE; run != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				starting(cmd)
				return runUntilInterrupted(cmd, func() error { return run(cmd, args) })
			}
		}
	})
	cmd, err := root.ExecuteContextC(ctx)
	if err != nil && !started {
		err = usageError{reword(err)}
	}
	return cmd, err
}

func stopsItself(cmd *cobra.Command) bool {
	_, marked := cmd.Annotations[StopsItself]
	return marked
}

func runUntilInterrupted(cmd *cobra.Command, run func() error) error {
	ctx, done := cmd.Context(), make(chan error, 1)
	var giveUp <-chan time.Time
	patient := stopsItself(cmd)
	go func() { done <- run() }()
	for interrupted := ctx.Done(); ; {
		select {
		case err := <-done:
			if ctx.Err() != nil && errors.IsAny(err, context.Canceled, context.Cause(ctx)) {
				return errors.WithHint(ErrInterrupted, strings.Join(errors.GetAllHints(err), " "))
			}
			return err
		case <-interrupted:
			if interrupted = nil; !patient {
				giveUp = time.After(tidyTime)
			}
		case <-giveUp:
			unfinished.Lock() // This is never unlocked, because the process is about to end.
			return ErrInterrupted
		}
	}
}

// unfinished is read-locked by every Delay that has not been released.
var unfinished sync.RWMutex

// Delay keeps a signal from ending the process until release is called. It is
// for short steps that must not stop halfway. A second signal does not wait.
func Delay() (release func()) {
	unfinished.RLock()
	return sync.OnceFunc(unfinished.RUnlock)
}

// EachCommand visits cmd and every command below it.
func EachCommand(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, child := range cmd.Commands() {
		EachCommand(child, visit)
	}
}
