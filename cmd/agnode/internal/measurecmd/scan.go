package measurecmd

import (
	"cmp"
	"slices"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/masklist"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec/scan"
)

// scanFlags holds the flags of all three forms of scan.
type scanFlags struct {
	list              *masklist.Options
	window, top       int
	measure, plotPath string

	like string

	follow                       bool
	baseline                     string
	below, above, unlike, margin float64
}

var entropies = map[string]scan.Entropy{"agnentropy": scan.Agnentropy, "logfreedom": scan.Logfreedom}

// Scan returns the command `agnode scan`.
func Scan() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "scan FILE...",
		Short: "Find regions of unusual entropy, or like a sample, or watch a stream",
		Long: `Slide a window along a file, one mask at a time, and list by byte offset the
regions with the lowest and the highest entropy. No two of them overlap. Low regions
are text, padding and tables; high ones are compressed or encrypted.

With --like, list the regions that are most like a sample instead. Given folders or
several files, rank the files by their best regions.

With --below, --above or --baseline, print a line when the window crosses a threshold
and another when it returns. Random bytes have about 8.15 bits a mask, and text about
5. --follow keeps watching a file as it grows or is rotated, as tail -F does.

A smooth signal can look like noise until --surround or --delta is applied.
Transforms apply in this order: --densify, --delta, --surround.`,
		Example: `  agnode scan firmware.bin --top 10 --plot profile.svg
  agnode scan samples.pcm --width 2 --surround
  agnode scan disk.img --like letter.txt --top 3
  agnode scan recovered/ --like letter.txt
  cat /dev/hwrng | agnode scan - --follow --below 6 --json
  agnode scan app.log --follow --baseline normal.log`,
		Args: cobra.MinimumNArgs(1),
	}
	f, flags := &scanFlags{list: addListFlags(cmd)}, cmd.Flags()
	flags.IntVar(&f.window, "window", 1024, "`N` masks in the window; by default no more than a --like sample has")
	flags.IntVar(&f.top, "top", 5, "list `N` regions of each kind, or N matches")
	flags.StringVar(&f.measure, "measure", "agnentropy", "measure windows by `NAME`: agnentropy or logfreedom")
	flags.StringVar(&f.plotPath, "plot", "", "draw the profile in this SVG `FILE`")
	flags.StringVar(&f.like, "like", "", "rank regions or files by their likeness to this `SAMPLE` file")
	flags.BoolVar(&f.follow, "follow", false, "keep watching the file for alarms as it grows")
	flags.Float64Var(&f.below, "below", 0, "raise an alarm when the entropy falls below so many `BITS` a mask")
	flags.Float64Var(&f.above, "above", 0, "raise an alarm when the entropy rises above so many `BITS` a mask")
	flags.StringVar(&f.baseline, "baseline", "", "raise an alarm when the window is unlike this `FILE` of normal data")
	flags.Float64Var(&f.unlike, "unlike", 0, "the threshold of --baseline, in `BITS` a mask (default: chosen from the baseline)")
	flags.Float64Var(&f.margin, "margin", 0, "close an alarm this many `BITS` a mask past its threshold (default: chosen from the window)")
	terminal.AddJSONFlag(cmd)
	flags.Lookup("json").Usage = "print JSON instead of text: one object, or for alarms one on each line"
	_ = cmd.RegisterFlagCompletionFunc("measure", cobra.FixedCompletions([]string{"agnentropy", "logfreedom"}, cobra.ShellCompDirectiveNoFileComp))
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		given := cmd.Flags().Changed
		if err := cmp.Or(f.checkValues(), f.checkCombination(given, paths)); err != nil {
			return err
		}
		switch {
		case given("like"):
			return f.searchLike(cmd, paths)
		case slices.ContainsFunc(alarmFlags, given):
			return f.raiseAlarms(cmd, paths[0])
		}
		return f.findExtremes(cmd, paths[0])
	}
	return cmd
}

// alarmFlags are the flags that each add an alarm.
var alarmFlags = []string{"below", "above", "baseline"}

