package scan

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/agnode/agnode/codec/entropy"
)

func counted(masks []uint32) *entropy.Counter {
	counter := new(entropy.Counter)
	counter.Add(masks...)
	return counter
}

func sampleOf(tb testing.TB, span uint64, masks []uint32) *Sample {
	tb.Helper()
	sample, err := NewSample(counted(masks), span)
	check(tb, err)
	return sample
}

func valuesOf(t *testing.T, m Measure, span uint64, size int, masks []uint32) []entropy.Nats {
	t.Helper()
	w, err := newWindow(m, span, size)
	check(t, err)
	values, err := w.slide(masks)
	check(t, err)
	return values
}

func TestLikenessOfWorkedValues(t *testing.T) {
	got := valuesOf(t, sampleOf(t, 4, []uint32{0, 0, 1, 2}), 4, 4, []uint32{3, 3, 3, 3, 0, 1, 0, 2, 0, 0, 0, 0})
	want := []float64{66. / 7, 22. / 7, 11. / 7, 11. / 14, 11. / 28, 11. / 28, 33. / 70, 33. / 70, 22. / 35}
	if !slices.EqualFunc(got, want, func(score entropy.Nats, ratio float64) bool { return math.Abs(float64(score)-math.Log(ratio)) < 1e-8 }) {
		t.Errorf("the scores are %v, want the logarithms of %v", got, want)
	}
}

func TestGaugesMatchTheirDefinitionsAndDoNotDrift(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	for _, span := range []uint64{2, 7, 256, 1 << 16, 1 << 32} {
		alphabet, size := randomMasks(rng, 40, span), 1+rng.IntN(200)
		draw := func(n int, from []uint32) []uint32 {
			masks := make([]uint32, n)
			for i := range masks {
				masks[i] = from[rng.IntN(len(from))]
			}
			return masks
		}
		agnentropy := func(masks []uint32) entropy.Nats {
			m, err := entropy.OfFrequencies(counted(masks).Frequencies(), span)
			check(t, err)
			return m.Agnentropy
		}
		sample, masks := draw(300, alphabet[:25]), draw(50000, alphabet)
		for m, definition := range map[Measure]func([]uint32) entropy.Nats{
			Agnentropy: agnentropy,
			Logfreedom: func(window []uint32) entropy.Nats {
				freedom, err := entropy.Logfreedom(counted(window).Frequencies(), span)
				check(t, err)
				return freedom
			},
			sampleOf(t, span, sample): func(window []uint32) entropy.Nats {
				return agnentropy(slices.Concat(sample, window)) - agnentropy(sample) - agnentropy(window)
			},
		} {
			values := valuesOf(t, m, span, size, masks)
			for at := 0; at < len(values); at += 4999 {
				window := masks[at : at+size]
				if want := definition(window); math.Abs(float64(values[at]-want)) > 1e-6 {
					t.Fatalf("%T, span %d: window %d has %v, want %v", m, span, at, values[at], want)
				}
				if fresh := valuesOf(t, m, span, size, window)[0]; values[at] != fresh {
					t.Fatalf("%T, span %d: window %d has drifted from %v to %v", m, span, at, fresh, values[at])
				}
			}
		}
	}
}

func TestHeldOutScoresAWindowAgainstTheRest(t *testing.T) {
	const span, size = 5, 20
	masks := randomMasks(rand.New(rand.NewPCG(17, 18)), 100, span)
	for at, got := range valuesOf(t, sampleOf(t, span, masks).HeldOut(), span, size, masks) {
		rest := sampleOf(t, span, slices.Concat(masks[:at], masks[at+size:]))
		if want := valuesOf(t, rest, span, size, masks[at:at+size])[0]; got != want {
			t.Fatalf("window %d scores %v, want %v", at, got, want)
		}
	}
}

func TestLogTableIsAccurateAtEverySize(t *testing.T) {
	rng := rand.New(rand.NewPCG(15, 16))
	for range 10000 {
		n := 1 + rng.Uint64N(1<<rng.IntN(63))
		if got := float64(logs().of(n).nats()); math.Abs(got-math.Log(float64(n))) > 0x1.01p-32 {
			t.Fatalf("ln %d is %v, want %v", n, got, math.Log(float64(n)))
		}
	}
}

func masksOf(text string) []uint32 {
	masks := make([]uint32, len(text))
	for i := range masks {
		masks[i] = uint32(text[i])
	}
	return masks
}

