// Package cli holds the flags and arguments that several groups of commands share.
package cli

import (
	"runtime"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode"
	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/ownfile"
	"github.com/agnode/agnode/node/client"
)

const (
	maxGenesisSize = 2 << 20
	// MaxThreads bounds every --threads flag.
	MaxThreads = 1024
)

// OnNode makes cmd a command that talks to a node.
func OnNode(cmd *cobra.Command, run func(node *client.Client, args []string) error) *cobra.Command {
	url := cmd.Flags().String("node", client.DefaultURL, "the node's `URL`")
	token := cmd.Flags().String("token", "", "the node's API `TOKEN`, if it has one")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		node, err := client.New(*url, *token)
		if err != nil {
			return exit.Usage(err)
		}
		defer node.Close()
		return run(node, args)
	}
	return cmd
}

// AddGenesisFlag returns what loads the network that --genesis names, or nil if it names none.
func AddGenesisFlag(cmd *cobra.Command, byDefault string) func() (*chain.Network, error) {
	path := cmd.Flags().String("genesis", "", "the network's genesis `FILE` (default "+byDefault+")")
	return func() (*chain.Network, error) {
		if *path == "" {
			return nil, nil
		}
		const hint = "`agnode genesis` prints a new genesis file, and `agnode genesis --of URL` a running node's."
		file, err := files.Read(cmd, *path, maxGenesisSize)
		if errors.Is(err, files.ErrTooLarge) {
			return nil, ownfile.Mistaken(files.Name(*path), file, ownfile.Genesis, errors.WithHint(err, hint))
		} else if err != nil {
			return nil, err
		}
		network, err := chain.ParseNetwork(file)
		err = errors.WithHint(errors.Wrapf(err, "%s is not a usable genesis", files.Name(*path)), hint)
		return network, ownfile.Mistaken(files.Name(*path), file, ownfile.Genesis, err)
	}
}

// DevnetNetwork returns the network of the genesis that is built in.
func DevnetNetwork() (*chain.Network, error) { return chain.ParseNetwork(agnode.DevnetGenesis()) }

// AddDirFlag adds a required --dir.
func AddDirFlag(cmd *cobra.Command) *string {
	dir := cmd.Flags().String("dir", "", "the node's data `DIR`")
	cobra.CheckErr(errors.CombineErrors(cmd.MarkFlagRequired("dir"), cmd.MarkFlagDirname("dir")))
	return dir
}

// AddMinerFlags adds what `run --mine` and `mine` share.
func AddMinerFlags(cmd *cobra.Command, paidByDefault string) (threads *int, rewardTo *chain.Address) {
	rewardTo = new(chain.Address)
	cmd.Flags().Var((*addressValue)(rewardTo), "reward-to", "whom mined blocks pay (default "+paidByDefault+")")
	return AddCountFlag(cmd, "threads", runtime.GOMAXPROCS(0), 1, MaxThreads, "how many threads mine"), rewardTo
}
