package measurecmd

import (
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/masklist"
)

func addListFlags(cmd *cobra.Command) *masklist.Options {
	f, flags := new(masklist.Options), cmd.Flags()
	flags.IntVar(&f.Layout.Width, "width", 1, "`BYTES` in a mask, 1 to 4, little-endian")
	flags.BoolVar(&f.Layout.Overlap, "overlap", false, "start a mask at every byte")
	flags.BoolVar(&f.AutoSpan, "auto-span", false, "take the largest mask plus 1 as the span, not 256^width")
	flags.BoolVar(&f.Densify, "densify", false, "replace each mask by its rank among those present")
	flags.BoolVar(&f.Delta, "delta", false, "replace each mask by its difference from the one before")
	flags.BoolVar(&f.Surround, "surround", false, "replace each mask by its surround code")
	return f
}
