package mempool

import (
	"cmp"
	"math"
	"math/bits"
)

// total is a 128-bit number. Sums and products of amounts need it, since a
// sender can choose amounts that overflow 64 bits.
type total struct{ high, low uint64 }

func product(amount uint64, factor int) total {
	high, low := bits.Mul64(amount, uint64(factor))
	return total{high, low}
}

func (t total) plus(amount uint64) total {
	low, carry := bits.Add64(t.low, amount, 0)
	return total{t.high + carry, low}
}

func (t total) minus(amount uint64) total {
	low, borrow := bits.Sub64(t.low, amount, 0)
	return total{t.high - borrow, low}
}

func (t total) compare(other total) int {
	if t.high != other.high {
		return cmp.Compare(t.high, other.high)
	}
	return cmp.Compare(t.low, other.low)
}

// capped returns the number, or the greatest uint64 if it is greater.
func (t total) capped() uint64 {
	if t.high > 0 {
		return math.MaxUint64
	}
	return t.low
}
