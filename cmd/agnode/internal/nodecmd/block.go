package nodecmd

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
)

type blockReport struct {
	api.Block
	Txs []api.TransactionSummary `json:"txs"`
}

// Block returns the command `agnode block`.
func Block() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "block HEIGHT|ID|tip",
		Short: "Show a block, or write its bytes",
		Example: `  agnode block 1
  agnode block tip --json
  agnode block 5 --raw | agnode verify --block -`,
		Args: cobra.ExactArgs(1),
	}
	raw := cmd.Flags().Bool("raw", false, "write the whole block as it is gossiped")
	output := cmd.Flags().StringP("output", "o", files.Stdio, "where --raw writes: a `FILE`")
	terminal.AddJSONFlag(cmd)
	cmd.MarkFlagsMutuallyExclusive("raw", "json")
	return cli.OnNode(cmd, func(node *client.Client, args []string) (err error) {
		if *raw {
			return writeRawBlock(cmd, node, args[0], *output)
		} else if cmd.Flags().Changed("output") {
			return exit.Usagef("--output goes with --raw")
		}
		var result blockReport
		if result.Block, err = node.Block(cmd.Context(), args[0]); api.CodeOf(err) == api.CodeBadRequest {
			return exit.Usage(err)
		} else if err != nil {
			return err
		}
		if result.Txs, err = client.Collect(node.BlockTransactions(cmd.Context(), result.ID.String())); err != nil {
			return err
		}
		return terminal.Report(cmd, result, result.write)
	})
}

func writeRawBlock(cmd *cobra.Command, node *client.Client, block, output string) error {
	if err := files.RefuseTerminal(cmd, output); err != nil {
		return err
	}
	encoded, err := node.RawBlock(cmd.Context(), block)
	if err != nil {
		return err
	}
	return files.WriteBytes(cmd, output, encoded)
}

func (b blockReport) write(w io.Writer) {
	place := show.Count(b.Confirmations, "confirmation")
	if b.Confirmations == 0 {
		place = "on a side branch"
	}
	fmt.Fprintf(w, "block\t%v\nheight\t%d (%s)\n", b.ID, b.Height, place)
	if b.Height > 0 {
		fmt.Fprintf(w, "parent\t%v\nminer\t%s\n", b.Parent, show.Address(b.Miner))
	}
	fmt.Fprintf(w, "time\t%s\n", show.Time(b.Time))
	fmt.Fprintf(w, "target\t%v\ndifficulty\t%s\n", b.Target, show.BigNumber(b.Difficulty))
	fmt.Fprintf(w, "work seed\t%v\n", b.WorkSeed)
	fmt.Fprintf(w, "proof\t%s, for an agnentropy of %.2f bits\n", show.Count(b.ProofBits, "bit"), b.AgnentropyBits)
	fmt.Fprintf(w, "payload\t%s in %s, coded as %s\n", show.Count(b.Transactions, "transaction"), show.Count(b.PlainSize, "byte"), show.Count(b.PayloadSize, "byte"))
	for _, tx := range b.Txs {
		fmt.Fprintf(w, "tx\t%v  amount %s  data %s\n", tx.ID, show.Number(tx.Amount), show.Count(tx.DataSize, "byte"))
	}
}
