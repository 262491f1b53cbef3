package terminal

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"
)

// AddJSONFlag gives cmd the flag that Report obeys.
func AddJSONFlag(cmd *cobra.Command) {
	cmd.Flags().Bool("json", false, "print one JSON object instead of text")
}

// WantsJSON reports whether --json was given.
func WantsJSON(cmd *cobra.Command) bool {
	wanted, _ := cmd.Flags().GetBool("json") // false where there is no such flag
	return wanted
}

// Report prints result under --json, and otherwise what text writes, with its
// tab-separated cells lined up in columns.
func Report[Result any](cmd *cobra.Command, result Result, text func(w io.Writer)) error {
	if !WantsJSON(cmd) {
		return WriteColumns(cmd.OutOrStdout(), text)
	}
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}

// WriteColumns lines up the tab-separated cells that text writes.
func WriteColumns(out io.Writer, text func(w io.Writer)) error {
	buffered := bufio.NewWriter(out) // tabwriter writes cell by cell
	columns := tabwriter.NewWriter(buffered, 0, 0, 2, ' ', 0)
	text(columns)
	return cmp.Or(columns.Flush(), buffered.Flush())
}

// Notef tells the user something on stderr, and leaves stdout to the result.
func Notef(cmd *cobra.Command, format string, args ...any) {
	fmt.Fprintf(cmd.ErrOrStderr(), format+"\n", args...)
}
