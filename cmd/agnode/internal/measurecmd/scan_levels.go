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

// noise returns how much a window's bits per mask vary by chance, at most. The
// information in one byte has a standard deviation of up to about 4 bits, and averaging
// over a window divides that by the square root of its length.
func (f *scanFlags) noise() float64 { return 4 / math.Sqrt(float64(f.window)) }

// defaultMargin returns a margin that noise seldom crosses, which is 0.5 bit for 1,024
// masks. But the alarm must be able to close, so the margin reaches at most three
// quarters of the way to any of the normal levels.
func (f *scanFlags) defaultMargin(r scan.Rule, normal ...float64) float64 {
	margin := 4 * f.noise()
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
		masks := make([]uint32, 1<<13)
		for left := f.window + len(masks); left > 0 && err == nil; left -= len(masks) {
			for i := range masks {
				masks[i] = uint32(rng.Uint64N(different))
			}
			err = scanner.Add(masks)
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
// is the default threshold. But normal data can come near 0 or pass it, if it is varied,
// or if the window or the baseline is short. The baseline's own windows show how near.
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
	own, err := scan.NewBy(sample.HeldOut(), scan.Options{Span: f.list.FullSpan(), Window: f.window, Regions: 1})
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
	// A long stream will exceed the baseline's highest score by chance. Leave room for that:
	// the same distance again, up to the size of ordinary noise, and 16 bits for the window.
	room := min(highest-typical, 2*f.noise()) + 16/float64(f.window)
	rule := scan.Rule{Measure: sample, Above: true, Threshold: max(0, highest+room)}
	if cmd.Flags().Changed("unlike") {
		rule.Threshold = f.unlike
	}
	// Normal data varies, so close the alarm by the time that it is halfway back to typical.
	rule.Margin = f.defaultMargin(rule, typical+(rule.Threshold-typical)/3)
	return rule, nil
}
