package accountcmd

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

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
	"github.com/agnode/agnode/pow"
)

type sendReport struct {
	api.Placement
	From     chain.Address `json:"from"`
	To       chain.Address `json:"to"`
	Amount   uint64        `json:"amount"`
	Fee      uint64        `json:"fee"`
	DataSize int           `json:"data_bytes"`
	DevKey   bool          `json:"dev_key"` // the sender's key is public
	Replaces chain.Hash    `json:"replaces,omitzero"`
}

const waitingHelp = `The command says what it is waiting for, and waits for a node that is not up yet or
that restarts. Any number of payments may run at once from one key, through any
nodes of a network. If you send them from one machine, exit code 0 means that the
payment will be made, even with --confirmations 0.`

// Send returns the command `agnode send`.
func Send() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "send ADDR AMOUNT",
		Short: "Pay an account, and wait for the block",
		Long: `Pay an account, wait for the block, and print the transaction's ID.

` + waitingHelp + `

To raise the fee of a pending transaction, give --replace and --fee with no ADDR
and AMOUNT. To pay something else in its place, give them too.`,
		Example: `  agnode send "$(agnode key show alice.key)" 1000
  agnode send dev 5 --key alice.key --fee 2 --confirmations 3 --timeout 1m
  agnode send --replace 5f1c… --fee 10`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 && cmd.Flags().Changed("replace") {
				return nil
			}
			return cobra.ExactArgs(2)(cmd, args)
		},
	}
	return asPayment(cmd, func(args []string) (payment client.Payment, err error) {
		if len(args) == 0 {
			return payment, nil
		}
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
transaction's ID. Every node keeps the file, and shows it to anyone who asks.

` + waitingHelp,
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

// paymentFlags are the flags that send and publish share.
type paymentFlags struct {
	key                keyFlag
	fee, confirmations *uint64
	replace            *string
	timeout            *time.Duration
}

// asPayment makes cmd send what prepare returns.
func asPayment(cmd *cobra.Command, prepare func(args []string) (client.Payment, error)) *cobra.Command {
	flags := paymentFlags{
		key:           addKeyFlag(cmd),
		fee:           cmd.Flags().Uint64("fee", 0, "the `AMOUNT` for the miner; the best fee per byte goes first"),
		confirmations: cmd.Flags().Uint64("confirmations", 1, "wait until `N` blocks confirm it, its own included; 0 does not wait"),
		replace:       cmd.Flags().String("replace", "", "take the place of the pending transaction `TX`, with a --fee at least a tenth higher"),
		timeout:       cmd.Flags().Duration("timeout", 0, "give up after this long (default 30s for a node to start, and no limit for blocks)"),
	}
	terminal.AddJSONFlag(cmd)
	return cli.OnNode(cmd, func(node *client.Client, args []string) error {
		if *flags.timeout < 0 {
			return exit.Usagef("--timeout is %v, and cannot be negative", *flags.timeout)
		}
		payment, err := prepare(args)
		if err != nil {
			return err
		}
		if payment.Fee, payment.Confirmations = *flags.fee, *flags.confirmations; cmd.Flags().Changed("replace") {
			if payment.Replaces, err = pow.ParseHash(*flags.replace); err != nil {
				return exit.Usage(errors.Wrap(err, "--replace"))
			}
		}
		ctx := cmd.Context()
		if *flags.timeout > 0 {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, *flags.timeout)
			defer cancel()
		}
		err = pay(ctx, cmd, node, flags.key, payment, len(args) == 0)
		if *flags.timeout > 0 && errors.Is(err, context.DeadlineExceeded) {
			return timedOut(err, *flags.timeout)
		}
		return err
	})
}

// timedOut puts the user's own limit in place of Go's words for a deadline.
func timedOut(err error, limit time.Duration) error {
	text := fmt.Sprintf("gave up after --timeout %v", limit)
	if detail := strings.TrimSuffix(err.Error(), context.DeadlineExceeded.Error()); detail != "" {
		text += ": " + strings.TrimSuffix(detail, ": ")
	}
	return errors.WithHint(errors.Newf("%s", text), strings.Join(errors.GetAllHints(err), " "))
}

// pay sends a payment and reports it. If repeat is set, it pays what the transaction that it replaces does.
func pay(ctx context.Context, cmd *cobra.Command, node *client.Client, keyFlag keyFlag, payment client.Payment, repeat bool) error {
	payment.Waiting = func(what string) { terminal.Notef(cmd, "Waiting for %s.", what) }
	key, err := awaitKey(ctx, node, keyFlag, payment)
	if err != nil {
		return err
	}
	if repeat {
		old, err := node.Transaction(ctx, payment.Replaces)
		if err != nil {
			return errors.Wrap(err, "cannot replace it")
		}
		payment.To, payment.Amount, payment.Data = old.To, old.Amount, old.Data
	} else if payment.To == (chain.Address{}) && payment.Amount == 0 {
		payment.To = key.Address() // a published file needs some recipient
	}
	payment.Submitted = func(tx chain.Hash) { terminal.Notef(cmd, "Sent %v\nfrom %s.", tx, show.Address(key.Address())) }
	payment.Warning = func(err error) {
		terminal.Notef(cmd, "Warning: %s. %s", show.Text(err.Error()), errors.FlattenHints(err))
	}
	placement, err := node.Send(ctx, key, payment)
	if err != nil {
		return err
	}
	if placement.Confirmations > 0 {
		terminal.Notef(cmd, "It is in block %d, with %s.", placement.Height, show.Count(placement.Confirmations, "confirmation"))
	}
	result := sendReport{placement, key.Address(), payment.To, payment.Amount, payment.Fee, len(payment.Data), key == chain.DevKey(), payment.Replaces}
	// The ID stands alone on stdout, for $(agnode publish FILE).
	return terminal.Report(cmd, result, func(w io.Writer) { fmt.Fprintln(w, placement.ID) })
}

// awaitKey returns the key to pay with, once the node is up. It waits for the node as [client.Client.Send] does.
func awaitKey(ctx context.Context, node *client.Client, flag keyFlag, payment client.Payment) (chain.Key, error) {
	if *flag.path != "" && payment.Replaces == (chain.Hash{}) {
		return flag.choose(ctx, node) // it needs no node
	}
	if _, limited := ctx.Deadline(); !limited {
		if payment.Confirmations == 0 {
			return flag.choose(ctx, node)
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, client.Patience)
		defer cancel()
	}
	for {
		if _, err := node.AwaitStatus(ctx, func(error) { payment.Waiting(fmt.Sprintf("the node at %s to answer", node)) }); err != nil {
			return chain.Key{}, err
		}
		if key, err := flag.choose(ctx, node); !errors.Is(err, client.ErrUnreachable) {
			return key, err
		}
	}
}
