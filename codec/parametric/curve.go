// Package parametric finds, in one pass over some data, what an adaptive binary
// coder would spend on it at every adaptation rate, and codes it at the best one.
//
// The idea is from Shelwien's post "Parametric approximation of entropy(rate) function".
// Its polynomials in the rate are unstable, so this package interpolates instead.
// The cost is a smooth function of the rate's logarithm, so a few dozen samples fix it.
// A [Fitter] runs the model at that many rates side by side, and fits a polynomial
// through their costs. The rates are Chebyshev nodes, which lie closer together at the
// ends of the range and so keep the polynomial from oscillating.
package parametric

import (
	"math"
	"slices"

	"github.com/cockroachdb/errors"
)

// The rates that a [Curve] covers, and that [Encode] takes.
const (
	MinRate = 0x1p-12
	MaxRate = 0.5
)

// A Model predicts bits, high bit first, with counters. A counter holds the
// probability of a 0, at first ½. After each bit it moves towards 1−Noise for a 0, or
// towards Noise for a 1. The rate is the fraction of the distance that it moves.
type Model struct {
	// Noise keeps probabilities away from 0 and 1. It is from 2^−15 to ¼; 0.001 serves well.
	Noise float64
	// ByteContext gives each bit a counter for every value of the earlier bits of
	// its byte, and so learns the bytes' frequencies. Otherwise all bits share one.
	ByteContext bool
}

const minNoise, maxNoise = 0x1p-15, 0.25

func (m Model) check() error {
	if !(m.Noise >= minNoise && m.Noise <= maxNoise) {
		return errors.WithHint(errors.Newf("noise %v is not between 2^-15 and 1/4", m.Noise), "Try 0.001.")
	}
	return nil
}

// contextMask picks a counter from a byte's earlier bits, which follow a leading 1.
func (m Model) contextMask() int {
	if m.ByteContext {
		return 0xff
	}
	return 0
}

func checkRate(rate float64) error {
	if !(rate >= MinRate && rate <= MaxRate) {
		return errors.Newf("rate %v is not between 2^-12 and 1/2", rate)
	}
	return nil
}

// A Fitter builds the curve of the bytes written to it, in constant memory.
type Fitter struct {
	model Model
	rates []float64
	zeros []float64 // the counters, by context and then by rate

	// The likelihood at each rate is product × 2^exponent. Keeping it so avoids
	// taking a logarithm for every bit.
	products  []float64
	exponents []int64
	unscaled  int // bytes since the products were last brought back to [½, 1)
}

// NewFitter returns a Fitter that runs the model at the given number of rates, from 2
// to 256. Time grows with that number, and 32 give at least about four correct digits.
func NewFitter(m Model, nodes int) (*Fitter, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	if nodes < 2 || nodes > 256 {
		return nil, errors.Newf("%d nodes is not between 2 and 256", nodes)
	}
	f := &Fitter{
		model:     m,
		zeros:     slices.Repeat([]float64{0.5}, (m.contextMask()+1)*nodes),
		products:  slices.Repeat([]float64{1}, nodes),
		exponents: make([]int64, nodes),
	}
	for i := range nodes {
		f.rates = append(f.rates, rateAt(math.Cos(nodeAngle(i, nodes))))
	}
	return f, nil
}

// Write takes more bytes. It never fails.
func (f *Fitter) Write(data []byte) (int, error) {
	// Eight bytes at the least probability, 2^−15 a bit, cannot underflow.
	const safeBytes = 8
	n, mask := len(f.rates), f.model.contextMask()
	rates, products := f.rates, f.products[:n]
	for _, b := range data {
		for shift := 7; shift >= 0; shift-- {
			zeros := f.zeros[((0x100|int(b))>>(shift+1)&mask)*n:][:n]
			bit := float64(b >> shift & 1)
			sign := 1 - 2*bit
			target := bit*f.model.Noise + (1-bit)*(1-f.model.Noise)
			for i, p := range zeros {
				products[i] *= bit + sign*p
				zeros[i] = p + rates[i]*(target-p)
			}
		}
		if f.unscaled++; f.unscaled == safeBytes {
			for i, product := range products {
				fraction, exponent := math.Frexp(product)
				products[i], f.exponents[i] = fraction, f.exponents[i]+int64(exponent)
			}
			f.unscaled = 0
		}
	}
	return len(data), nil
}

// Curve returns the curve of the bytes so far.
func (f *Fitter) Curve() Curve {
	n := len(f.rates)
	coefficients := make([]float64, n)
	for i, product := range f.products {
		cost := -math.Log2(product) - float64(f.exponents[i])
		for k := range coefficients {
			coefficients[k] += 2 / float64(n) * cost * math.Cos(float64(k)*nodeAngle(i, n))
		}
	}
	coefficients[0] /= 2
	return Curve{coefficients}
}

func nodeAngle(i, nodes int) float64 { return math.Pi * (float64(i) + 0.5) / float64(nodes) }

// The curve's own variable runs from −1 to 1 as log₂ of the rate runs from −12 to −1.
const middleLog, halfRangeLog = -6.5, 5.5

func rateAt(x float64) float64 { return math.Exp2(middleLog + halfRangeLog*x) }

// A Curve gives the cost of some data as a function of the rate.
type Curve struct{ chebyshev []float64 }

// Bits returns the cost at a rate from MinRate to MaxRate. It never extrapolates.
func (c Curve) Bits(rate float64) (float64, error) {
	if err := checkRate(rate); err != nil {
		return 0, err
	}
	return c.at((math.Log2(rate) - middleLog) / halfRangeLog), nil
}

// at sums the series by Clenshaw's recurrence.
func (c Curve) at(x float64) float64 {
	var next, afterNext float64
	for _, coefficient := range slices.Backward(c.chebyshev) {
		next, afterNext = coefficient+2*x*next-afterNext, next
	}
	return next - x*afterNext
}

// Best returns the rate with the least cost, and that cost in bits.
func (c Curve) Best() (rate, bits float64) {
	// The curve may have several dips, so search all of it before closing in.
	const points = 512
	best, bits := -1.0, c.at(-1)
	for step := 2.0 / points; step > 1e-9; step /= points {
		around := best
		for i := -points; i <= points; i++ {
			x := max(-1, min(1, around+float64(i)*step))
			if cost := c.at(x); cost < bits {
				best, bits = x, cost
			}
		}
	}
	return max(MinRate, min(MaxRate, rateAt(best))), bits
}
