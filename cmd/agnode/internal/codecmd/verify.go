package codecmd

import (
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
)

// Verify returns the command `agnode verify`.
func Verify() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify FILE",
		Short: "Say whether a code, block or receipt is valid, and if not, why",
		Long: `Say whether a file is canonical and valid, and if not, why. Every code in it is
decoded, encoded again and compared bit for bit. No node is needed.

With no flag, FILE is in Agnentro File's format. That and the framed format carry
no checksum, so a valid file may still be damaged. A block or a receipt is bound
by hashes, and any change to it is refused.`,
		Example: `  agnode verify notes.agn
  agnode verify --framed big.agf
  agnode block 5 --raw | agnode verify --block -
  agnode verify --receipt receipt.json --genesis net.json --file README.md`,
		Args: cobra.ExactArgs(1),
	}
	framed := cmd.Flags().Bool("framed", false, "FILE is in the framed payload format")
	block := cmd.Flags().Bool("block", false, "FILE is a whole block, from block --raw")
	receipt := cmd.Flags().Bool("receipt", false, "FILE is a receipt")
	published := cmd.Flags().String("file", "", "with --receipt, also require that it published this `FILE`")
	loadNetwork := cli.AddGenesisFlag(cmd, "the devnet's")
	verifyCode := addVerifyCodeFlags(cmd)
	terminal.AddJSONFlag(cmd)
	cmd.MarkFlagsMutuallyExclusive("framed", "block", "receipt")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		switch {
		case *published != "" && !*receipt:
			return exit.Usagef("--file goes with --receipt")
		case *published == files.Stdio && args[0] == files.Stdio:
			return exit.Usagef("the receipt and the file cannot both be standard input")
		case !*block && !*receipt && cmd.Flags().Changed("genesis"):
			return exit.Usagef("--genesis goes with --block or --receipt")
		case !*block && !*receipt:
			return verifyCode(args[0], *framed)
		}
		var network *chain.Network
		if network, err = loadNetwork(); network == nil && err == nil {
			network, err = cli.DevnetNetwork()
		}
		if err != nil {
			return err
		}
		if *block {
			return verifyBlock(cmd, network, args[0])
		}
		return verifyReceipt(cmd, network, args[0], *published)
	}
	return cmd
}
