package superagnentropy

import (
	"math/big"

	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/codec/internal/bignum"
)

// A step divides an interval into levels, skips the lowest floor of them, and keeps
// the next kept. A list has fewer than 2^31 masks, so levels is below 2^32.
type step struct{ floor, kept, levels uint32 }

func bitStep(bit byte) step { return step{floor: uint32(bit), kept: 1, levels: 2} }

// An interval is [b/k, (b+t)/k). Its numbers are never changed once it is built.
type interval struct{ b, t, k *big.Int }

// then returns the part of v that inner would be of [0, 1).
func (v interval) then(inner interval) interval {
	b := bignum.Mul(v.b, inner.k)
	return interval{b.Add(b, bignum.Mul(v.t, inner.b)), bignum.Mul(v.t, inner.t), bignum.Mul(v.k, inner.k)}
}

// intervalOf returns what remains of [0, 1) after some steps. It splits a long run of
// steps in half, because multiplying numbers of equal size takes close to linear
// time in all, while taking one step at a time takes quadratic time.
func intervalOf(steps []step) interval {
	const shortRun = 32
	if half := len(steps) / 2; len(steps) > shortRun {
		return intervalOf(steps[:half]).then(intervalOf(steps[half:]))
	}
	v := interval{big.NewInt(0), big.NewInt(1), big.NewInt(1)}
	var levels, word, skipped big.Int
	for _, s := range steps {
		levels.SetUint64(uint64(s.levels))
		v.b.Mul(v.b, &levels).Add(v.b, skipped.Mul(v.t, word.SetUint64(uint64(s.floor))))
		v.t.Mul(v.t, word.SetUint64(uint64(s.kept)))
		v.k.Mul(v.k, &levels)
	}
	return v
}

// canonicalCode returns the shortest, then least, bits whose cell lies inside v.
func (v interval) canonicalCode() codec.Code {
	// At this many bits the interval is between 2 and 8 cells wide, so at least one
	// cell fits. The cells from first up to end are the ones that do.
	finest, one := v.k.BitLen()-v.t.BitLen()+2, big.NewInt(1)
	first, end := new(big.Int).Lsh(v.b, uint(finest)), new(big.Int).Add(v.b, v.t)
	first = bignum.Quo(first.Add(first, v.k).Sub(first, one), v.k)
	end = bignum.Quo(end.Lsh(end, uint(finest)), v.k)

	// Dropping a bit doubles the cell. Try the widest cell that could fit first.
	for dropped := uint(2); ; dropped-- {
		a := new(big.Int).Add(first, big.NewInt(1<<dropped-1))
		if a.Rsh(a, dropped).Cmp(new(big.Int).Rsh(end, dropped)) < 0 {
			n := finest - int(dropped)
			code := codec.Code{Bytes: make([]byte, (n+7)/8), Bits: n}
			for i := range n {
				code.Bytes[i/8] |= byte(a.Bit(n-1-i)) << (i % 8)
			}
			return code
		}
	}
}
