package scan

import (
	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/entropy"
)

// A Sample is a list of masks that windows are compared with. It is safe for
// concurrent use.
//
// As a [Measure], it gives a window W the score X(S+W) − X(S) − X(W), where X is
// agnentropy, S is the sample and S+W is the two lists joined. The score is what it
// costs to code them together rather than apart, so the lowest score is the best
// match. Below 0, the sample's frequencies help to predict the window.
//
// Subtracting X(W) is what keeps a run of zeros from matching every sample: such a run
// is cheap to code after anything, but it is cheaper still on its own.
//
// The score ignores the order of the masks. Leidich's papers name a search tool,
// Agnentro Find, but give no formula, so this one is our choice.
type Sample struct {
	span, masks uint64

	// A mask below arraySpan is its own slot. Each larger mask of the sample has a slot
	// after those, and all the larger masks that it lacks share the slot arraySpan.
	frequencies []uint64          // by slot
	largeSlots  map[uint32]uint32 // counted from arraySpan
}

// NewSample returns the sample whose masks, each below span, are those counted.
func NewSample(counted *entropy.Counter, span uint64) (*Sample, error) {
	present := counted.Masks()
	if len(present) == 0 {
		return nil, errors.New("the sample is empty")
	}
	if largest := present[len(present)-1]; uint64(largest) >= span {
		return nil, errors.Newf("mask %d of the sample is not below the span, %d", largest, span)
	}
	measures, err := entropy.OfFrequencies(counted.Frequencies(), span)
	if err != nil {
		return nil, err
	}
	s := &Sample{span: span, masks: measures.Masks, frequencies: make([]uint64, min(span, arraySpan+1)), largeSlots: map[uint32]uint32{}}
	for _, mask := range present {
		if mask >= arraySpan {
			s.largeSlots[mask] = uint32(len(s.frequencies) - arraySpan)
			s.frequencies = append(s.frequencies, 0)
		}
		s.frequencies[s.slot(mask)] = counted.Frequency(mask)
	}
	return s, nil
}

// Masks returns the length of the sample.
func (s *Sample) Masks() uint64 { return s.masks }

func (s *Sample) slot(mask uint32) uint32 {
	if mask < arraySpan {
		return mask
	}
	return arraySpan + s.largeSlots[mask]
}

func (s *Sample) newGauge(span uint64) (gauge, error) { return s.newLikenessGauge(span) }

func (s *Sample) newLikenessGauge(span uint64) (*likenessGauge, error) {
	if span != s.span {
		return nil, errors.Newf("the scan has the span %d, but the sample has %d", span, s.span)
	}
	return &likenessGauge{Sample: s, ln: logs(), counts: make([]uint32, len(s.frequencies))}, nil
}

// A likenessGauge tracks a window's score against a sample.
//
// Think of coding the window after the sample, and of coding it alone. Its mask number
// j, counted from 0, has Z+|S|+j levels in the first case and Z+j in the second. If
// that mask occurs s times in the sample and for the wth time in the window, it owns
// s+w levels in the first case and w in the second. So it adds
//
//	ln((Z+|S|+j) / (Z+j)) − ln((s+w) / w)
//
// to the score. The first term depends only on the window's length.
type likenessGauge struct {
	*Sample
	ln     *logTable
	length uint64
	counts []uint32 // of the window's masks, by slot
	score  fixed
}

func (g *likenessGauge) add(mask uint32) {
	slot := g.slot(mask)
	g.counts[slot]++
	w := uint64(g.counts[slot])
	g.score += g.ln.of(g.span+g.masks+g.length) - g.ln.of(g.span+g.length) - g.ln.of(g.frequencies[slot]+w) + g.ln.of(w)
	g.length++
}

func (g *likenessGauge) replace(leaving, joining uint32) entropy.Nats {
	ln, counts, out, in := g.ln, g.counts, g.slot(leaving), g.slot(joining)
	left := uint64(counts[out])
	counts[out]--
	counts[in]++
	joined := uint64(counts[in])
	g.score += ln.of(g.frequencies[out]+left) - ln.of(left) - ln.of(g.frequencies[in]+joined) + ln.of(joined)
	return g.value()
}

func (g *likenessGauge) value() entropy.Nats { return g.score.nats() }

// HeldOut returns a measure for scanning the sample itself. It scores each window
// against the rest of the sample, and so shows what scores to expect from new data of
// the same kind. Against the whole sample, which includes it, a window scores too well.
// The values are meaningless for any other stream.
func (s *Sample) HeldOut() Measure { return heldOut{s} }

type heldOut struct{ sample *Sample }

func (h heldOut) newGauge(span uint64) (gauge, error) {
	g, err := h.sample.newLikenessGauge(span)
	return heldOutGauge{g}, err
}

// A heldOutGauge is a likenessGauge in which every mask that joins the window leaves
// the sample. So Z+|S|+j becomes Z+|S|−1−j, and s+w becomes s−w+1.
type heldOutGauge struct{ *likenessGauge }

func (g heldOutGauge) saving(slot uint32) fixed {
	w := uint64(g.counts[slot])
	return g.ln.of(g.frequencies[slot]-w+1) - g.ln.of(w)
}

func (g heldOutGauge) add(mask uint32) {
	g.counts[g.slot(mask)]++
	g.score += g.ln.of(g.span+g.masks-1-g.length) - g.ln.of(g.span+g.length) - g.saving(g.slot(mask))
	g.length++
}

func (g heldOutGauge) replace(leaving, joining uint32) entropy.Nats {
	out, in := g.slot(leaving), g.slot(joining)
	g.score += g.saving(out)
	g.counts[out]--
	g.counts[in]++
	g.score -= g.saving(in)
	return g.value()
}

// A Match is a window that a [Search] found.
type Match struct {
	Start uint64 // the index of its first mask
	Masks int    // its length
	Score entropy.Nats
}

// A Search finds the windows of a stream that are most like a sample.
type Search struct{ scanner *Scanner }

// NewSearch returns a search for the o.Regions best matches of a sample.
func NewSearch(sample *Sample, o Options) (*Search, error) {
	scanner, err := NewBy(sample, o)
	if err != nil {
		return nil, err
	}
	scanner.regions.kinds = 1
	return &Search{scanner}, nil
}

// Add slides the window over the next masks, as [Scanner.Add] does.
func (s *Search) Add(masks []uint32) error { return s.scanner.Add(masks) }

// Matches returns the best windows so far, best first. No two of them overlap. A
// stream that is shorter than the window, but not empty, is scored as a whole.
func (s *Search) Matches() []Match {
	w := s.scanner.window
	if n := len(w.ring); n > 0 && n < w.size {
		return []Match{{0, n, w.gauge.value()}}
	}
	var matches []Match
	for _, r := range s.scanner.regions.choose()[low] {
		matches = append(matches, Match{r.Start, w.size, r.Agnentropy})
	}
	return matches
}

// Profile returns the scores of all the windows so far, as in a [Result].
func (s *Search) Profile() []Stretch { return s.scanner.profile.summary() }
