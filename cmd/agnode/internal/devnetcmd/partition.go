package devnetcmd

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/client"
)

func newPartitionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "partition GROUP…",
		Short: "Split a running devnet, so that its chain forks",
		Long: `Split a running devnet into groups that cannot reach each other. Every group keeps
mining. A group is node numbers with commas between; the nodes that you leave out
form one more.`,
		Example: `  agnode devnet partition 0,1 2
  agnode devnet partition 2      # the same, with three nodes`,
		Args: cobra.MinimumNArgs(1),
	}
	terminal.AddJSONFlag(cmd)
	return cli.OnNode(cmd, func(node *client.Client, args []string) error {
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
			var names []string
			for _, group := range devnet.Groups {
				names = append(names, strings.ReplaceAll(fmt.Sprint(group), " ", ","))
			}
			fmt.Fprintf(w, "The devnet is split into %s. `agnode devnet heal` rejoins it.\n", strings.Join(names, " and "))
		})
	})
}

func newHealCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "heal",
		Short:   "Rejoin a split devnet, and wait for its reorg",
		Example: "  agnode devnet heal",
		Args:    cobra.NoArgs,
	}
	terminal.AddJSONFlag(cmd)
	return cli.OnNode(cmd, func(node *client.Client, _ []string) error {
		healed, err := node.Heal(cmd.Context())
		if err != nil {
			return err
		}
		return terminal.Report(cmd, healed, func(w io.Writer) {
			how := fmt.Sprint("after a reorg of depth ", healed.Depth)
			if healed.Depth == 0 {
				how = "and no block had to be dropped"
			}
			fmt.Fprintf(w, "The nodes agree on block %d, %s.\n", healed.Height, how)
		})
	})
}
