// Package nodecmd holds the commands that run one node, look at it, and move its chain.
package nodecmd

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/node/miner"
)

type runReport struct {
	URL string `json:"url"`
	api.Status
}

// Run returns the command `agnode run`.
func Run() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run --dir DIR",
		Short: "Run one node",
		Long: `Run one node until Ctrl-C. It keeps its chain, its identity and its reward key in
DIR, and resumes from there. By default it listens on loopback and dials only
the peers that it has met before.`,
		Example: `  agnode run --dir solo --mine
  agnode run --dir fourth --api 127.0.0.1:8650 --peer /ip4/127.0.0.1/tcp/40123/p2p/12D3KooW…
  agnode run --dir data --genesis net.json --listen /ip4/0.0.0.0/tcp/8740`,
		Args:        cobra.NoArgs,
		Annotations: map[string]string{exit.StopsItself: "", terminal.KeepsRunning: ""},
	}
	var config node.Config
	dir := cli.AddDirFlag(cmd)
	loadNetwork := cli.AddGenesisFlag(cmd, "the directory's own, or the devnet's")
	flags := cmd.Flags()
	flags.StringSliceVar(&config.Listen, "listen", []string{"/ip4/127.0.0.1/tcp/0"}, "a TCP or QUIC `MULTIADDR` to listen on for peers; may be repeated")
	flags.StringSliceVar(&config.Peers, "peer", nil, "a peer's `MULTIADDR`, to dial and redial; may be repeated")
	flags.StringVar(&config.API, "api", strings.TrimPrefix(client.DefaultURL, "http://"), "the `HOST:PORT` of the API and the explorer")
	flags.StringSliceVar(&config.APIHosts, "api-host", nil, "a DNS `NAME` that the API answers to, or a proxy's NAME:PORT; may be repeated")
	flags.StringSliceVar(&config.CORS, "cors", nil, "let web pages from `ORIGIN` use the API; may be repeated")
	flags.StringVar(&config.Token, "token", "", "the `TOKEN` that sending and mining need; AGNODE_TOKEN is safer (default none on loopback, else DIR/api.token)")
	mine := flags.Bool("mine", false, "mine at full speed")
	threads, rewardTo := cli.AddMinerFlags(cmd, "the key in DIR/reward.key")
	terminal.AddJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if err := config.Check(); err != nil {
			return exit.Usage(err)
		}
		if config.Network, err = loadNetwork(); err != nil {
			return err
		}
		if first := filepath.Join(*dir, "node0"); files.IsFile(filepath.Join(first, "identity.key")) && files.IsFile(filepath.Join(*dir, "genesis.json")) {
			return errors.WithHintf(errors.Newf("%s holds a devnet, not one node", *dir),
				"Resume it with `agnode devnet --dir`, run one of its nodes from %s, or choose another --dir.", first)
		}
		if os.Getenv("GOGC") == "" {
			debug.SetGCPercent(50) // most of the heap is Badger's buffers, which cost little to scan
		}
		config.Dir, config.RewardTo, config.Logger = *dir, *rewardTo, slog.Default()
		n, err := node.Start(config)
		if err != nil {
			return err
		}
		defer func() { err = errors.CombineErrors(err, n.Close()) }()
		if err := announceNode(cmd, n, *mine, *threads); err != nil {
			return err
		}
		if *mine {
			err = n.Mine(cmd.Context(), miner.Config{Threads: *threads})
		} else {
			select {
			case <-n.Done():
			case <-cmd.Context().Done():
			}
		}
		if n.Err() != nil || cmd.Context().Err() != nil {
			return n.Err() // Ctrl-C is the usual way to stop, and no failure
		}
		return err
	}
	return cmd
}

func announceNode(cmd *cobra.Command, n *node.Node, mining bool, threads int) error {
	status := n.Status()
	status.Mining = mining
	return terminal.Report(cmd, runReport{n.URL(), status}, func(w io.Writer) {
		fmt.Fprintf(w, "network\t%s (%.12s), at height %d\n", show.Text(status.Network), status.Genesis, status.Height)
		fmt.Fprintf(w, "api\t%s\n", n.URL())
		for _, address := range status.Addrs {
			fmt.Fprintf(w, "address\t%s\n", address)
		}
		if mining {
			fmt.Fprintf(w, "mining\ton %s with the %s kernel\n", show.Count(threads, "thread"), status.Kernel)
		}
		fmt.Fprintf(w, "rewards\t%s\n", show.Address(status.RewardTo))
	})
}
