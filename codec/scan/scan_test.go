package scan

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/agnode/agnode/codec/entropy"
	"github.com/agnode/agnode/codec/transform"
)

func randomMasks(rng *rand.Rand, n int, span uint64) []uint32 {
	masks := make([]uint32, n)
	for i := range masks {
		masks[i] = uint32(rng.Uint64N(span))
	}
	return masks
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// run feeds masks in uneven pieces, and asks for a result after each.
func run(t *testing.T, o Options, masks []uint32) (*Scanner, Result) {
	t.Helper()
	s, err := New(o)
	check(t, err)
	for piece := range slices.Chunk(masks, len(masks)/3+1) {
		check(t, s.Add(piece))
		s.Result()
	}
	return s, s.Result()
}

// everyWindow measures each position afresh.
func everyWindow(t *testing.T, o Options, masks []uint32) (all []Region) {
	for at := 0; at+o.Window <= len(masks); at++ {
		a, err := entropy.NewAccumulator(o.Span)
		check(t, err)
		for _, m := range masks[at : at+o.Window] {
			check(t, a.Add(m))
		}
		all = append(all, Region{uint64(at), a.Agnentropy()})
	}
	return all
}

func TestAgreesWithBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 150 {
		o := Options{Span: 2 + rng.Uint64N(6), Window: 1 + rng.IntN(20), Regions: 1 + rng.IntN(4), Gap: rng.IntN(3)}
		masks := randomMasks(rng, rng.IntN(1<<rng.IntN(13)), o.Span)
		s, got := run(t, o, masks)
		left := everyWindow(t, o, masks)
		checkProfile(t, got, left)

		var want [2][]Region
		for turn := 0; turn < 2*o.Regions && len(left) > 0; turn++ {
			best := left[0]
			for _, r := range left {
				if turn%2 == 0 && r.Agnentropy < best.Agnentropy || turn%2 == 1 && r.Agnentropy > best.Agnentropy {
					best = r
				}
			}
			want[turn%2] = append(want[turn%2], best)
			left = slices.DeleteFunc(left, func(r Region) bool { return distance(r, int(best.Start)) < o.Window+o.Gap })
		}
		if int(got.Masks) != len(masks) || !slices.Equal(got.Lowest, want[0]) || !slices.Equal(got.Highest, want[1]) {
			t.Fatalf("%+v on %d masks:\ngot  %v %v\nwant %v", o, len(masks), got.Lowest, got.Highest, want)
		}
		if kept := len(s.regions.kept[low]) + len(s.regions.kept[high]); kept > 12*o.Regions {
			t.Fatalf("%+v kept %d blocks", o, kept)
		}
	}
}

func distance(r Region, at int) int { return max(int(r.Start)-at, at-int(r.Start)) }

func checkProfile(t *testing.T, got Result, all []Region) {
	t.Helper()
	n := len(got.Profile)
	if n > maxStretches || n < min(len(all), maxStretches/2) {
		t.Fatalf("%d windows in %d stretches", len(all), n)
	}
	for _, s := range slices.Backward(got.Profile) {
		part := all[s.Start:]
		if s.Min != slices.MinFunc(part, low.compare).Agnentropy || s.Max != slices.MaxFunc(part, low.compare).Agnentropy {
			t.Fatalf("wrong extremes in %+v", s)
		}
		all = all[:s.Start]
	}
	if len(all) > 0 {
		t.Fatalf("the profile omits %d windows", len(all))
	}
}

func TestFindsTextInRandomBytes(t *testing.T) {
	const at, text = 61234, "A window slides along the list one mask at a time. Where the masks " +
		"repeat, their agnentropy falls; where they are noise, it stays near the raw entropy. " +
		"Plain English uses few of the values that a byte can take, so it stands out at once."
	masks := randomMasks(rand.New(rand.NewPCG(3, 4)), 100000, 256)
	for i, b := range []byte(text) {
		masks[at+i] = uint32(b)
	}
	_, r := run(t, Options{Span: 256, Window: len(text), Regions: 2}, masks)
	if distance(r.Lowest[0], at) > 4 || r.Lowest[0].Agnentropy > 0.9*r.Lowest[1].Agnentropy {
		t.Errorf("the text is at %d, but the lowest regions are %v", at, r.Lowest)
	}
}

// A triangle wave visits all values evenly, so its frequencies look like noise.
func TestSurroundCodesExposeASmoothSignal(t *testing.T) {
	const at, length = 40000, 1024
	rng := rand.New(rand.NewPCG(5, 6))
	masks := randomMasks(rng, 100000, 256)
	for i := range length {
		wave := math.Abs(math.Mod(float64(i), 512) - 256)
		masks[at+i] = uint32(max(0, min(255, wave+3*rng.NormFloat64())))
	}
	o := Options{Span: 256, Window: length, Regions: 3}
	_, plain := run(t, o, masks)
	for _, r := range plain.Lowest {
		if distance(r, at) < length {
			t.Errorf("the plain scan found the signal, at %d", r.Start)
		}
	}
	surround, err := transform.NewSurround(256)
	check(t, err)
	check(t, surround.Apply(masks))
	_, r := run(t, o, masks)
	if distance(r.Lowest[0], at) > 4 || r.Lowest[0].Agnentropy > 0.7*r.Lowest[1].Agnentropy {
		t.Errorf("the signal is at %d, but the lowest regions are %v", at, r.Lowest)
	}
}

func TestRefusals(t *testing.T) {
	for _, o := range []Options{{1, 1, 1, 0}, {2, 0, 1, 0}, {2, MaxWindow + 1, 1, 0}, {2, 1, 0, 0}, {2, 1, MaxRegions + 1, 0}, {2, 1, 1, -1}} {
		if _, err := New(o); err == nil {
			t.Errorf("accepted %+v", o)
		}
	}
	s, _ := run(t, Options{Span: 4, Window: 2, Regions: 1}, nil)
	if err := s.Add([]uint32{0, 1, 2, 4, 3}); err == nil || s.Result().Masks != 3 {
		t.Errorf("a mask outside the span gave %v, after %d masks", err, s.Result().Masks)
	}
}
