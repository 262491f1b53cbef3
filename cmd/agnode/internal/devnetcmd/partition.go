package devnetcmd

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/client"
)

func newPartitionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "partition GROUP…",
		Short: "Split a running devnet, so that its chain forks",
		Long: `Split a running devnet into groups that cannot reach each other. In auto mode every
group keeps mining. A group is node numbers with commas between; the nodes that
you leave out form one more.`,
		Example: `  agnode devnet partition 0,1 2
  agnode devnet partition 2      # the same, with three nodes`,
		Args: cobra.MinimumNArgs(1),
	}
	return driveCommand(cmd, func(node *client.Client, args []string) error {
		groups := make([][]int, len(args))
		for i, arg := range args {
			for number := range strings.SplitSeq(arg, ",") {
				n, err := strconv.Atoi(strings.TrimSpace(number))
				if err != nil {
					return exit.Usagef("%.40q is not a group: write node numbers with commas between and no spaces, like 0,1", arg)
				}
				groups[i] = append(groups[i], n)
			}
		}
		devnet, err := node.Partition(cmd.Context(), groups...)
		if err != nil {
			return err
		}
		return terminal.Report(cmd, devnet, func(w io.Writer) {
			fmt.Fprintf(w, "The devnet is split into %s. `agnode devnet heal` rejoins it.\n", describeGroups(devnet.Groups))
		})
	})
}

func newHealCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "heal",
		Short: "Rejoin a split devnet, and wait for its reorg",
		Long: `Rejoin a split devnet, and wait until its nodes have switched to the branch with
the most work. It also lets in the outside nodes that a revert cut off.`,
		Example: "  agnode devnet heal",
		Args:    cobra.NoArgs,
	}
	return driveCommand(cmd, func(node *client.Client, _ []string) error {
		healed, err := node.Heal(cmd.Context())
		if err != nil {
			return err
		}
		return terminal.Report(cmd, healed, func(w io.Writer) {
			switch {
			case healed.Tied:
				fmt.Fprintf(w, "The nodes are connected, but their branches have equal work at block %d. The next block decides: `agnode devnet mine 1`.\n", healed.Height)
			case healed.Depth == 0:
				fmt.Fprintf(w, "The nodes agree on block %d, and no block had to be dropped.\n", healed.Height)
			default:
				fmt.Fprintf(w, "The nodes agree on block %d, after a reorg of depth %d.\n", healed.Height, healed.Depth)
			}
		})
	})
}
