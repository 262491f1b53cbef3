// Package entropy measures how much information a list of masks holds: its raw
// entropy, its Shannon entropy, its agnentropy and its logfreedom. They come from
// Russell Leidich's "Introduction to Agnentropy" (2017).
//
// A list has Q masks, each below a span Z, and mask M occurs F(M) times. All
// four measures depend on those numbers alone, and are totals for the list.
package entropy

import (
	"io"
	"math"

	"github.com/cockroachdb/errors"
)

const (
	maxSpan  = 1 << 32
	maxMasks = 1 << 56 // keeps every size in bits inside a uint64
)

// Nats is an amount of information in natural units.
type Nats float64

// Bits converts n to bits.
func (n Nats) Bits() float64 { return float64(n) / math.Ln2 }

// Measures holds the entropies of one list. All are zero for an empty list.
// Their last digits may differ between platforms; those of [Bound] do not.
type Measures struct {
	Masks uint64 // Q
	Span  uint64 // Z

	// Raw is Q ln Z, the size of the list when nothing is known about it.
	Raw Nats
	// Shannon is Q ln Q − Σ F ln F. It leaves out the cost of the frequencies.
	Shannon Nats
	// Agnentropy is ln (Q+Z−1)! − ln (Z−1)! − Σ ln F!. The agnentropic code
	// is at least this long, and less than 2 bits longer.
	Agnentropy Nats
}

// OfBytes measures data as a list of bytes, with a span of 256.
func OfBytes(data []byte) Measures {
	var freqs [256]uint64
	countBytes(&freqs, data)
	return measure(freqs[:], uint64(len(data)), 256)
}

// OfReader measures all that r yields as a list of bytes, with a span of 256,
// in constant memory. Use a [Counter] for a stream of wider masks.
func OfReader(r io.Reader) (Measures, error) {
	var c Counter
	if _, err := c.ReadFrom(r); err != nil {
		return Measures{}, err
	}
	return OfFrequencies(c.Frequencies(), 256)
}

// OfFrequencies measures a list whose masks occur freqs times each. The order
// of freqs does not matter, and zeros may be left out.
func OfFrequencies(freqs []uint64, span uint64) (Measures, error) {
	masks, err := countMasks(freqs, span)
	if err != nil {
		return Measures{}, err
	}
	return measure(freqs, masks, span), nil
}

func measure(freqs []uint64, masks, span uint64) Measures {
	var shannon, lnT compensatedSum
	for _, f := range freqs {
		if f > 0 {
			// Summing F ln(Q/F) avoids subtracting two large, nearly equal numbers.
			shannon.add(float64(f) * math.Log1p(float64(masks-f)/float64(f)))
			lnT.add(lnGamma(float64(f) + 1))
		}
	}
	return Measures{
		Masks:      masks,
		Span:       span,
		Raw:        raw(masks, span),
		Shannon:    Nats(shannon.sum),
		Agnentropy: Nats(lnEnvelope(masks, span) - lnT.sum),
	}
}

// countMasks returns the sum of freqs, after checking that they fit the span.
func countMasks(freqs []uint64, span uint64) (uint64, error) {
	if err := checkSpan(span); err != nil {
		return 0, err
	}
	var masks, distinct uint64
	for _, f := range freqs {
		if f > maxMasks-masks {
			return 0, errors.New("the frequencies sum to more than 2^56")
		}
		masks += f
		distinct += min(f, 1)
	}
	if distinct > span {
		return 0, errors.WithHint(
			errors.Newf("%d different masks do not fit a span of %d", distinct, span),
			"Use a span above the largest mask.")
	}
	return masks, nil
}

func checkSpan(span uint64) error {
	if span < 2 || span > maxSpan {
		return errors.Newf("span %d is not between 2 and 2^32", span)
	}
	return nil
}

func raw(masks, span uint64) Nats {
	return Nats(float64(masks) * math.Log2(float64(span)) * math.Ln2)
}

// lnEnvelope returns ln K, where K = Z·(Z+1)·…·(Z+Q−1).
func lnEnvelope(masks, span uint64) float64 {
	q, z := float64(masks), float64(span)
	if span < 256 {
		return lnGamma(q+z) - lnGamma(z)
	}
	// For a large span the two log-gammas are nearly equal, and their difference would
	// lose most of its digits. So subtract their Stirling series term by term.
	tail := func(x float64) float64 { return (1.0/12 - 1/(360*x*x)) / x }
	return (z-0.5)*math.Log1p(q/z) + q*(math.Log(q+z)-1) + (tail(q+z) - tail(z))
}

func lnGamma(x float64) float64 {
	y, _ := math.Lgamma(x)
	return y
}

// compensatedSum is Kahan's summation, which keeps a sum over millions of
// frequencies as accurate as one of its terms.
type compensatedSum struct{ sum, excess float64 }

func (s *compensatedSum) add(x float64) {
	x -= s.excess
	next := s.sum + x
	s.sum, s.excess = next, (next-s.sum)-x
}
