package devnetcmd

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
)

func newSnapshotCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "snapshot NAME",
		Short: "Save a running devnet's state under a name",
		Long: `Save every node's tip and mempool under a name, replacing any snapshot of that
name. The snapshots of a devnet that keeps its directory survive a restart.`,
		Example: "  agnode devnet snapshot funded\n  agnode devnet revert funded",
		Args:    cobra.ExactArgs(1),
	}
	return driveCommand(cmd, func(node *client.Client, args []string) error {
		taken, err := node.Snapshot(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		return terminal.Report(cmd, taken, func(w io.Writer) {
			fmt.Fprintf(w, "Saved snapshot %s: %s.\n", show.Text(taken.Name), describeSnapshot(taken))
		})
	})
}

func describeSnapshot(s api.Snapshot) string {
	return fmt.Sprintf("block %d, with %s", s.Height, show.Count(s.Mempool, "pending transaction"))
}

func newRevertCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "revert NAME",
		Short: "Return every node of a running devnet to a snapshot",
		Long: `Return every node, running or stopped, to the tip, ledger and mempool that it had
in a snapshot. A snapshot can be used any number of times.

A connected node from outside the devnet would bring the reverted blocks back, so
it is cut off. After ` + "`agnode devnet heal`" + ` it may connect again, and if its chain is
the heavier one, that chain wins.`,
		Example: "  agnode devnet revert funded",
		Args:    cobra.ExactArgs(1),
	}
	return driveCommand(cmd, func(node *client.Client, args []string) error {
		reverted, err := node.Revert(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		if len(reverted.CutOff) > 0 {
			terminal.Notef(cmd, "Cut off %s, whose heavier chain would undo the revert. `agnode devnet heal` lets outside nodes back in.",
				show.Count(len(reverted.CutOff), "outside node"))
		}
		return terminal.Report(cmd, reverted, func(w io.Writer) {
			fmt.Fprintf(w, "Reverted to snapshot %s: %s.\n", show.Text(reverted.Name), describeSnapshot(reverted.Snapshot))
		})
	})
}
