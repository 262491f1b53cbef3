package nodecmd

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"math"
	"strings"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/node/api"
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
		Long: `Mine for a node at full speed, from this machine or another, until Ctrl-C, --blocks
or --timeout. It waits for a node that is not up yet or that restarts, and follows
one that comes back on another network.

Reaching --timeout is a failure if --blocks were asked for and not all were mined,
or if the miner was waiting at that moment.`,
		Example: `  agnode mine --blocks 5 --timeout 1m
  AGNODE_TOKEN=$(cat api.token) agnode mine --node 192.0.2.7:8640 --reward-to agn…`,
		Args:        cobra.NoArgs,
		Annotations: map[string]string{exit.StopsItself: "", terminal.KeepsRunning: ""},
	}
	blocks := cli.AddCountFlag(cmd, "blocks", 0, 1, math.MaxInt32, "stop after adding this many blocks")
	threads, rewardTo := cli.AddMinerFlags(cmd, "whom the node pays")
	timeout := cmd.Flags().Duration("timeout", 0, "stop after this `TIME`, such as 30s (default no limit)")
	terminal.AddJSONFlag(cmd)
	return cli.OnNode(cmd, func(node *client.Client, _ []string) error {
		if *timeout < 0 {
			return exit.Usagef("--timeout is %v, and cannot be negative", *timeout)
		}
		ctx, cancel := context.WithTimeout(cmd.Context(), cmp.Or(*timeout, math.MaxInt64))
		defer cancel()
		m := &mining{cmd: cmd, rewardTo: *rewardTo, result: mineReport{Threads: *threads, Kernel: codec.Kernel()}}
		var attempts atomic.Uint64
		err := miner.RunRemote(ctx, node, miner.Config{
			RewardTo: *rewardTo, Threads: *threads, Blocks: *blocks, Logger: slog.Default(),
			Attempted: func(n int) { attempts.Add(uint64(n)) }, Found: m.found, Waiting: m.waiting,
		}, m.connected)
		switch {
		case err == nil:
		case ctx.Err() == nil, cmd.Context().Err() != nil && *blocks != 0:
			return err
		case cmd.Context().Err() == nil:
			if err := m.timedOut(node, *timeout, *blocks); err != nil {
				return err
			}
		} // Without --blocks, Ctrl-C and --timeout are the usual ways to stop.
		return m.report(attempts.Load())
	})
}

// mining follows one run of the miner, and tells the user what it does.
type mining struct {
	cmd      *cobra.Command
	rewardTo chain.Address // as given, or zero
	result   mineReport

	genesis  chain.Hash // of the node, or zero until it has answered
	started  time.Time  // when it first answered
	waitsFor error      // why the miner is waiting, or nil
}

func (m *mining) connected(status api.Status) {
	if m.started.IsZero() {
		m.started = time.Now()
	} else if status.Genesis != m.genesis {
		terminal.Notef(m.cmd, "The node is back on another network: %s (%.12s).", show.Text(status.Network), status.Genesis)
	} else {
		terminal.Notef(m.cmd, "The node is back, at height %d.", status.Height)
	}
	if m.result.Blocks == 0 {
		m.result.Height, m.result.Tip = status.Height, status.Tip
	}
	m.genesis, m.result.RewardTo = status.Genesis, cmp.Or(m.rewardTo, status.RewardTo)
	terminal.Notef(m.cmd, "Mining on %s with the %s kernel, for %s.", show.Count(m.result.Threads, "thread"), m.result.Kernel, show.Address(m.result.RewardTo))
}

func (m *mining) found(block chain.Block) {
	m.result.Blocks, m.result.Height, m.result.Tip = m.result.Blocks+1, block.Header.Height, block.Header.ID()
	terminal.Notef(m.cmd, "%s  block %d  %v", show.Clock(), m.result.Height, m.result.Tip)
}

func (m *mining) waiting(reason error) {
	if m.waitsFor = reason; reason != nil {
		terminal.Notef(m.cmd, "Waiting: %s", show.Text(strings.Join(append([]string{reason.Error()}, errors.GetAllHints(reason)...), ". ")))
	}
}

// timedOut returns an error if the end of the time means that the command failed.
func (m *mining) timedOut(node *client.Client, timeout time.Duration, blocks int) error {
	mined := show.Count(m.result.Blocks, "block")
	switch {
	case m.waitsFor != nil:
		return errors.Wrapf(m.waitsFor, "gave up after %v, with %s mined", timeout, mined)
	case m.started.IsZero():
		return errors.WithHint(errors.Newf("gave up after %v: the node at %s did not answer", timeout, node), "Check --node, or raise --timeout.")
	case blocks != 0:
		return errors.WithHint(errors.Newf("gave up after %v, with %s of %d mined", timeout, mined, blocks),
			"Raise --timeout or --threads. `agnode status` shows the difficulty.")
	}
	return nil
}

func (m *mining) report(attempts uint64) error {
	result := m.result
	if result.Attempts = attempts; attempts > 0 {
		result.Seconds = time.Since(m.started).Seconds()
		result.Rate = float64(attempts) / max(result.Seconds, 1e-6) // a coarse clock may not have moved
	}
	return terminal.Report(m.cmd, result, func(w io.Writer) {
		fmt.Fprintf(w, "Mined %s, up to height %d, in %.1f s at %s attempts a second.\n",
			show.Count(result.Blocks, "block"), result.Height, result.Seconds, show.Number(int64(result.Rate)))
	})
}
