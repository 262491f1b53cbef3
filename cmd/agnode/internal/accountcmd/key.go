// Package accountcmd holds the commands for keys, payments, published files and receipts.
package accountcmd

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/ownfile"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/node/keyfile"
)

const defaultKeyFile = "agnode.key"

type keyReport struct {
	Address chain.Address `json:"address"`
	File    string        `json:"file,omitempty"`
	DevKey  bool          `json:"dev_key"` // its key is public
}

// Key returns the command `agnode key`.
func Key() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "key new|show",
		Short:   "Make a key, or show its address",
		Example: "  agnode key new alice.key\n  agnode key show alice.key",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return exit.Usagef("key needs new or show") },
	}
	cmd.AddCommand(
		newKeySubcommand(&cobra.Command{
			Use:   "new [FILE]",
			Short: "Write a new key, and print its address",
			Long: `Write a new key to FILE, by default ` + defaultKeyFile + `, and print its address. Only you can
read the file, and one that exists is never overwritten. It is not encrypted.`,
			Example: "  agnode key new alice.key",
		}, defaultKeyFile, keyfile.Create),
		newKeySubcommand(&cobra.Command{
			Use:     "show [FILE]",
			Short:   "Print a key's address",
			Long:    "Print the address of the key in FILE, or else of the one that commands use by default.",
			Example: "  agnode key show alice.key\n  agnode key show my-node/reward.key\n  agnode key show dev",
		}, cli.DevKeyName, loadKey),
	)
	return cmd
}

func newKeySubcommand(cmd *cobra.Command, byDefault string, open func(path string) (chain.Key, error)) *cobra.Command {
	flag := cmd.Flags().String("key", "", "another way to name the `FILE`")
	terminal.AddJSONFlag(cmd)
	cmd.Args = cobra.MaximumNArgs(1)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		path := cmp.Or(append(args, *flag, byDefault)...)
		if path == files.Stdio || path == cli.DevKeyName && cmd.Name() == "new" {
			return exit.Usagef("%s cannot name a key file; choose another name", path)
		}
		key, err := open(path)
		if err != nil {
			return err
		}
		result := keyReport{Address: key.Address(), DevKey: key == chain.DevKey()}
		if result.DevKey {
			terminal.Notef(cmd, "This is the dev account: %s.", cli.DevKeyWarning)
		} else if result.File = path; cmd.Name() == "new" {
			terminal.Notef(cmd, "Wrote %s. Spend from its address with --key %[1]s.", show.Text(path))
		}
		// The address stands alone on stdout, for $(agnode key show FILE).
		return terminal.Report(cmd, result, func(w io.Writer) { fmt.Fprintln(w, result.Address) })
	}
	return cmd
}

// loadKey also knows the dev key by name.
func loadKey(path string) (chain.Key, error) {
	if path == cli.DevKeyName {
		return chain.DevKey(), nil
	}
	key, err := keyfile.Load(path)
	return key, ownfile.MistakenFile(path, ownfile.Key, err)
}

// keyFlag is --key.
type keyFlag struct{ path *string }

func addKeyFlag(cmd *cobra.Command) keyFlag {
	return keyFlag{cmd.Flags().String("key", "", "the account's key `FILE` (default the public dev key, on a network that funds it)")}
}

// choose loads --key, or else returns the dev key if the node's network funds it.
func (f keyFlag) choose(ctx context.Context, node *client.Client) (chain.Key, error) {
	if *f.path != "" {
		return loadKey(*f.path)
	}
	network, err := node.Network(ctx)
	if err == nil && !cli.FundsDevKey(network) {
		err = errors.WithHint(errors.New("no key was given, and this network does not fund the dev key"),
			"Pass --key FILE. A node's rewards go to reward.key in its directory.")
	}
	return chain.DevKey(), err
}
