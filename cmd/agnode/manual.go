//go:build manual

package main

import (
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
)

// With the tag "manual", this program writes the manual pages and the shell
// completions for a release. The tag keeps the generator out of the node.
func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: go run -tags manual ./cmd/agnode DIR")
	}
	root := newRootCommand()
	exit.EachCommand(root, prepareManual)
	pages, completions := filepath.Join(os.Args[1], "man", "man1"), filepath.Join(os.Args[1], "completions")
	if err := errors.Join(
		os.MkdirAll(pages, 0o777),
		os.MkdirAll(completions, 0o777),
		doc.GenManTree(root, &doc.GenManHeader{Source: "agnode", Manual: "agnode manual"}, pages),
		root.GenBashCompletionFileV2(filepath.Join(completions, "agnode.bash"), true),
		root.GenZshCompletionFile(filepath.Join(completions, "_agnode")),
		root.GenFishCompletionFile(filepath.Join(completions, "agnode.fish"), true),
		root.GenPowerShellCompletionFileWithDesc(filepath.Join(completions, "agnode.ps1")),
	); err != nil {
		log.Fatal(err)
	}
}

// prepareManual removes the defaults that depend on the machine that builds the release.
func prepareManual(cmd *cobra.Command) {
	cmd.DisableAutoGenTag = true
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		switch flag.Name {
		case "threads":
			flag.DefValue = "one for each core"
		case "kernel":
			flag.DefValue = "the fastest"
			flag.Usage, _, _ = strings.Cut(flag.Usage, ":")
		}
	})
}
