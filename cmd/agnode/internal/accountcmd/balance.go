package accountcmd

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/client"
)

// Balance returns the command `agnode balance`.
func Balance() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "balance [ADDR]",
		Short:   "Show an account's balance",
		Long:    "Show the balance of an address, or else of the key that `send` would use.",
		Example: "  agnode balance agn…\n  agnode balance dev\n  agnode balance --key alice.key --json",
		Args:    cobra.MaximumNArgs(1),
	}
	keyFlag := addKeyFlag(cmd)
	terminal.AddJSONFlag(cmd)
	return cli.OnNode(cmd, func(node *client.Client, args []string) (err error) {
		var address chain.Address
		if len(args) == 0 {
			key, err := keyFlag.choose(cmd.Context(), node)
			if err != nil {
				return err
			}
			address = key.Address()
		} else if address, err = cli.ParseAddress(args[0]); err != nil {
			return exit.Usage(err)
		}
		account, err := node.Account(cmd.Context(), address)
		if err != nil {
			return err
		}
		return terminal.Report(cmd, account, func(w io.Writer) {
			fmt.Fprintf(w, "account\t%s\nbalance\t%s\n", show.Address(address), show.Number(account.Balance))
			if waiting := account.NextSequence - account.Sequence; waiting > 0 {
				fmt.Fprintf(w, "spendable\t%s, after %s in the mempool\n", show.Number(account.Spendable), show.Count(waiting, "transaction"))
			}
			if account.Incoming > 0 {
				fmt.Fprintf(w, "incoming\t%s, which can be spent once it is in a block\n", show.Number(account.Incoming))
			}
			fmt.Fprintf(w, "sent\t%s\n", show.Count(account.Sequence, "transaction"))
		})
	})
}