func (f *scanFlags) checkValues() error {
	switch _, known := entropies[f.measure]; {
	case f.window < 1 || f.window > scan.MaxWindow:
		return exit.Usagef("--window is %d; use 1 to %d", f.window, scan.MaxWindow)
	case f.top < 1 || f.top > scan.MaxRegions:
		return exit.Usagef("--top is %d; use 1 to %d", f.top, scan.MaxRegions)
	case !known:
		return exit.Usagef("--measure is %q; use agnentropy or logfreedom", f.measure)
	case min(f.below, f.above, f.margin) < 0 || max(f.below, f.above, f.margin) > 64:
		return exit.Usagef("--below, --above and --margin are in bits a mask, from 0 to 64; random bytes have about 8")
	}
	return cmp.Or(cli.CheckWidth(f.list.Layout.Width), checkPlotPath(f.plotPath))
}

func (f *scanFlags) checkCombination(given func(flag string) bool, paths []string) error {
	twoPasses := []string{"auto-span", "densify"}
	for _, c := range []struct {
		these, those []string
		reason       string
	}{
		{[]string{"like"}, append([]string{"follow"}, alarmFlags...), "to raise alarms against a sample, use --baseline"},
		{[]string{"like"}, []string{"measure"}, "likeness is a measure of its own"},
		{[]string{"like", "baseline"}, twoPasses, "the sample and the file must have the same span"},
		{[]string{"follow"}, twoPasses, "the span cannot be known before the stream ends"},
		{alarmFlags, []string{"top", "plot"}, "alarms are printed as they happen, and not ranked"},
	} {
		if a, b := slices.IndexFunc(c.these, given), slices.IndexFunc(c.those, given); a >= 0 && b >= 0 {
			return exit.Usagef("--%s does not go with --%s: %s", c.these[a], c.those[b], c.reason)
		}
	}
	inputs := append([]string{f.like, f.baseline}, paths...)
	switch first := slices.Index(inputs, files.Stdio); {
	case given("unlike") && !given("baseline"):
		return exit.Usagef("--unlike needs --baseline")
	case (f.follow || given("margin")) && !slices.ContainsFunc(alarmFlags, given):
		return exit.Usagef("--follow and --margin need an alarm: --below, --above or --baseline")
	case given("below") && given("above") && f.below >= f.above:
		return exit.Usagef("--below %v is not less than --above %v, so every window would raise an alarm", f.below, f.above)
	case len(paths) > 1 && !given("like"):
		return exit.Usagef("scan takes one file, not %d; only --like takes several", len(paths))
	case first >= 0 && slices.Contains(inputs[first+1:], files.Stdio):
		return exit.Usagef("standard input can be read only once")
	}
	return nil
}

func (f *scanFlags) entropy() scan.Entropy { return entropies[f.measure] }

func (f *scanFlags) options(span uint64) scan.Options {
	// Overlapping masks reach past the start of the window's last one, so regions need a gap.
	return scan.Options{Span: span, Window: f.window, Regions: f.top, Gap: f.list.Layout.Width - f.list.Layout.Stride()}
}

// offset returns the byte at which a mask starts.
func (f *scanFlags) offset(mask uint64) uint64 { return mask * uint64(f.list.Layout.Stride()) }

// length returns how many bytes a run of masks covers.
func (f *scanFlags) length(masks int) uint64 {
	return f.offset(uint64(masks-1)) + uint64(f.list.Layout.Width)
}

// checkFilled refuses a file that had too few masks to fill the window.
func (f *scanFlags) checkFilled(path string, masks uint64) error {
	switch {
	case masks == 0:
		return errors.Newf("%s is empty, so there is nothing to scan", files.Name(path))
	case masks < uint64(f.window):
		return errors.WithHintf(
			errors.Newf("%s has %s, fewer than the window's %s", files.Name(path), show.Count(masks, "mask"), show.Number(f.window)),
			"Try --window %d.", max(1, masks/8))
	}
	return nil
}