func TestSearchPrefersOtherTextToARunOfOneByte(t *testing.T) {
	sample := masksOf("The sample and the hidden page share no sentence. They are only written in the same language, " +
		"so they use the same letters about equally often, and that is all that the score can see.")
	page := masksOf("A window slides along the list one mask at a time. Plain English uses few of the values " +
		"that a byte can take, and it uses some of them much more than others.")
	masks := randomMasks(rand.New(rand.NewPCG(3, 4)), 50000, 256)
	copy(masks[10000:], make([]uint32, 2000))
	copy(masks[20000:], slices.Repeat([]uint32{' '}, 2000))
	copy(masks[31234:], page)
	search, err := NewSearch(sampleOf(t, 256, sample), Options{Span: 256, Window: len(page), Regions: 2})
	check(t, err)
	check(t, search.Add(masks))
	if m := search.Matches(); m[0].Start < 31230 || m[0].Start > 31238 || m[0].Score >= 0 || m[1].Score < m[0].Score/4 {
		t.Errorf("the page is at 31234, but the matches are %v", m)
	}
}

func TestSearchAgreesWithBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 12))
	sample := sampleOf(t, 5, []uint32{0, 0, 0, 1, 1, 4})
	for range 100 {
		o := Options{Span: 5, Window: 1 + rng.IntN(20), Regions: 1 + rng.IntN(4), Gap: rng.IntN(3)}
		masks := randomMasks(rng, rng.IntN(1<<rng.IntN(12)), o.Span)
		size := max(1, min(o.Window, len(masks))) // a short stream is scored whole
		var left, want []Match
		for at, score := range valuesOf(t, sample, o.Span, size, masks) {
			left = append(left, Match{uint64(at), size, score})
		}
		for len(want) < o.Regions && len(left) > 0 {
			best := left[0]
			for _, m := range left {
				if m.Score < best.Score {
					best = m
				}
			}
			want = append(want, best)
			left = slices.DeleteFunc(left, func(m Match) bool { return distance(Region{Start: m.Start}, int(best.Start)) < o.Window+o.Gap })
		}
		search, err := NewSearch(sample, o)
		check(t, err)
		check(t, search.Add(masks))
		if got := search.Matches(); !slices.Equal(got, want) {
			t.Fatalf("%+v on %d masks:\ngot  %v\nwant %v", o, len(masks), got, want)
		}
	}
}

// A counter uses every value equally often, which gives it the highest agnentropy.
func TestLogfreedomExposesACounter(t *testing.T) {
	const at = 30000
	masks := randomMasks(rand.New(rand.NewPCG(13, 14)), 60000, 256)
	for i := range 1024 {
		masks[at+i] = uint32(i % 256)
	}
	s, err := NewBy(Logfreedom, Options{Span: 256, Window: 1024, Regions: 1})
	check(t, err)
	check(t, s.Add(masks))
	if lowest := s.Result().Lowest[0]; distance(lowest, at) > 4 {
		t.Errorf("the counter is at %d, but the lowest region is %v", at, lowest)
	}
}

func TestMeasureRefusals(t *testing.T) {
	for name, masks := range map[string][]uint32{"an empty sample": nil, "a mask outside the span": {4}} {
		if _, err := NewSample(counted(masks), 4); err == nil {
			t.Errorf("accepted %s", name)
		}
	}
	for _, m := range []Measure{sampleOf(t, 5, []uint32{1}), Entropy(2)} {
		if _, err := NewBy(m, Options{Span: 4, Window: 1, Regions: 1}); err == nil {
			t.Errorf("accepted a wrong %T", m)
		}
	}
}

func BenchmarkStep(b *testing.B) {
	rng := rand.New(rand.NewPCG(7, 8))
	masks, sample := randomMasks(rng, 1<<21, 256), sampleOf(b, 256, randomMasks(rng, 4096, 64))
	for _, size := range []int{16, 1 << 10, 1 << 20} {
		for i, m := range []Measure{Agnentropy, Logfreedom, sample} {
			b.Run(fmt.Sprintf("window=%d/%s", size, []string{"agnentropy", "logfreedom", "likeness"}[i]), func(b *testing.B) {
				s, err := NewBy(m, Options{Span: 256, Window: size, Regions: 1})
				check(b, err)
				for range max(1, 16*size/len(masks)) { // until its memory has stopped growing
					check(b, s.Add(masks))
				}
				for b.Loop() {
					check(b, s.Add(masks))
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(masks)), "ns/step")
			})
		}
	}
}
