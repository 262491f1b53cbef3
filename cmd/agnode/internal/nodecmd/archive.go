package nodecmd

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/archive"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/ownfile"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/store"
)

type archiveReport struct {
	Genesis chain.Hash `json:"genesis"`
	Blocks  uint64     `json:"blocks"` // written, or added
	Height  uint64     `json:"height"`
	Tip     chain.Hash `json:"tip"`
}

func newArchiveReport(c *chain.Chain, blocks uint64) archiveReport {
	return archiveReport{c.Network().ID(), blocks, c.Tip().Header.Height, c.Tip().ID}
}

// withChain calls use with the chain in a store, and then closes the store.
func withChain(s *store.Store, use func(*chain.Chain) error) (err error) {
	defer func() { err = errors.CombineErrors(err, s.Close()) }()
	c, err := chain.Open(s.Network(), s, nil)
	if err != nil {
		return err
	}
	return use(c)
}

// Export returns the command `agnode export`.
func Export() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export --dir DIR [FILE]",
		Short: "Write a stopped node's chain to one file",
		Long: `Write a stopped node's genesis and main chain to FILE, or to standard output. The
file holds no keys. Nothing is written in DIR.`,
		Example: `  agnode export --dir solo solo.chain
  agnode export --dir solo | agnode import --dir copy -`,
		Args:        cobra.MaximumNArgs(1),
		Annotations: map[string]string{exit.StopsItself: ""},
	}
	dir := cli.AddDirFlag(cmd)
	output := cmd.Flags().StringP("output", "o", files.Stdio, "another way to name the `FILE`")
	terminal.AddJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 1 && cmd.Flags().Changed("output") {
			return exit.Usagef("name the file once, with or without --output")
		}
		path := append(args, *output)[0]
		if files.IsStdout(path) && terminal.WantsJSON(cmd) {
			return exit.Usagef("--json needs standard output for itself; name a FILE")
		}
		if err := files.RefuseTerminal(cmd, path); err != nil {
			return err
		}
		// A reader that leaves must not end the process before it has removed a temporary copy.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
		s, err := store.OpenReadOnly(cmd.Context(), *dir, slog.Default())
		if err != nil {
			return err
		}
		return withChain(s, func(c *chain.Chain) error {
			result := newArchiveReport(c, c.Tip().Header.Height)
			bar := terminal.NewProgress(cmd, "exporting", int64(result.Height))
			err := unlessBlocked(cmd.Context(), func() error {
				defer bar.Close()
				return files.Write(cmd, path, func(w io.Writer) error {
					return archive.Export(cmd.Context(), w, c, func(height uint64) { terminal.ShowProgress(bar, height) })
				})
			})
			if errors.Is(err, syscall.EPIPE) {
				return exit.Code(128 + syscall.SIGPIPE) // silently, as a shell reports the signal
			} else if err != nil || files.IsStdout(path) {
				return err
			}
			return terminal.Report(cmd, result, func(w io.Writer) {
				fmt.Fprintf(w, "Wrote %s to %s, up to %v.\n", show.Count(result.Blocks, "block"), show.Text(path), result.Tip)
			})
		})
	}
	return cmd
}

// unlessBlocked runs write. After a signal it stops waiting for a write that is
// blocked, as on a pipe that nobody reads.
func unlessBlocked(ctx context.Context, write func() error) error {
	done := make(chan error, 2)
	go func() { done <- write() }()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(time.Second, func() { done <- ctx.Err() }) })()
	return <-done
}

// Import returns the command `agnode import`.
func Import() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import --dir DIR FILE",
		Short: "Verify an exported chain, and add it to a directory",
		Long: `Verify an exported chain under every rule, and add it to a new directory or a
stopped node's. Blocks that DIR already has are skipped, so an import that was
interrupted resumes. If the file is cut or damaged, the good blocks are kept.`,
		Example: `  agnode import --dir copy solo.chain
  gunzip < solo.chain.gz | agnode import --dir copy --genesis net.json -`,
		Args:        cobra.MaximumNArgs(1),
		Annotations: map[string]string{exit.StopsItself: ""},
	}
	dir := cli.AddDirFlag(cmd)
	loadNetwork := cli.AddGenesisFlag(cmd, "whichever the export names")
	terminal.AddJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 && terminal.IsInput(cmd) {
			return exit.Usagef("name the FILE to import")
		}
		wanted, err := loadNetwork()
		if err != nil {
			return err
		}
		in, err := files.Open(cmd, append(args, files.Stdio)[0])
		if err != nil {
			return err
		}
		defer in.Close()
		file, err := archive.NewReader(files.Interruptible(cmd.Context(), in))
		if err != nil {
			return ownfile.MistakenFile(in.Name, ownfile.Export, errors.Wrapf(err, "cannot import %s", in.Name))
		}
		if wanted != nil && wanted.ID() != file.Network().ID() {
			return errors.WithHint(errors.Newf("%s is of network %.12s, and --genesis is network %.12s", in.Name, file.Network().ID(), wanted.ID()),
				"Check that these are the right files.")
		}
		// Unlike a node, an import is never meant to keep a directory for itself, even an empty one.
		if err := store.CheckOwner(*dir); err != nil {
			return err
		}
		s, err := store.Open(*dir, store.Options{Network: file.Network(), Logger: slog.Default()})
		if err != nil {
			return err
		}
		return withChain(s, func(c *chain.Chain) error { return importChain(cmd, file, in.Name, c) })
	}
	return cmd
}

func importChain(cmd *cobra.Command, file *archive.Reader, name string, c *chain.Chain) error {
	bar := terminal.NewProgress(cmd, "importing", int64(min(file.Blocks(), math.MaxInt64)))
	added, err := file.Import(cmd.Context(), c, time.Now(), func(height uint64) { terminal.ShowProgress(bar, height) })
	bar.Close()
	result := newArchiveReport(c, added)
	if err != nil {
		return errors.WithHintf(errors.Wrapf(err, "importing %s", name),
			"The chain is kept up to height %d. Importing a whole copy of the file resumes from there.", result.Height)
	}
	return terminal.Report(cmd, result, func(w io.Writer) {
		fmt.Fprintf(w, "Verified and added %s. The tip is block %d, %v.\n", show.Count(added, "block"), result.Height, result.Tip)
	})
}
