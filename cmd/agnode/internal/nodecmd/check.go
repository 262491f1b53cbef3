package nodecmd

import (
	"fmt"
	"io"
	"log/slog"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/store"
)

type checkReport struct {
	cli.Verdict
	Genesis      chain.Hash `json:"genesis"`
	Height       uint64     `json:"height"`
	Tip          chain.Hash `json:"tip"`
	Transactions int        `json:"transactions"`
	Accounts     int        `json:"accounts"`
}

// Check returns the command `agnode check`.
func Check() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check --dir DIR",
		Short: "Verify a stored chain again, from its genesis",
		Long: `Verify a stopped node's chain again, from its genesis: every record's checksum,
every block's work, payload and signatures, and every balance. It writes nothing
in DIR. After a crash it recovers the database in a temporary copy.`,
		Example:     "  agnode check --dir solo\n  agnode check --dir my-devnet/node0 --json",
		Args:        cobra.NoArgs,
		Annotations: map[string]string{exit.StopsItself: ""},
	}
	dir := cli.AddDirFlag(cmd)
	terminal.AddJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		result, err := checkDir(cmd, *dir)
		if errors.Is(err, chain.ErrDamaged) {
			return cli.Refuse(cmd, err)
		} else if err != nil {
			return err
		}
		return terminal.Report(cmd, result, func(w io.Writer) {
			fmt.Fprintf(w, "%s is valid: %s, %s and %s, up to %v\n", show.Text(*dir),
				show.Count(result.Height, "block"), show.Count(result.Transactions, "transaction"), show.Count(result.Accounts, "account"), result.Tip)
		})
	}
	return cmd
}

func checkDir(cmd *cobra.Command, dir string) (_ checkReport, err error) {
	s, err := store.OpenReadOnly(cmd.Context(), dir, slog.Default())
	if err != nil {
		return checkReport{}, err
	}
	defer func() { err = errors.CombineErrors(err, s.Close()) }()
	bar := terminal.NewProgress(cmd, "checking", 100)
	defer bar.Close()
	audited, err := s.Check(cmd.Context(), func(height, tip uint64) { terminal.ShowProgress(bar, 100*height/tip) })
	return checkReport{cli.Verdict{Valid: true}, s.Network().ID(), audited.Tip.Header.Height, audited.Tip.ID, audited.Transactions, audited.Accounts}, err
}
