package accountcmd

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/pow"
)

// gossipTime is how long a node is given to hear of a transaction that another has just confirmed.
const gossipTime = time.Second

// Get returns the command `agnode get`.
func Get() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "get TX",
		Short: "Write back the file that a transaction published",
		Long: `Write back the file that a transaction published, having checked it against the
ID. On a terminal, control characters are shown as escapes.`,
		Example: "  agnode get 5f1c… -o copy.md\n  agnode get 5f1c… --node 127.0.0.1:8642",
		Args:    cobra.ExactArgs(1),
	}
	output := cmd.Flags().StringP("output", "o", files.Stdio, "write to `FILE`")
	return cli.OnNode(cmd, func(node *client.Client, args []string) error {
		found, err := askOfTransaction(cmd.Context(), args[0], node.Transaction)
		if err != nil {
			return err
		}
		if len(found.Data) == 0 {
			terminal.Notef(cmd, "That transaction published no data; it paid %s to %s.", show.Number(found.Amount), show.Address(found.To))
		}
		return files.WriteBytes(cmd, *output, found.Data)
	})
}

// Receipt returns the command `agnode receipt`.
func Receipt() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "receipt TX",
		Short: "Write a proof that a transaction is in a block",
		Long: `Write a proof that a transaction is in a block. It holds the transaction, its
Merkle path, the block's header and proof of work, and up to 63 headers built on
it, so anyone with the genesis can check it with no node.`,
		Example: `  agnode receipt 5f1c… > receipt.json
  agnode verify --receipt receipt.json --file README.md`,
		Args: cobra.ExactArgs(1),
	}
	output := cmd.Flags().StringP("output", "o", files.Stdio, "write to `FILE`")
	terminal.AddJSONFlag(cmd)
	return cli.OnNode(cmd, func(node *client.Client, args []string) error {
		receipt, err := askOfTransaction(cmd.Context(), args[0], node.Receipt)
		if err != nil {
			return err
		}
		return files.WriteBytes(cmd, *output, receipt.File())
	})
}

func askOfTransaction[Answer any](ctx context.Context, text string, ask func(context.Context, chain.Hash) (Answer, error)) (answer Answer, err error) {
	id, err := pow.ParseHash(text)
	if err != nil {
		return answer, exit.Usage(err)
	}
	for deadline := time.Now().Add(gossipTime); ; time.Sleep(gossipTime / 20) {
		if answer, err = ask(ctx, id); api.CodeOf(err) != api.CodeNotFound || time.Now().After(deadline) {
			return answer, err
		}
	}
}
