package entropy

import (
	"maps"
	"slices"
)

// Logfreedom measures a list whose masks occur freqs times each. The order of freqs
// does not matter, and zeros may be left out.
//
// Let H(f) be the number of masks below the span that occur f times, including f = 0.
// The number of lists that have the same H is
//
//	Q! · Z! / (Π F! · Π H(f)!)
//
// and logfreedom is its natural logarithm. It is highest for frequencies that are as
// uneven as those of random data. So, unlike the other measures, it is also low for
// a list that is too even to be random, such as a counter.
func Logfreedom(freqs []uint64, span uint64) (Nats, error) {
	masks, err := countMasks(freqs, span)
	if err != nil {
		return 0, err
	}
	populations, present := map[uint64]uint64{}, uint64(0)
	for _, f := range freqs {
		if f > 0 {
			populations[f]++
			present++
		}
	}
	var sum compensatedSum
	sum.add(lnGamma(float64(masks) + 1))
	// Sorting makes the rounding errors the same on every run.
	for _, f := range slices.Sorted(maps.Keys(populations)) {
		h := float64(populations[f])
		sum.add(-h * lnGamma(float64(f)+1))
		sum.add(-lnGamma(h + 1))
	}
	// Z!/H(0)! is the product of the numbers from H(0)+1 up to Z.
	sum.add(lnEnvelope(present, span-present+1))
	return Nats(sum.sum), nil
}
