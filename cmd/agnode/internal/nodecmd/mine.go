package nodecmd

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"math"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/node/miner"
)

type mineReport struct {
	Blocks   int           `json:"blocks"`
	Height   uint64        `json:"height"` // of the last of them
	Tip      chain.Hash    `json:"tip"`
	RewardTo chain.Address `json:"reward_to"`
	Attempts uint64        `json:"attempts"`
	Seconds  float64       `json:"seconds"`
	Rate     float64       `json:"attempts_per_second"`
	Threads  int           `json:"threads"`
	Kernel   string        `json:"kernel"`
}

// Mine returns the command `agnode mine`.
func Mine() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mine",
		Short: "Mine for a running node",
		Long: `Mine for a running node, flat out, from this machine or another. Without --blocks
it mines until Ctrl-C, and waits for a node that restarts.`,
		Example: `  agnode mine --blocks 5
  agnode mine --node 192.0.2.7:8640 --token "$(cat api.token)" --reward-to agn…`,
		Args:        cobra.NoArgs,
		Annotations: map[string]string{exit.StopsItself: ""},
	}
	blocks := cli.AddCountFlag(cmd, "blocks", 0, 1, math.MaxInt32, "stop after adding this many blocks")
	threads, rewardTo := cli.AddMinerFlags(cmd, "whom the node pays")
	terminal.AddJSONFlag(cmd)
	return cli.OnNode(cmd, func(node *client.Client, _ []string) error {
		status, err := node.Status(cmd.Context())
		if err != nil {
			return err
		}
		network, err := node.Network(cmd.Context())
		if err != nil {
			return err
		}
		result := mineReport{Height: status.Height, Tip: status.Tip, RewardTo: cmp.Or(*rewardTo, status.RewardTo), Threads: *threads, Kernel: codec.Kernel()}
		terminal.Notef(cmd, "Mining on %s with the %s kernel, for %s.", show.Count(*threads, "thread"), result.Kernel, show.Address(result.RewardTo))
		var attempts atomic.Uint64
		started := time.Now()
		err = miner.Run(cmd.Context(), network, node, miner.Config{
			RewardTo: result.RewardTo, Threads: *threads, Blocks: *blocks, Logger: slog.Default(),
			Attempted: func(n int) { attempts.Add(uint64(n)) },
			Found: func(block chain.Block) {
				result.Blocks, result.Height, result.Tip = result.Blocks+1, block.Header.Height, block.Header.ID()
				terminal.Notef(cmd, "%s  block %d  %v", show.Clock(), result.Height, result.Tip)
			},
		})
		if stoppedAsUsual := *blocks == 0 && cmd.Context().Err() != nil; err != nil && !stoppedAsUsual {
			return err
		}
		result.Attempts, result.Seconds = attempts.Load(), time.Since(started).Seconds()
		result.Rate = float64(result.Attempts) / result.Seconds
		return terminal.Report(cmd, result, func(w io.Writer) {
			fmt.Fprintf(w, "Mined %s, up to height %d, in %.1f s at %s attempts a second.\n",
				show.Count(result.Blocks, "block"), result.Height, result.Seconds, show.Number(int64(result.Rate)))
		})
	})
}
