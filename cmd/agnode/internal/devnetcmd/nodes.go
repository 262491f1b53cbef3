package devnetcmd

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
)

func newShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "show",
		Short:   "Show a running devnet's nodes, mining mode, slow links and snapshots",
		Example: "  agnode devnet show\n  agnode devnet show --json",
		Args:    cobra.NoArgs,
	}
	return driveCommand(cmd, func(node *client.Client, _ []string) error {
		devnet, err := node.Devnet(cmd.Context())
		if err != nil {
			return err
		}
		return terminal.Report(cmd, devnet, func(w io.Writer) {
			for i, n := range devnet.Nodes {
				fmt.Fprintf(w, "node %d\t%s  block %d", i, show.Text(n.URL), n.Height)
				if n.Stopped {
					fmt.Fprint(w, "  stopped")
				}
				fmt.Fprintln(w)
			}
			fmt.Fprintf(w, "mining\t%s\n", describeMode(devnet.Mining))
			if len(devnet.Groups) > 1 {
				fmt.Fprintf(w, "split into\t%s\n", describeGroups(devnet.Groups))
			}
			for _, link := range devnet.Links {
				fmt.Fprintf(w, "link %d–%d\t%s\n", link.Nodes[0], link.Nodes[1], describeLink(link))
			}
			for _, s := range devnet.Snapshots {
				fmt.Fprintf(w, "snapshot\t%s: %s\n", show.Text(s.Name), describeSnapshot(s))
			}
			for _, id := range devnet.CutOff {
				fmt.Fprintf(w, "cut off\t%s\n", show.Text(id))
			}
		})
	})
}

func newStopCommand() *cobra.Command {
	return nodeCommand(&cobra.Command{
		Use:   "stop N",
		Short: "Stop one node of a running devnet",
		Long: `Stop node N of a running devnet, and release its directory. If it is node 0 or the
node that --node names, its port goes on taking the devnet commands, and hangs up
on everything else.`,
		Example: "  agnode devnet stop 2\n  agnode devnet start 2",
	}, (*client.Client).StopNode, "Node %d has stopped at block %d.\n")
}

func newStartCommand() *cobra.Command {
	return nodeCommand(&cobra.Command{
		Use:     "start N",
		Short:   "Start a stopped node of a running devnet again",
		Long:    "Start the stopped node N again on the same ports, and wait until it has caught up.",
		Example: "  agnode devnet start 2",
	}, (*client.Client).StartNode, "Node %d is back, at block %d.\n")
}

// nodeCommand completes a command that acts on one node. Its message takes the node's number and height.
func nodeCommand(cmd *cobra.Command, act func(*client.Client, context.Context, int) (api.Devnet, error), message string) *cobra.Command {
	cmd.Args = cobra.ExactArgs(1)
	return driveCommand(cmd, func(node *client.Client, args []string) error {
		number, err := parseNumber("a node's number", args[0], 0)
		if err != nil {
			return err
		}
		devnet, err := act(node, cmd.Context(), number)
		if err != nil {
			return err
		}
		return terminal.Report(cmd, devnet, func(w io.Writer) {
			if number < len(devnet.Nodes) {
				fmt.Fprintf(w, message, number, devnet.Nodes[number].Height)
			}
		})
	})
}
