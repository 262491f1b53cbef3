package devnetcmd

import (
	"context"
	"fmt"
	"io"
	"math"
	"strconv"
	"sync"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/pow"
)

const (
	// Progress is first shown after quietTime. A terminal then gets a bar, and anything else a line every lineInterval.
	quietTime    = 500 * time.Millisecond
	barInterval  = 200 * time.Millisecond
	lineInterval = 2 * time.Second
	// manyBlocks is how many quick blocks it takes to raise a retargeting difficulty noticeably.
	manyBlocks = 10
)

// driveCommand completes a command that drives a running devnet.
func driveCommand(cmd *cobra.Command, run func(node *client.Client, args []string) error) *cobra.Command {
	terminal.AddJSONFlag(cmd)
	if cmd.ValidArgsFunction == nil && cmd.ValidArgs == nil {
		cmd.ValidArgsFunction = cobra.NoFileCompletions
	}
	return cli.OnNode(cmd, run)
}

// parseNumber reads an argument that is a whole number of at least least.
func parseNumber(what, text string, least int) (int, error) {
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil || int(n) < least {
		return 0, exit.Usagef("%.40q is not %s: write a whole number from %d to %d", text, what, least, math.MaxInt32)
	}
	return int(n), nil
}

func addOnFlag(cmd *cobra.Command) *int {
	return cli.AddCountFlag(cmd, "on", 0, 0, math.MaxInt32, "the number of the node that mines (default the one that --node names)")
}

func newMiningCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mining MODE",
		Short: "Choose when a running devnet mines: auto, manual or instant",
		Long: `Choose when a running devnet mines without being asked. In auto mode it mines at
its block time, in manual mode never, and in instant mode as soon as a transaction
is pending. The difficulty is part of the genesis, and does not change with the mode.`,
		Example:   "  agnode devnet mining manual",
		Args:      cobra.ExactArgs(1),
		ValidArgs: miningModes,
	}
	return driveCommand(cmd, func(node *client.Client, args []string) error {
		mode := api.MiningMode(args[0])
		if err := mode.Check(); err != nil {
			return exit.Usage(err)
		}
		devnet, err := node.SetMining(cmd.Context(), mode)
		if err != nil {
			return err
		}
		return terminal.Report(cmd, devnet, func(w io.Writer) { fmt.Fprintf(w, "The devnet mines %s.\n", describeMode(mode)) })
	})
}

func describeMode(mode api.MiningMode) string {
	switch mode {
	case api.MiningManual:
		return "only when asked (manual)"
	case api.MiningInstant:
		return "as soon as a transaction is pending (instant)"
	default:
		return "at its block time (auto)"
	}
}

func newMineCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mine N",
		Short: "Mine exactly N blocks on a running devnet",
		Long: `Mine exactly N blocks on one node of a running devnet, and wait until every node
that it can reach has them. They take the transactions that are pending on any of
those nodes. Ctrl-C stops the mining, and keeps the blocks so far.`,
		Example: "  agnode devnet mine 1\n  agnode devnet mine 500 --on 2",
		Args:    cobra.ExactArgs(1),
	}
	on := addOnFlag(cmd)
	return driveCommand(cmd, func(node *client.Client, args []string) error {
		blocks, err := parseNumber("a number of blocks", args[0], 1)
		if err != nil {
			return err
		}
		var mined api.Mined
		stop := showProgress(cmd, node, blocks, true)
		if cmd.Flags().Changed("on") {
			mined, err = node.MineOn(cmd.Context(), *on, blocks)
		} else {
			mined, err = node.Mine(cmd.Context(), blocks)
		}
		if stop(); err != nil {
			return err
		}
		return terminal.Report(cmd, mined, func(w io.Writer) {
			fmt.Fprintf(w, "Node %d mined %s. The tip is block %d, %v.\n", mined.Node, show.Count(mined.Blocks, "block"), mined.Height, mined.Tip)
		})
	})
}

func newReorgCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "reorg DEPTH",
		Short: "Replace a running devnet's last blocks with a heavier branch",
		Long: `Mine a branch of DEPTH+1 empty blocks that replaces the last DEPTH, and wait until
every node that can be reached has switched to it. The transactions of the replaced
blocks return to the mempool, except those named with --drop. A dropped
transaction stays away until it is submitted again.`,
		Example: "  agnode devnet reorg 3\n  agnode devnet reorg 1 --drop \"$tx\"",
		Args:    cobra.ExactArgs(1),
	}
	on := addOnFlag(cmd)
	dropFlag := cmd.Flags().StringSlice("drop", nil, "the ID of a transaction `TX` in those blocks that must not return; may be repeated")
	return driveCommand(cmd, func(node *client.Client, args []string) error {
		depth, err := parseNumber("a depth", args[0], 1)
		if err != nil {
			return err
		}
		if cmd.Flags().Changed("drop") && len(*dropFlag) == 0 {
			return exit.Usagef("--drop is empty, and needs the ID of a transaction")
		}
		drop := make([]chain.Hash, len(*dropFlag))
		for i, text := range *dropFlag {
			if drop[i], err = pow.ParseHash(text); err != nil {
				return exit.Usage(errors.Wrap(err, "--drop"))
			}
		}
		var reorged api.Reorged
		stop := showProgress(cmd, node, depth+1, false)
		if cmd.Flags().Changed("on") {
			reorged, err = node.ReorgOn(cmd.Context(), *on, depth, drop...)
		} else {
			reorged, err = node.Reorg(cmd.Context(), depth, drop...)
		}
		if stop(); err != nil {
			return err
		}
		return terminal.Report(cmd, reorged, func(w io.Writer) {
			fmt.Fprintf(w, "A heavier branch replaced %s after block %d. The tip is block %d, %v.\n",
				show.Count(reorged.Depth, "block"), reorged.ForkHeight, reorged.Height, reorged.Tip)
			if len(reorged.Returned) > 0 {
				fmt.Fprintf(w, "%s returned to the mempool.\n", show.Count(len(reorged.Returned), "transaction"))
			}
			for _, id := range reorged.Dropped {
				fmt.Fprintf(w, "dropped\t%v\n", id)
			}
		})
	})
}

// showProgress reports on standard error how far the devnet has come with a number
// of blocks, until the returned function is called. A quick run shows nothing.
func showProgress(cmd *cobra.Command, node *client.Client, blocks int, raisesDifficulty bool) (stop func()) {
	ctx, cancel := context.WithCancel(cmd.Context())
	explain := sync.OnceFunc(func() {
		if raisesDifficulty {
			explainRetargeting(cmd.Context(), cmd, node)
		}
	})
	if blocks >= manyBlocks {
		explain()
	}
	var watching sync.WaitGroup
	watching.Go(func() {
		bar, interval := terminal.NewProgress(cmd, "mining", int64(blocks)), lineInterval
		defer bar.Close()
		onTerminal := terminal.Is(cmd.ErrOrStderr())
		if onTerminal {
			interval = barInterval
		}
		for pause := quietTime; ; pause = interval {
			select {
			case <-time.After(pause):
			case <-ctx.Done():
				return
			}
			// Another caller's blocks may come first, and a failure here will show in the main request.
			devnet, err := node.Devnet(ctx)
			if err != nil || devnet.Progress == nil || devnet.Progress.Blocks != blocks {
				continue
			}
			explain()
			if onTerminal {
				terminal.ShowProgress(bar, uint64(devnet.Progress.Mined))
			} else {
				terminal.Notef(cmd, "Mined %s of %s.", show.Number(devnet.Progress.Mined), show.Count(blocks, "block"))
			}
		}
	})
	return func() {
		cancel()
		watching.Wait()
	}
}

// explainRetargeting says why mining slows down, if the node belongs to a devnet whose difficulty is not fixed.
func explainRetargeting(ctx context.Context, cmd *cobra.Command, node *client.Client) {
	if status, err := node.Status(ctx); err != nil || !status.Devnet {
		return
	}
	network, err := node.Network(ctx)
	if err != nil || network.Genesis().Fixed {
		return
	}
	genesis := network.Genesis()
	terminal.Notef(cmd, "This network retargets: each quick block raises the difficulty by about %.0f%%, so mining slows until a block takes %v.\n"+
		"A new devnet started with `agnode devnet --mining manual` has a fixed, low difficulty.",
		max(100/float64(genesis.Window-1), 1), time.Duration(genesis.BlockTime)*time.Millisecond)
}
