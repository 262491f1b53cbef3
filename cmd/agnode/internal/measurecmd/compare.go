package measurecmd

import (
	"fmt"
	"io"

	"github.com/cockroachdb/errors"
	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/compare"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec"
)

// Compare returns the command `agnode compare`.
func Compare() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "compare FILE",
		Short: "Try the agnentropic code and other coders on a file",
		Long: `Encode FILE with each coder, decode the result and compare it with the original.
Sizes include every table and header. A coder past its size limit is skipped.

The agnentropic and superagnentropic codes and tabled ANS use only how often each
byte occurs, so Shannon entropy is about their best. The others can do better: frames
and the adaptive coder follow changes, surround codes exploit smoothness, and OSCR and
zstd find repeats. Agnentropic decoding includes its check by encoding again.`,
		Example: `  agnode compare README.md
  agnode compare big.log --max-masks 16777216
  agnode compare --json README.md | jq '.coders[] | {name, bits}'`,
		Args: cobra.ExactArgs(1),
	}
	maxMasks := cmd.Flags().Int("max-masks", 2<<20, "skip the whole agnentropic codes, which are slow, past `N` bytes")
	terminal.AddJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *maxMasks < 1 || *maxMasks > codec.MaxMasks {
			return exit.Usagef("--max-masks is %d; use 1 to %d", *maxMasks, codec.MaxMasks)
		}
		data, err := files.Read(cmd, args[0], compare.MaxBytes)
		if errors.Is(err, files.ErrTooLarge) {
			return errors.WithHint(err, "Compare a sample, as in `head -c 1000000 FILE | agnode compare -`. `agnode entropy` takes any size.")
		} else if err != nil {
			return err
		}
		bar := terminal.NewProgress(cmd, "", 100, progressbar.OptionSetPredictTime(false), progressbar.OptionThrottle(0))
		result := compare.Run(args[0], data, *maxMasks, func(coder string, done, total int) {
			bar.Describe(coder)
			terminal.ShowProgress(bar, uint64(100*done/total))
		})
		bar.Close()
		if err := terminal.Report(cmd, result, func(w io.Writer) { writeComparison(w, result) }); err != nil {
			return err
		}
		for _, row := range result.Coders {
			if row.Error != "" {
				return errors.WithHint(errors.Newf("%s failed: %s", row.Name, row.Error), "This is a bug in agnode. Please report it, with the file.")
			}
		}
		return nil
	}
	return cmd
}

func writeComparison(w io.Writer, r compare.Report) {
	fmt.Fprintf(w, "%s: %s\n\n", show.Text(r.File), show.Count(r.Bytes, "byte"))
	fmt.Fprintln(w, "CODER\tBYTES\tBITS/BYTE\tENCODE\tDECODE\tROUND TRIP")
	perByte := func(bits float64) string { return bitsEach(bits, uint64(r.Bytes)) }
	for _, c := range r.Coders {
		switch {
		case c.Skipped != "":
			fmt.Fprintf(w, "%s\t-\t-\t-\t-\tskipped: %s\n", c.Name, c.Skipped)
		case c.Error != "":
			fmt.Fprintf(w, "%s\t-\t-\t-\t-\tFAILED\n", c.Name)
		default:
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\tok\n", c.Name, show.Number(*c.Bits/8), perByte(float64(*c.Bits)),
				milliseconds(*c.EncodeSeconds), milliseconds(*c.DecodeSeconds))
		}
	}
	fmt.Fprintf(w, "(Shannon entropy)\t%s\t%s\n", show.Tenths(r.ShannonBits/8), perByte(r.ShannonBits))
	fmt.Fprintf(w, "(agnentropy)\t%s\t%s\n", show.Tenths(r.AgnentropyBits/8), perByte(r.AgnentropyBits))
	for _, c := range r.Coders {
		if c.PredictedBits > 0 && c.Error == "" {
			fmt.Fprintf(w, "\nFor %s, one pass chose the rate %.3g and predicted %s bytes; it wrote %s.\n",
				c.Name, c.Rate, show.Tenths(c.PredictedBits/8), show.Number(*c.Bits/8))
		}
	}
}

func milliseconds(seconds float64) string { return show.Tenths(1000*seconds) + " ms" }
