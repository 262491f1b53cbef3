package devnetcmd

import (
	"context"
	"log/slog"
	"math"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/devnet"
)

var miningModes = []string{string(api.MiningAuto), string(api.MiningManual), string(api.MiningInstant)}

// addConfigFlags adds the flags that describe a new devnet, and returns the function that reads them.
func addConfigFlags(cmd *cobra.Command, defaultPort int) func() (devnet.Config, error) {
	var config devnet.Config
	flags := cmd.Flags()
	nodes := cli.AddCountFlag(cmd, "nodes", 3, 1, devnet.MaxNodes, "how many nodes to run")
	mining := flags.String("mining", string(api.MiningAuto), "when to mine: `MODE` is auto, manual (only when asked) or instant (when a transaction is pending)")
	blockTime := flags.Duration("block-time", 2*time.Second, "the average `TIME` between blocks in auto mode")
	accounts := cli.AddCountFlag(cmd, "accounts", 0, 0, devnet.MaxAccounts, "how many keys to fund beside the dev key; they are the same at every start")
	loadNetwork := cli.AddGenesisFlag(cmd, "the directory's own, or the embedded one")
	flags.StringVar(&config.Dir, "dir", "", "keep the devnet and its snapshots in `DIR`, and resume from there")
	flags.StringVar(&config.Host, "host", "127.0.0.1", "the `ADDRESS` to listen on; in a container, 0.0.0.0")
	apiPort := cli.AddCountFlag(cmd, "api-port", defaultPort, 0, math.MaxUint16, "node 0's API port; the others count up, and 0 picks free ones")
	peerPort := cli.AddCountFlag(cmd, "peer-port", 0, 0, math.MaxUint16, "node 0's port for peers; the others count up, and 0 picks free ones")
	flags.StringSliceVar(&config.APIHosts, "api-host", nil, "a DNS `NAME` that the APIs answer to; may be repeated")
	flags.StringSliceVar(&config.CORS, "cors", nil, "let web pages from `ORIGIN` use the APIs; may be repeated")
	flags.StringVar(&config.Token, "token", "", "the `TOKEN` that sending and driving need; AGNODE_TOKEN is safer (default none on loopback, else api.token in the devnet's directory)")
	cobra.CheckErr(cmd.MarkFlagDirname("dir"))
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("mining", cobra.FixedCompletions(miningModes, cobra.ShellCompDirectiveNoFileComp)))

	return func() (_ devnet.Config, err error) {
		config.Nodes, config.Accounts, config.APIPort, config.PeerPort = *nodes, *accounts, *apiPort, *peerPort
		config.Mining = api.MiningMode(*mining)
		if err := config.Mining.Check(); err != nil {
			return config, exit.Usage(err)
		}
		if err := config.Check(); err != nil {
			return config, exit.Usage(err)
		}
		if flags.Changed("block-time") {
			if _, err := cli.WholeMilliseconds(*blockTime); err != nil {
				return config, err
			}
			config.BlockTime = *blockTime
		}
		if config.Mining == api.MiningAuto {
			config.Mining = "" // auto mining then starts with Run, after the devnet has been announced
		}
		config.Logger = slog.Default()
		if !cmd.Flag("log-level").Changed && os.Getenv("AGNODE_LOG_LEVEL") == "" {
			config.Logger = slog.New(warningsOnly{config.Logger.Handler()}) // or every node would log every block
		}
		config.Network, err = loadNetwork()
		return config, err
	}
}

// warningsOnly is a log handler that drops what is below a warning.
type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}

func (h warningsOnly) WithAttrs(attrs []slog.Attr) slog.Handler {
	return warningsOnly{h.Handler.WithAttrs(attrs)}
}
