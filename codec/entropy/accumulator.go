package entropy

import (
	"math"
	"math/bits"

	"github.com/cockroachdb/errors"
)

// An Accumulator measures a list while masks are added to it and removed from it. Every
// operation takes constant time on average.
//
// It does not drift: its sums are integers, and removing a mask subtracts exactly what
// adding it added. So the same frequencies always give exactly the same measures.
type Accumulator struct {
	span, masks uint64
	counter     Counter
	lnT, fLnF   fixedSum // Σ ln F! and Σ F ln F
	steps       []step   // the step from f−1 to f, by f

	// lnK caches ln K for a list of lnKMasks masks. It stays valid while a window slides.
	lnK      float64
	lnKMasks uint64
}

// NewAccumulator returns an empty list of masks below span.
func NewAccumulator(span uint64) (*Accumulator, error) {
	if err := checkSpan(span); err != nil {
		return nil, err
	}
	return &Accumulator{span: span, steps: []step{{}}}, nil
}

// Add puts a mask in the list. It fails if the mask is not below the span.
func (a *Accumulator) Add(mask uint32) error {
	if uint64(mask) >= a.span {
		return errors.Newf("mask %d is not below the span, %d", mask, a.span)
	}
	s := a.step(a.counter.Frequency(mask) + 1)
	a.counter.increment(mask)
	a.masks++
	a.lnT.add(s.lnT)
	a.fLnF.add(s.fLnF)
	return nil
}

// Remove takes one occurrence of a mask out. It fails if there is none.
func (a *Accumulator) Remove(mask uint32) error {
	f := a.counter.Frequency(mask)
	if f == 0 {
		return errors.Newf("mask %d is not in the list", mask)
	}
	s := a.step(f)
	a.counter.decrement(mask)
	a.masks--
	a.lnT.subtract(s.lnT)
	a.fLnF.subtract(s.fLnF)
	return nil
}

// Agnentropy returns the agnentropy alone, which is faster than calling Measures.
func (a *Accumulator) Agnentropy() Nats {
	if a.lnKMasks != a.masks {
		a.lnK, a.lnKMasks = lnEnvelope(a.masks, a.span), a.masks
	}
	return Nats(a.lnK - a.lnT.float())
}

// Measures returns the entropies of the list as it stands.
func (a *Accumulator) Measures() Measures {
	q := float64(a.masks)
	return Measures{
		Masks:      a.masks,
		Span:       a.span,
		Raw:        raw(a.masks, a.span),
		Shannon:    Nats(max(0, q*math.Log(max(q, 1))-a.fLnF.float())),
		Agnentropy: a.Agnentropy(),
	}
}

// A step is what the two sums gain when a frequency rises by one.
type step struct{ lnT, fLnF uint64 }

// cachedSteps bounds the cache at 16 MiB.
const cachedSteps = 1 << 20

func (a *Accumulator) step(f uint64) step {
	if f < uint64(len(a.steps)) {
		return a.steps[f]
	}
	return a.newStep(f)
}

// newStep computes the step from f−1 to f. Frequencies rise one at a time, so
// the first f missing from the cache is always the next.
func (a *Accumulator) newStep(f uint64) step {
	var s step
	if f > 1 {
		ln, before := math.Log(float64(f)), float64(f-1)
		s = step{toFixed(ln), toFixed(ln + before*math.Log1p(1/before))}
	}
	if f < cachedSteps {
		a.steps = append(a.steps, s)
	}
	return s
}

// fixedSum is a 128-bit sum of values with 56 fraction bits.
type fixedSum struct{ hi, lo uint64 }

func toFixed(x float64) uint64 { return uint64(x * 0x1p56) }

func (s *fixedSum) add(x uint64) {
	var carry uint64
	s.lo, carry = bits.Add64(s.lo, x, 0)
	s.hi += carry
}

func (s *fixedSum) subtract(x uint64) {
	var borrow uint64
	s.lo, borrow = bits.Sub64(s.lo, x, 0)
	s.hi -= borrow
}

func (s *fixedSum) float() float64 {
	// Signed conversions need no branch.
	return float64(int64(s.hi))*0x1p8 + float64(int64(s.lo>>1))*0x1p-55
}
