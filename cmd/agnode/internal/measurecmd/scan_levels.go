package measurecmd

import (
	"math"
	"math/rand/v2"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/codec/scan"
)

// This file turns the alarm flags into rules, and chooses the levels that were left out.

type alarm struct {
	scan.Rule
	flag, measure string
}

func (f *scanFlags) chooseAlarms(cmd *cobra.Command, span uint64) ([]alarm, error) {
	var alarms []alarm
	given := cmd.Flags().Changed
	if given("below") || given("above") {
		levels, err := f.familiarLevels(span)
		if err != nil {
			return nil, err
		}
		if given("below") {
			alarms = append(alarms, alarm{scan.Rule{Measure: f.entropy(), Threshold: f.below}, "below", f.measure})
		}
		if given("above") {
			alarms = append(alarms, alarm{scan.Rule{Measure: f.entropy(), Above: true, Threshold: f.above}, "above", f.measure})
		}
		for _, a := range alarms {
			levels = append(levels, a.Threshold)
		}
		for i := range alarms {
			alarms[i].Margin = f.defaultMargin(alarms[i].Rule, levels...)
		}
	}
	if given("baseline") {
		rule, err := f.baselineRule(cmd)
		if err != nil {
			return nil, err
		}
		alarms = append(alarms, alarm{rule, "unlike", "unlikeness"})
	}
	if given("margin") {
		for i := range alarms {
			alarms[i].Margin = f.margin
		}
	}
	return alarms, nil
}

// defaultMargin returns a margin that a window's noise seldom crosses.
//
// The information in one byte has a standard deviation of at most about 4 bits, and
// averaging over a window divides that by the root of its length. The margin is four such
// deviations, which is 0.5 bit for 1,024 masks. But the alarm must be able to close,
// so the margin reaches at most three quarters of the way to any of the normal levels.
func (f *scanFlags) defaultMargin(r scan.Rule, normal ...float64) float64 {
	margin := 16 / math.Sqrt(float64(f.window))
	for _, level := range normal {
		room := level - r.Threshold
		if r.Above {
			room = -room
		}
		if room > 0 {
			margin = min(margin, 0.75*room)
		}
	}
	return margin
}

// familiarLevels returns the bits per mask of random masks and of a constant run. An
// alarm should close when the stream returns to either.
func (f *scanFlags) familiarLevels(span uint64) ([]float64, error) {
	rng := rand.New(rand.NewPCG(1, 2)) // The seed is fixed, so that every run has the same margin.
	var levels []float64
	for _, different := range []uint64{span, 1} {
		scanner, err := scan.NewBy(f.entropy(), scan.Options{Span: span, Window: f.window, Regions: 1})
		// Short windows vary most, so many of them are averaged.
		for left := f.window + 1<<14; left > 0 && err == nil; left-- {
			err = scanner.Add([]uint32{uint32(rng.Uint64N(different))})
		}
		if err != nil {
			return nil, err
		}
		typical, _ := f.summarise(scanner.Result().Profile)
		levels = append(levels, typical)
	}
	return levels, nil
}

// summarise returns the typical and the highest bits per mask in a profile.
func (f *scanFlags) summarise(profile []scan.Stretch) (typical, highest float64) {
	highest = math.Inf(-1)
	for _, s := range profile {
		typical += (s.Min + s.Max).Bits() / 2 / float64(len(profile))
		highest = max(highest, s.Max.Bits())
	}
	return typical / float64(f.window), highest / float64(f.window)
}

// baselineRule returns the rule for --baseline.
//
// A score above 0 means that the baseline does not help to predict the window, so that
// is the default threshold. If the baseline is so varied that some of its own windows
// come near 0 or pass it, the threshold is raised to clear them.
func (f *scanFlags) baselineRule(cmd *cobra.Command) (scan.Rule, error) {
	in, err := files.Open(cmd, f.baseline)
	if err != nil {
		return scan.Rule{}, err
	}
	defer in.Close()
	reopen, release, err := files.Rereadable(in)
	if err != nil {
		return scan.Rule{}, err
	}
	defer release()
	sample, err := f.readSample(reopen())
	if err != nil {
		return scan.Rule{}, err
	}
	own, err := scan.NewBy(sample, scan.Options{Span: f.list.FullSpan(), Window: f.window, Regions: 1})
	if err == nil {
		err = f.list.Read(reopen(), own.Add)
	}
	if err == nil {
		err = f.checkFilled(f.baseline, own.Result().Masks)
	}
	if err != nil {
		return scan.Rule{}, err
	}
	typical, highest := f.summarise(own.Result().Profile)
	rule := scan.Rule{Measure: sample, Above: true, Threshold: max(0, highest+(highest-typical)/4)}
	if cmd.Flags().Changed("unlike") {
		rule.Threshold = f.unlike
	}
	// The baseline's own windows are part of it, so they score better than new data of
	// the same kind. Allow for that by taking a level one third nearer to the threshold.
	rule.Margin = f.defaultMargin(rule, typical+(rule.Threshold-typical)/3)
	return rule, nil
}
