package cli

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
)

// Verdict opens the JSON of every form of verify. Embed it in a form's own report.
type Verdict struct {
	Valid  bool   `json:"valid"`
	Reason string `json:"reason,omitempty"`
}

// Refuse returns the reason why a file is invalid, having first reported it under --json.
func Refuse(cmd *cobra.Command, reason error) error {
	if err := terminal.Report(cmd, Verdict{Reason: reason.Error()}, func(io.Writer) {}); err != nil {
		return err
	}
	return reason
}
