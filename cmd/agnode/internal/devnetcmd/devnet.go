// Package devnetcmd holds `agnode devnet` and the commands that drive a running devnet.
package devnetcmd

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/devnet"
)

type devnetReport struct {
	Genesis    chain.Hash       `json:"genesis"`
	Dir        string           `json:"dir"`
	Nodes      []api.DevnetNode `json:"nodes"`
	DevAccount chain.Address    `json:"dev_account,omitzero"` // its key is public
	Height     uint64           `json:"height"`
	Tip        chain.Hash       `json:"tip"`
}

// Devnet returns the command `agnode devnet`.
func Devnet() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "devnet",
		Short: "Run a network of real nodes on this machine",
		Long: `Run a network of real nodes on loopback until Ctrl-C. Each has its own store,
peer identity, API and explorer. They mine with real work, paced to stay cool.

Without --dir the devnet lives in a temporary directory, and is removed at exit.`,
		Example: `  agnode devnet
  agnode devnet --nodes 5 --block-time 500ms --dir my-devnet
  agnode devnet --blocks 10      # exit once all agree at height 10
  agnode devnet partition 0,1 2  # in another terminal; then: agnode devnet heal`,
		Args:        cobra.NoArgs,
		Annotations: map[string]string{exit.StopsItself: "", terminal.KeepsRunning: ""},
	}
	var config devnet.Config
	nodes := cli.AddCountFlag(cmd, "nodes", 3, 1, devnet.MaxNodes, "how many nodes to run")
	cmd.Flags().StringVar(&config.Dir, "dir", "", "keep the devnet in `DIR`, and resume from there")
	port := cli.AddCountFlag(cmd, "api-port", 8640, 0, math.MaxUint16, "node 0's API port; the others count up, and 0 picks free ones")
	blockTime := cmd.Flags().Duration("block-time", 2*time.Second, "the average `TIME` between blocks")
	blocks := cli.AddCountFlag(cmd, "blocks", 0, 1, math.MaxInt32, "exit once every node has the same block at this height")
	loadNetwork := cli.AddGenesisFlag(cmd, "the directory's own, or the embedded one")
	terminal.AddJSONFlag(cmd)
	cmd.AddCommand(newPartitionCommand(), newHealCommand())
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if config.Nodes, config.APIPort = *nodes, *port; *port+*nodes-1 > math.MaxUint16 {
			return exit.Usagef("--api-port %d leaves no room for %d nodes", *port, *nodes)
		}
		if cmd.Flags().Changed("block-time") {
			if _, err := cli.WholeMilliseconds(*blockTime); err != nil {
				return err
			}
			config.BlockTime = *blockTime
		}
		if config.Network, err = loadNetwork(); err != nil {
			return err
		}
		return runDevnet(cmd, config, uint64(*blocks))
	}
	return cmd
}

func runDevnet(cmd *cobra.Command, config devnet.Config, blocks uint64) (err error) {
	story := cmd.OutOrStdout()
	if terminal.WantsJSON(cmd) {
		story = cmd.ErrOrStderr()
	}
	narrator := newNarrator(story)
	config.OnChange, config.Logger = narrator.tell, slog.Default()
	if !cmd.Flag("log-level").Changed && os.Getenv("AGNODE_LOG_LEVEL") == "" {
		config.Logger = slog.New(warningsOnly{config.Logger.Handler()}) // the narrator tells of blocks
	}
	d, err := devnet.Start(cmd.Context(), config)
	if err != nil {
		return err
	}
	defer func() { err = errors.CombineErrors(err, d.Close()) }()
	result := describeDevnet(d)
	if err := terminal.WriteColumns(story, func(w io.Writer) { introduceDevnet(w, d, result) }); err != nil {
		return err
	}
	narrator.begin(result.Nodes)

	if blocks == 0 {
		if err := terminal.Report(cmd, result, func(io.Writer) {}); err != nil {
			return err
		}
		if err := d.Run(cmd.Context()); cmd.Context().Err() == nil {
			return err
		}
		return nil // Ctrl-C is the usual way to stop, and no failure
	}
	ctx, stop := context.WithCancelCause(cmd.Context())
	mined := make(chan struct{})
	go func() { stop(d.Run(ctx)); close(mined) }()
	agreed, err := d.AwaitHeight(ctx, blocks)
	stop(err)
	<-mined
	narrator.end()
	if cmd.Context().Err() != nil {
		return exit.ErrInterrupted
	} else if err != nil {
		return context.Cause(ctx)
	}
	result = describeDevnet(d)
	result.Height, result.Tip = blocks, agreed
	return terminal.Report(cmd, result, func(w io.Writer) {
		fmt.Fprintf(w, "\nAll %s agree at height %d, on block %v.\n", show.Count(len(result.Nodes), "node"), blocks, agreed)
	})
}

func describeDevnet(d *devnet.Devnet) devnetReport {
	result := devnetReport{Genesis: d.Network().ID(), Dir: d.Dir(), Nodes: d.Describe().Nodes}
	result.Height, result.Tip = result.Nodes[0].Height, result.Nodes[0].Tip
	if cli.FundsDevKey(d.Network()) {
		result.DevAccount = chain.DevKey().Address()
	}
	return result
}

func introduceDevnet(w io.Writer, d *devnet.Devnet, about devnetReport) {
	genesis := d.Network().Genesis()
	fmt.Fprintf(w, "Network %s (%.12s) is at height %d, with a block about every %v.\n\n",
		show.Text(genesis.Name), about.Genesis, about.Height, time.Duration(genesis.BlockTime)*time.Millisecond)
	for i, n := range about.Nodes {
		fmt.Fprintf(w, "node %d\t%s\t%s\n", i, n.URL, n.Addr)
	}
	fmt.Fprintln(w)
	if cli.FundsDevKey(d.Network()) {
		fmt.Fprintf(w, "dev account\t%s\n\tstarted with %s; %s\n", about.DevAccount, show.Number(genesis.Funds[about.DevAccount]), cli.DevKeyWarning)
	}
	fmt.Fprintf(w, "genesis\t%s\n", show.Text(filepath.Join(about.Dir, "genesis.json")))
	fmt.Fprintf(w, "explorer\t%s (%s kernel; Ctrl-C stops)\n\n", about.Nodes[0].URL, d.Node(0).Status().Kernel)
}

// warningsOnly is a log handler that drops what is below a warning.
type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}

func (h warningsOnly) WithAttrs(attrs []slog.Attr) slog.Handler {
	return warningsOnly{h.Handler.WithAttrs(attrs)}
}
