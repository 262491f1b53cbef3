// Package devnetcmd holds `agnode devnet` and the commands that drive a running devnet.
package devnetcmd

import (
	"context"
	"fmt"
	"io"
	"math"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/devnet"
)

const defaultAPIPort = 8640

// Devnet returns the command `agnode devnet`.
func Devnet() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "devnet",
		Short: "Run a network of real nodes on this machine, and drive it",
		Long: `Run a network of real nodes until Ctrl-C. Each has its own store, peer identity,
API and explorer. The commands below drive it from another terminal or a script.
Each returns once its effect shows on every running node that can be reached.

A devnet that starts with --mining manual or instant has a fixed, low difficulty,
so its blocks stay cheap. Without --dir it lives in a temporary directory, which
is removed at exit. With --json it prints one line of JSON when it is ready.`,
		Example: `  agnode devnet
  agnode devnet --nodes 5 --block-time 500ms --dir my-devnet
  agnode devnet --blocks 10                   # exit once all agree at height 10
  agnode devnet --mining manual --accounts 3  # then, in another terminal:
  agnode devnet mine 100
  agnode devnet exec --mining instant -- npm test`,
		Args:        noSubcommand,
		Annotations: map[string]string{exit.StopsItself: "", terminal.KeepsRunning: ""},
	}
	readConfig := addConfigFlags(cmd, defaultAPIPort)
	blocks := cli.AddCountFlag(cmd, "blocks", 0, 1, math.MaxInt32, "exit once every node has the same block at this height")
	terminal.AddJSONFlag(cmd)
	cmd.AddCommand(
		newExecCommand(), newShowCommand(), newMiningCommand(), newMineCommand(), newSnapshotCommand(), newRevertCommand(), newReorgCommand(),
		newStopCommand(), newStartCommand(), newLinkCommand(), newPartitionCommand(), newHealCommand(),
	)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		config, err := readConfig()
		if err != nil {
			return err
		}
		return runDevnet(cmd, config, uint64(*blocks))
	}
	return cmd
}

// noSubcommand refuses an argument, which can only be a misspelt subcommand.
func noSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	err := errors.Newf("unknown command %.40q for %q", args[0], cmd.CommandPath())
	cmd.SuggestionsMinimumDistance = 2
	if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
		return errors.WithHintf(err, "Did you mean `%s %s`?", cmd.CommandPath(), similar[0])
	}
	return err
}

func runDevnet(cmd *cobra.Command, config devnet.Config, blocks uint64) (err error) {
	story := cmd.OutOrStdout()
	if terminal.WantsJSON(cmd) {
		story = cmd.ErrOrStderr()
	}
	narrator := newNarrator(story)
	config.OnChange = narrator.tell
	d, err := devnet.Start(cmd.Context(), config)
	if err != nil {
		return err
	}
	defer func() { err = errors.CombineErrors(err, d.Close()) }()
	report := describeDevnet(d, config)
	if err := terminal.WriteColumns(story, func(w io.Writer) { report.introduce(w, d) }); err != nil {
		return err
	}
	narrator.begin(report.Nodes)
	if blocks > 0 {
		return runToHeight(cmd, d, narrator, config, blocks)
	}
	if terminal.WantsJSON(cmd) {
		if err := report.writeLine(cmd.OutOrStdout()); err != nil {
			return err
		}
	}
	if err := d.Run(cmd.Context()); cmd.Context().Err() == nil {
		return err
	}
	return nil // Ctrl-C is the usual way to stop, and no failure
}

// runToHeight runs a devnet until its nodes agree at a height. The one JSON report comes at the end.
func runToHeight(cmd *cobra.Command, d *devnet.Devnet, narrator *narrator, config devnet.Config, height uint64) error {
	ctx, stop := context.WithCancelCause(cmd.Context())
	mined := make(chan struct{})
	go func() {
		defer close(mined)
		stop(d.Run(ctx))
	}()
	agreed, err := d.AwaitHeight(ctx, height)
	stop(err)
	<-mined
	narrator.end()
	if cmd.Context().Err() != nil {
		return exit.ErrInterrupted
	} else if err != nil {
		return context.Cause(ctx)
	}
	report := describeDevnet(d, config)
	report.Height, report.Tip = height, agreed
	return terminal.Report(cmd, report, func(w io.Writer) {
		fmt.Fprintf(w, "\nAll %s agree at height %d, on block %v.\n", show.Count(len(report.Nodes), "node"), height, agreed)
	})
}
