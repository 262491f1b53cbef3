package fftcode

import (
	"math"
	"math/big"
)

// The T of the first n masks is the product of the factorials of the 256
// counts. So its logarithm, and the exponent of each prime in it, are sums
// f(c₀) + … + f(c₂₅₅) over the counts. This file predicts those sums for a random
// list. A poor prediction costs only speed: it makes U longer than it need be,
// or makes the encoder skip more lists.

// A forecast knows which factors the T of nearly every random list has.
type forecast struct {
	margin    float64 // in standard deviations
	primes    []int
	exponents [][]float64 // exponents[i][c] is that of primes[i] in c!
	log2      []float64   // log2[c] is log₂ c!
	taken     []int       // taken[i] is the exponent of primes[i] in G so far
}

func newForecast(q int, margin float64) *forecast {
	counts := len(countDistribution(q))
	f := &forecast{margin: margin, log2: make([]float64, counts)}
	for c := 2; c < counts; c++ {
		f.log2[c] = f.log2[c-1] + math.Log2(float64(c))
		if !big.NewInt(int64(c)).ProbablyPrime(0) {
			continue
		}
		exponents := make([]float64, counts)
		for n := c; n < counts; n++ {
			exponents[n] = float64(n/c) + exponents[n/c] // Legendre's formula
		}
		f.primes, f.exponents, f.taken = append(f.primes, c), append(f.exponents, exponents), append(f.taken, 0)
	}
	return f
}

// advance moves G on to the first n masks. It returns the factor by which G
// has grown, and a bound on the bits of U = T/G.
func (f *forecast) advance(n int) (growth *big.Int, uBits int) {
	distribution := countDistribution(n)
	growth = big.NewInt(1)
	logT := sumOverCounts(f.log2, distribution)
	logU := logT.mean + (f.margin+1)*logT.deviation
	for i, p := range f.primes {
		exponent := sumOverCounts(f.exponents[i], distribution).lowerBound(f.margin)
		if p == 2 {
			exponent -= exponent % limbBits // so that dividing by this power drops whole limbs
		}
		if more := exponent - f.taken[i]; more > 0 {
			growth.Mul(growth, new(big.Int).Exp(big.NewInt(int64(p)), big.NewInt(int64(more)), nil))
			f.taken[i] = exponent
		}
		logU -= float64(f.taken[i]) * math.Log2(float64(p))
	}
	return growth, int(logU) + 1
}

// leastBitsOfT returns a length that the T of the first n masks nearly always reaches.
func (f *forecast) leastBitsOfT(n int) int {
	return sumOverCounts(f.log2, countDistribution(n)).lowerBound(f.margin + 1)
}

// countDistribution returns the probability that a given value occurs c times
// among n random masks, for every c that is not negligible.
func countDistribution(n int) []float64 {
	mean := float64(n) / span
	p := make([]float64, int(mean+8*math.Sqrt(mean))+8)
	p[0] = math.Pow(1-1.0/span, float64(n))
	for c := 1; c < len(p); c++ {
		p[c] = p[c-1] * float64(max(n-c+1, 0)) / float64(c*(span-1))
	}
	return p
}

// moments describe a random number. Its skew is its third central moment over its variance.
type moments struct{ mean, deviation, skew float64 }

// sumOverCounts returns the moments of the sum of f over the 256 counts.
//
// The counts always add up to the same total, so the part of f that is linear
// in c adds nothing to the spread. What is left is nearly independent from one
// count to the next.
func sumOverCounts(f, distribution []float64) moments {
	var meanC, meanF, varianceC, covariance, second, third float64
	for c, p := range distribution {
		meanC += p * float64(c)
		meanF += p * f[c]
	}
	for c, p := range distribution {
		d := float64(c) - meanC
		varianceC += p * d * d
		covariance += p * d * (f[c] - meanF)
	}
	slope := covariance / varianceC
	for c, p := range distribution {
		rest := f[c] - meanF - slope*(float64(c)-meanC)
		second += p * rest * rest
		third += p * rest * rest * rest
	}
	return moments{mean: span * meanF, deviation: math.Sqrt(span * second), skew: third / max(second, math.SmallestNonzeroFloat64)}
}

// lowerBound returns a whole number that the sum falls short of about as rarely
// as a normal variable falls z standard deviations short of its mean.
func (m moments) lowerBound(z float64) int {
	// This is the Cornish-Fisher correction for a long lower tail. It fades out
	// for a sum that hardly varies at all.
	tail := (z*z - 1) / 6 * min(m.skew, 0) * min(20*m.deviation, 1)
	return int(max(m.mean-z*m.deviation+tail+0.5, 0))
}
