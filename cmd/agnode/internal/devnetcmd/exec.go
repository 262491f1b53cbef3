package devnetcmd

import (
	"context"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/devnet"
)

// The exit codes that shells use for a command that could not be run.
const (
	exitNotExecutable = 126
	exitNotFound      = 127
)

func newExecCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "exec [FLAGS] -- COMMAND…",
		Short: "Run a command against a devnet of its own",
		Long: `Start a devnet on free ports, run a command, and remove the devnet when the command
ends. Signals are passed on to the command, and its exit code is this one's.
The command finds the devnet in its environment:

  AGNODE_NODE                      node 0's URL
  AGNODE_NODE_0, AGNODE_NODE_1, …  each node's URL
  AGNODE_NODES                     all the URLs, with spaces between
  AGNODE_GENESIS                   the genesis file
  AGNODE_KEYS                      the directory of dev.key, dev1.key and so on
  AGNODE_TOKEN                     the token, if the devnet has one

With --json, the devnet's line of JSON comes before the command's own output.`,
		Example: `  agnode devnet exec --mining instant -- npm test
  agnode devnet exec --mining manual --accounts 2 -- sh test.sh`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return exit.Usagef("name the command to run, after --")
			}
			return nil
		},
		Annotations: map[string]string{exit.StopsItself: "", terminal.KeepsRunning: ""},
	}
	readConfig := addConfigFlags(cmd, 0)
	terminal.AddJSONFlag(cmd)
	cmd.Flags().SetInterspersed(false) // flags after the command's name are the command's
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		config, err := readConfig()
		if err != nil {
			return err
		}
		return execWithDevnet(cmd, config, exec.Command(args[0], args[1:]...))
	}
	return cmd
}

func execWithDevnet(cmd *cobra.Command, config devnet.Config, child *exec.Cmd) (err error) {
	if errors.Is(child.Err, exec.ErrDot) {
		child.Err = nil // the user's PATH names the current directory, and a shell would obey it
	} else if child.Err != nil {
		return cannotRun(cmd, child, child.Err)
	}
	// A signal that the caller ignores stays ignored, for the command too.
	signals := make(chan os.Signal, 8)
	for _, passed := range passedSignals {
		if !signal.Ignored(passed) {
			signal.Notify(signals, passed)
		}
	}
	defer signal.Stop(signals)

	d, err := devnet.Start(cmd.Context(), config)
	if err != nil {
		return err
	}
	// From here on a signal is the command's business, and the devnet must outlast it.
	ctx, stop := context.WithCancel(context.WithoutCancel(cmd.Context()))
	failed := make(chan error, 1)
	go func() { failed <- d.Run(ctx) }()
	defer func() {
		stop()
		if closing := d.Close(); err == nil {
			err = closing
		} else if closing != nil {
			exit.Explain(cmd, closing)
		}
	}()
	if cmd.Context().Err() != nil {
		return exit.ErrInterrupted
	}
	if terminal.WantsJSON(cmd) {
		// This goes straight to the file, so that it cannot fall behind the command's output.
		if err := describeDevnet(d, config).writeLine(os.Stdout); err != nil {
			return err
		}
	}
	child.Env = append(os.Environ(), d.Environ()...)
	child.Stdin, child.Stdout, child.Stderr = os.Stdin, os.Stdout, os.Stderr
	return supervise(cmd, child, signals, failed)
}

// supervise runs the command to its end. If the devnet fails first, it asks the command to stop.
func supervise(cmd *cobra.Command, child *exec.Cmd, signals <-chan os.Signal, failed <-chan error) error {
	// Linux ties the signal for a dead parent to the thread that started the child.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	stopWithParent(child)
	if err := child.Start(); err != nil {
		return cannotRun(cmd, child, err)
	}
	ended := make(chan error, 1)
	go func() { ended <- child.Wait() }()
	var failure error
	for {
		select {
		case received := <-signals:
			pass(child.Process, received)
		case err := <-failed:
			failure = errors.Wrap(err, "the devnet failed")
			pass(child.Process, syscall.SIGTERM)
		case err := <-ended:
			if failure != nil {
				return failure
			} else if child.ProcessState == nil {
				return err
			}
			return outcomeOf(cmd, child.ProcessState)
		}
	}
}

// outcomeOf returns the error that makes this process end as the command did.
func outcomeOf(cmd *cobra.Command, state *os.ProcessState) error {
	status, _ := state.Sys().(syscall.WaitStatus)
	switch {
	case state.Success():
		return nil
	case !status.Signaled():
		return exit.Code(state.ExitCode())
	case exit.Signal(cmd.Context()) == status.Signal():
		return exit.ErrInterrupted // this process then dies of the signal too, which stops a shell's loop
	}
	return exit.Code(128 + int(status.Signal()))
}

func cannotRun(cmd *cobra.Command, child *exec.Cmd, err error) error {
	code, hint := exitNotExecutable, "Make it executable, or name its interpreter first, as in: sh FILE."
	if errors.IsAny(err, exec.ErrNotFound, fs.ErrNotExist) {
		code, hint = exitNotFound, "Give the command and each argument as a word of its own. For a shell's syntax, use: sh -c 'COMMANDS'."
	}
	exit.Explain(cmd, errors.WithHint(errors.Newf("cannot run %.200q: %v", child.Args[0], errors.UnwrapAll(err)), hint))
	return exit.Code(code)
}
