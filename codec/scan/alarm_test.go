package scan

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func describe(events []Event) (lines []string) {
	for _, e := range events {
		lines = append(lines, fmt.Sprintf("rule %d %t at %d: %.0f", e.Rule, e.Open, e.Start, math.Exp2(4*e.BitsPerMask)))
	}
	return lines
}

func TestAlarmsOfWorkedValuesInPiecesOfAnySize(t *testing.T) {
	stream := []uint32{0, 1, 2, 3, 0, 0, 0, 0, 1, 0, 2, 3, 1}
	want := []string{
		"rule 1 true at 0: 840", "rule 1 false at 3: 140", "rule 0 true at 4: 35", "rule 0 false at 7: 420", "rule 1 true at 8: 840",
		"rule 1 true at 9: 840", // still open
	}
	for size := 1; size <= len(stream); size++ {
		w, err := NewWatcher(4, 4, Rule{Threshold: 6. / 4, Margin: 1.5 / 4}, Rule{Above: true, Threshold: 9.5 / 4, Margin: 1.5 / 4})
		check(t, err)
		var all []Event
		for piece := range slices.Chunk(stream, size) {
			events, err := w.Add(piece)
			check(t, err)
			all = append(all, events...)
		}
		if got := describe(append(all, w.StillOpen()...)); !slices.Equal(got, want) || w.Masks() != 13 {
			t.Errorf("pieces of %d gave %q after %d masks, want %q", size, got, w.Masks(), want)
		}
	}
}

func TestOneAlarmClosesBeforeAnotherOpens(t *testing.T) {
	w, err := NewWatcher(4, 4, Rule{Threshold: 1.5}, Rule{Above: true, Threshold: 1.6})
	check(t, err)
	events, err := w.Add([]uint32{1, 0, 0, 0, 0, 4})
	want := []string{"rule 1 true at 0: 140", "rule 1 false at 1: 35", "rule 0 true at 1: 35"}
	if got := describe(events); err == nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v, want %q and an error for the mask 4", got, err, want)
	}
}

func TestMarginStopsChatter(t *testing.T) {
	masks := randomMasks(rand.New(rand.NewPCG(1, 2)), 200000, 256)
	const meanOfRandomBytes = 8344.85 / 1024
	count := func(r Rule) int {
		w, err := NewWatcher(256, 1024, r)
		check(t, err)
		events, err := w.Add(masks)
		check(t, err)
		return len(events)
	}
	bare, withMargin, far := count(Rule{Threshold: meanOfRandomBytes}), count(Rule{Threshold: meanOfRandomBytes, Margin: 0.1}), count(Rule{Threshold: 8})
	if bare < 100 || withMargin != 1 || far != 0 {
		t.Errorf("%d events without a margin, %d with one, and %d at a distant threshold", bare, withMargin, far)
	}
}

func TestWatchingAllocatesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	masks := randomMasks(rng, 20000, 256)
	w, err := NewWatcher(256, 1024, Rule{Threshold: 6}, Rule{Measure: Logfreedom, Threshold: 6},
		Rule{Measure: sampleOf(t, 256, randomMasks(rng, 20000, 256)), Above: true})
	check(t, err)
	if allocations := testing.AllocsPerRun(10, func() { _, err = w.Add(masks) }); allocations > 0 || err != nil {
		t.Errorf("%v allocations for each piece, and %v", allocations, err)
	}
}

func TestRuleRefusals(t *testing.T) {
	for _, r := range []Rule{{Threshold: math.NaN()}, {Threshold: math.Inf(1)}, {Margin: -1}, {Margin: math.NaN()}} {
		if _, err := NewWatcher(4, 4, r); err == nil {
			t.Errorf("accepted %+v", r)
		}
	}
}
