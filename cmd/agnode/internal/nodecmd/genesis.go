package nodecmd

import (
	"strings"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/pow"
)

// Genesis returns the command `agnode genesis`.
func Genesis() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "genesis",
		Short: "Print the genesis of a new network",
		Long: `Print the genesis of a new network. It holds the present time, so each call makes
another network: make one file, and copy it to every node.

Difficulty is the average number of attempts for a block. ` + "`agnode bench`" + ` says which
suits this machine; unless it is --fixed, the network corrects a poor guess.`,
		Example: `  agnode genesis --dev --difficulty 100000 > net.json
  agnode genesis --block-time 10s --fund agn…=5000 > net.json
  agnode genesis --of 127.0.0.1:8640 > net.json   # a running node's`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	var genesis chain.Genesis
	flags.StringVar(&genesis.Name, "name", "agnode", "the network's `NAME`")
	flags.Uint64Var(&genesis.Difficulty, "difficulty", 1024, "the first blocks take `N` attempts on average")
	flags.Uint64Var(&genesis.MinDifficulty, "min-difficulty", 1, "retargeting never goes below `N`")
	flags.BoolVar(&genesis.Fixed, "fixed", false, "never retarget")
	blockTime := flags.Duration("block-time", 2*time.Second, "the `TIME` between blocks that retargeting aims for")
	flags.Uint32Var(&genesis.Window, "window", 32, "retargeting takes about `N` blocks")
	masks := cli.AddCountFlag(cmd, "masks", pow.DefaultMasks, pow.MinMasks, pow.MaxMasks, "how many bytes one attempt encodes")
	flags.Uint64Var(&genesis.Reward, "reward", 50, "the `AMOUNT` that a block pays its miner")
	dev := flags.Bool("dev", false, "fund the dev account, whose key is public")
	funds := flags.StringArray("fund", nil, "open an account: `ADDR=AMOUNT`; may be repeated")
	of := flags.String("of", "", "print the genesis of the node at `URL` instead")
	terminal.AddJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		var network *chain.Network
		if *of != "" {
			network, err = fetchNetwork(cmd, *of)
		} else {
			genesis.Time, genesis.Masks = uint64(time.Now().UnixMilli()), uint32(*masks)
			network, err = newNetwork(genesis, *blockTime, *funds, *dev)
		}
		if err == nil {
			_, err = cmd.OutOrStdout().Write(network.Genesis().File())
		}
		return err
	}
	for _, name := range []string{"name", "difficulty", "min-difficulty", "fixed", "block-time", "window", "masks", "reward", "dev", "fund"} {
		cmd.MarkFlagsMutuallyExclusive("of", name)
	}
	return cmd
}

func fetchNetwork(cmd *cobra.Command, url string) (*chain.Network, error) {
	node, err := client.New(url, "")
	if err != nil {
		return nil, exit.Usage(err)
	}
	defer node.Close()
	return node.Network(cmd.Context())
}

func newNetwork(genesis chain.Genesis, blockTime time.Duration, funds []string, dev bool) (network *chain.Network, err error) {
	if genesis.BlockTime, err = cli.WholeMilliseconds(blockTime); err != nil {
		return nil, err
	}
	genesis.Funds = map[chain.Address]uint64{}
	if dev {
		devnet, err := cli.DevnetNetwork()
		if err != nil {
			return nil, err
		}
		genesis.Funds = devnet.Genesis().Funds
	}
	for _, fund := range funds {
		if err := addFund(genesis.Funds, fund); err != nil {
			return nil, exit.Usage(errors.Wrap(err, "--fund"))
		}
	}
	if network, err = chain.NewNetwork(genesis); err != nil {
		return nil, exit.Usage(err)
	}
	return network, nil
}

func addFund(funds map[chain.Address]uint64, fund string) error {
	who, howMuch, paired := strings.Cut(fund, "=")
	if !paired {
		return errors.Newf("%.80q is not ADDR=AMOUNT", fund)
	}
	address, err := cli.ParseAddress(who)
	if err != nil {
		return err
	}
	if _, funded := funds[address]; funded {
		return errors.Newf("%v is funded twice", address)
	}
	funds[address], err = cli.ParseAmount(howMuch)
	return err
}
