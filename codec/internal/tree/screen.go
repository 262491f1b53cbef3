package tree

import (
	"cmp"
	"math"
	"math/big"
	"math/bits"
	"slices"
)

// A few bytes can declare millions of masks, and decoding that many takes half a
// minute. This file finds out at a cost that follows the number of bits whether
// they can be a code at all.
//
// Each mask narrows the interval, and a code's cell must fit inside the last one. So
// decoding can stop as soon as the interval is narrower than the cell. Random junk
// gets there after about as many masks as it has bits for, and decoding a prefix of
// the list shows it.
//
// Junk such as a repeated byte decodes to long stretches of one mask, which narrow
// the interval very slowly. A second method skips over a stretch in one step. While
// a mask repeats, its floor d and the number c of other levels stay the same, and
// the interval shrinks towards the point that lies d/c of the way through it. After
// r repeats its width has been multiplied by
//
//	f·(f+1)···(f+r−1) / ((f+c)·(f+c+1)···(f+c+r−1))
//
// in which all but at most c factors cancel.

const (
	// minScreened masks decode in about a tenth of a second anyway.
	minScreened = 1 << 17
	// guardBits absorb the rounding of skipStretches, which after s steps is below
	// (2s)² units of the last place.
	guardBits = 128
	// wordsPerMask limits skipStretches to a few percent of the time of a whole decode.
	wordsPerMask = 64
)

// Screen bounds the length of the canonical code of q masks below z that a string of
// n bits starts with, if it starts with one. read returns those bits as a number.
// Where no cheap bound is found, the bounds are 0 and math.MaxInt.
func Screen(read func() *big.Int, n, q int, z uint64) (least, most int) {
	count := 2*n/bits.Len64(z-1) + 64 // twice the random masks that n bits could hold
	if q < minScreened || count > q/8 {
		return 0, math.MaxInt
	}
	a := read()
	for first := true; count <= q/8; first, count = false, 4*count {
		prefix := NewDecoder(count, z, 1, nil).Decode(a, n)
		if least = prefix.plan.root.k.BitLen() - prefix.whole.t.BitLen(); least > n {
			break
		}
		if first {
			if length, found := skipStretches(a, n, q, z, wordsPerMask*q); found {
				return length - 1, length + 3
			}
		}
	}
	return least, math.MaxInt
}

// skipStretches returns about how many bits the interval of the list that owns a/2ⁿ
// needs, or more than n+1 as soon as that is sure. It gives up after budget operations
// on words, as it must on a list that changes often.
//
// It works in fixed point, and follows the middle of the cell. If the bits start with
// a canonical code, that point is half a cell away from every interval's ends, so
// rounding cannot lead to a wrong mask.
func skipStretches(a *big.Int, n, q int, z uint64, budget int) (length int, found bool) {
	one := big.NewInt(1)
	width := new(big.Int).Lsh(one, uint(n+guardBits))
	offset := new(big.Int).Lsh(a, guardBits) // of the point, from the interval's low end
	offset.SetBit(offset, guardBits-1, 1)

	var seen stretchTally
	var level, narrowed, moved big.Int
	lastMask, repeats := uint64(0), 1
	for j := 0; j < q; {
		levels := z + uint64(j)
		level.Quo(level.Mul(offset, new(big.Int).SetUint64(levels)), width)
		mask, floor, frequency := seen.owner(level.Uint64())
		if mask != lastMask {
			lastMask, repeats = mask, 1
		}
		repeats = min(repeats, q-j)
		others := levels - frequency
		factors := int64(min(uint64(repeats), others))
		last := int64(levels) + int64(repeats) - 1
		below := new(big.Int).MulRange(last-factors+1, last)
		if budget -= (len(width.Bits())+64)*(len(below.Bits())+4) + len(seen); budget < 0 {
			return 0, false
		}
		narrowed.MulRange(int64(frequency), int64(frequency)+factors-1)
		narrowed.Quo(narrowed.Mul(&narrowed, width), below)
		moved.Mul(moved.Sub(width, &narrowed), new(big.Int).SetUint64(floor))
		moved.Sub(offset, moved.Quo(&moved, new(big.Int).SetUint64(others)))

		inside := moved.Sign() >= 0 && moved.Cmp(&narrowed) < 0
		if !inside && repeats > 1 {
			repeats /= 2 // The stretch is shorter than this.
			continue
		}
		if !inside || narrowed.BitLen() < guardBits {
			return n + 2, true // The cell lies across an end of the interval.
		}
		width.Set(&narrowed)
		offset.Set(&moved)
		seen.add(mask, uint64(repeats))
		j, repeats = j+repeats, 2*repeats
	}
	return n + guardBits + 1 - width.BitLen(), true
}

// A stretchTally counts masks many at a time. It is sorted by mask.
type stretchTally []maskCount

type maskCount struct{ mask, count uint64 }

// owner returns the mask that owns a level, with its floor and frequency.
func (t stretchTally) owner(level uint64) (mask, floor, frequency uint64) {
	var smaller uint64
	for _, seen := range t {
		if floor = seen.mask + smaller; level < floor {
			break
		} else if level <= floor+seen.count {
			return seen.mask, floor, seen.count + 1
		}
		smaller += seen.count
	}
	return level - smaller, level, 1
}

func (t *stretchTally) add(mask, count uint64) {
	i, present := slices.BinarySearchFunc(*t, mask, func(seen maskCount, mask uint64) int { return cmp.Compare(seen.mask, mask) })
	if !present {
		*t = slices.Insert(*t, i, maskCount{mask: mask})
	}
	(*t)[i].count += count
}
