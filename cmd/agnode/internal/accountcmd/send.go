package accountcmd

import (
	"fmt"
	"io"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
)

type sendReport struct {
	api.Placement
	From     chain.Address `json:"from"`
	To       chain.Address `json:"to"`
	Amount   uint64        `json:"amount"`
	Fee      uint64        `json:"fee"`
	DataSize int           `json:"data_bytes"`
	DevKey   bool          `json:"dev_key"` // the sender's key is public
}

// Send returns the command `agnode send`.
func Send() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "send ADDR AMOUNT",
		Short: "Pay an account, and wait for the block",
		Long: `Pay an account, wait for the block, and print the transaction's ID. Several
payments may run at once from one key.`,
		Example: `  agnode send "$(agnode key show alice.key)" 1000
  agnode send dev 5 --key alice.key --fee 2 --confirmations 3`,
		Args: cobra.ExactArgs(2),
	}
	return asPayment(cmd, func(args []string) (payment client.Payment, err error) {
		if payment.To, err = cli.ParseAddress(args[0]); err != nil {
			return payment, exit.Usage(err)
		}
		if payment.Amount, err = cli.ParseAmount(args[1]); err != nil {
			return payment, exit.Usage(err)
		}
		return payment, nil
	})
}

// Publish returns the command `agnode publish`.
func Publish() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "publish FILE",
		Short: "Put a file in a transaction, and wait for the block",
		Long: `Put a file of up to 64 KiB in a transaction, wait for the block, and print the
transaction's ID. Every node keeps the file, and shows it to anyone who asks.`,
		Example: `  tx=$(agnode publish README.md)
  agnode get "$tx" --node 127.0.0.1:8642
  echo hello | agnode publish - --json`,
		Args: cobra.ExactArgs(1),
	}
	return asPayment(cmd, func(args []string) (payment client.Payment, err error) {
		if payment.Data, err = files.Read(cmd, args[0], chain.MaxDataSize); errors.Is(err, files.ErrTooLarge) {
			err = errors.WithHint(err, "One transaction carries 64 KiB. Compress the file, split it (`split -b 64k`), or publish its hash.")
		}
		return payment, err
	})
}

// asPayment makes cmd send what prepare returns. With no recipient, it goes to the sender.
func asPayment(cmd *cobra.Command, prepare func(args []string) (client.Payment, error)) *cobra.Command {
	chooseKey := addKeyFlag(cmd)
	fee := cmd.Flags().Uint64("fee", 0, "the `AMOUNT` for the miner; the best fee per byte goes first")
	confirmations := cmd.Flags().Uint64("confirmations", 1, "wait until `N` blocks confirm it, its own included; 0 does not wait")
	terminal.AddJSONFlag(cmd)
	return cli.OnNode(cmd, func(node *client.Client, args []string) error {
		payment, err := prepare(args)
		if err != nil {
			return err
		}
		key, err := chooseKey(node)
		if err != nil {
			return err
		}
		if payment.Fee, payment.Confirmations = *fee, *confirmations; payment.To == (chain.Address{}) && payment.Amount == 0 {
			payment.To = key.Address()
		}
		payment.Submitted = func(tx chain.Hash) {
			terminal.Notef(cmd, "Sent %v\nfrom %s.", tx, show.Address(key.Address()))
			if status, err := node.Status(cmd.Context()); err == nil && *confirmations > 0 && !status.Mining && status.Peers == 0 {
				terminal.Notef(cmd, "The node has no peers and does not mine, so this waits until `agnode mine` adds a block.")
			}
		}
		placement, err := node.Send(cmd.Context(), key, payment)
		if err != nil {
			return err
		}
		if placement.Confirmations > 0 {
			terminal.Notef(cmd, "It is in block %d, with %s.", placement.Height, show.Count(placement.Confirmations, "confirmation"))
		}
		result := sendReport{placement, key.Address(), payment.To, payment.Amount, payment.Fee, len(payment.Data), key == chain.DevKey()}
		// The ID stands alone on stdout, for $(agnode publish FILE).
		return terminal.Report(cmd, result, func(w io.Writer) { fmt.Fprintln(w, placement.ID) })
	})
}
