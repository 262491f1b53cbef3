// Command agnode runs and talks to proof-of-work peer nodes whose work function
// and payload format are the canonical agnentropic code.
package main

import (
	"os"
	"strings"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/accountcmd"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/codecmd"
	"github.com/agnode/agnode/cmd/agnode/internal/devnetcmd"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/measurecmd"
	"github.com/agnode/agnode/cmd/agnode/internal/nodecmd"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
)

// environmentFlags may also be set by a variable: --log-level by AGNODE_LOG_LEVEL.
var environmentFlags = []string{"node", "token", "key", "genesis", "kernel", "log-level", "log-format"}

func newRootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "agnode COMMAND",
		Short: "A proof-of-work peer node built on the agnentropic code",
		Long: `agnode is a small proof-of-work peer node. Its work function and its block
payload format are both the canonical agnentropic code.

A flag's default can come from the environment: AGNODE_NODE, AGNODE_TOKEN,
AGNODE_KEY, AGNODE_GENESIS, AGNODE_KERNEL, AGNODE_LOG_LEVEL, AGNODE_LOG_FORMAT.
Exit codes: 0 done, 1 failed or invalid, 2 wrong usage.`,
		Example: `  agnode devnet               # three nodes mine on this machine
  agnode publish README.md    # put a file in a block
  agnode bench                # what the work costs here`,
		Version:       describeBuild(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if err := readEnvironment(cmd); err != nil {
				return err
			}
			terminal.QueueOutput(cmd)
			if err := startLogging(cmd); err != nil {
				return err
			}
			return chooseKernel(cmd)
		},
	}
	root.PersistentFlags().String("log-level", "info", "least `LEVEL` to log: debug, info, warn or error")
	root.PersistentFlags().String("log-format", "text", "log `FORMAT`: text or json")
	addKernelFlag(root)

	addGroup(root, "Run nodes:",
		devnetcmd.Devnet(), nodecmd.Run(), nodecmd.Genesis(), nodecmd.Mine(),
		nodecmd.Check(), nodecmd.Export(), nodecmd.Import(),
	)

	addGroup(root, "Use a node:",
		nodecmd.Status(), nodecmd.Peers(), nodecmd.Block(),
		accountcmd.Publish(), accountcmd.Get(), accountcmd.Receipt(),
		accountcmd.Key(), accountcmd.Balance(), accountcmd.Send(),
	)

	addGroup(root, "Codes and files:",
		codecmd.Encode(),
		codecmd.Decode(),
		codecmd.Verify(),
	)

	addGroup(root, "Measure:",
		measurecmd.Bench(),
		measurecmd.Entropy(),
		measurecmd.Scan(),
		measurecmd.Compare(),
		codecmd.Lattice(),
	)

	exit.EachCommand(root, cli.ReadNumbersAsDecimal)
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

func readEnvironment(cmd *cobra.Command) error {
	for _, name := range environmentFlags {
		variable := "AGNODE_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
		if flag, value := cmd.Flags().Lookup(name), os.Getenv(variable); flag != nil && !flag.Changed && value != "" {
			if err := flag.Value.Set(value); err != nil {
				return errors.Wrap(err, variable)
			}
		}
	}
	return nil
}
