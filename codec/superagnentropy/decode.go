package superagnentropy

import (
	"math"
	"math/big"
	"math/bits"
	"slices"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/codec/internal/bignum"
	"github.com/agnode/agnode/codec/logplex"
)

// A code stands for a point in [0, 1). To decode a step is to find which levels hold
// the point, and then to rescale the point so that those levels become [0, 1).
// Rescaling a point of n bits at every step would take quadratic time.
//
// But the early steps depend only on the point's leading bits. So the decoder works
// with bounds on the point, and takes a step only if both bounds agree on it. It
// rounds the bounds outwards to half their bits, decodes all that those bits settle,
// and rescales the precise bounds once for all of those steps together. It repeats
// that until nothing more is settled. The recursion ends in 64-bit arithmetic.
//
// Rounding outwards can make a step wait for more precise bounds, but can never
// cause a wrong step.

// bounds says that the point lies in [low/2^scale, (low+width)/2^scale).
type bounds struct {
	low, width *big.Int
	scale      int
}

// guardBits is how many bits of the width are kept, so that rounding hardly widens it.
const guardBits = 64

// middleOf returns the middle half of the code's cell. The whole cell of a valid code
// lies inside its list's interval, and the two outer quarters leave room for rounding.
func middleOf(code []byte) bounds {
	number := make([]byte, len(code), len(code)+1+guardBits/8)
	for i, b := range code {
		number[i] = bits.Reverse8(b)
	}
	number = append(append(number, 0x40), make([]byte, guardBits/8)...)
	return bounds{new(big.Int).SetBytes(number), new(big.Int).Lsh(big.NewInt(0x80), guardBits), 8 * len(number)}
}

// known returns how many leading bits of the point the bounds give, roughly.
func (p bounds) known() int { return p.scale - p.width.BitLen() }

// rounded returns bounds at a smaller scale that contain p.
func (p bounds) rounded(scale int) bounds {
	shift := uint(p.scale - scale)
	return widened(new(big.Int).Rsh(p.low, shift), new(big.Int).Rsh(p.width, shift), scale)
}

// rescaled returns the position of p within v, which must contain it.
func (p bounds) rescaled(v interval) bounds {
	low, width := bignum.Mul(p.low, v.k), bignum.Mul(p.width, v.k)
	low.Sub(low, new(big.Int).Lsh(v.b, uint(p.scale)))
	shift := uint(max(0, width.BitLen()-v.t.BitLen()-guardBits))
	return widened(bignum.Quo(low.Rsh(low, shift), v.t), bignum.Quo(width.Rsh(width, shift), v.t), p.scale-int(shift))
}

// widened makes up for a low and a width that were both rounded down.
func widened(low, width *big.Int, scale int) bounds {
	room := new(big.Int).Lsh(big.NewInt(1), uint(scale))
	if room.Sub(room, low); width.Add(width, big.NewInt(2)).Cmp(room) > 0 {
		width = room
	}
	return bounds{low, width, scale}
}

// levels returns the lowest and the highest of n levels that may hold the point.
func (p bounds) levels(n uint32) (lowest, highest uint32) {
	factor := big.NewInt(int64(n))
	low, end := new(big.Int).Mul(p.low, factor), new(big.Int).Add(p.low, p.width)
	end.Mul(end, factor).Sub(end, big.NewInt(1))
	return uint32(low.Rsh(low, uint(p.scale)).Uint64()), uint32(end.Rsh(end, uint(p.scale)).Uint64())
}

type decoder struct {
	seen  *tally
	masks []uint32
	limit int

	// After a NEW, spelling collects the bits of the logplex.
	inLogplex bool
	spelling  [8]byte
	spelled   int

	ended bool
	err   error
}

func (d *decoder) stopped() bool { return d.ended || d.err != nil }

// decodeWithin takes every step that p settles, and returns their interval. Its
// numbers are nil if there was no such step, or if the decoder has failed.
func (d *decoder) decodeWithin(p bounds) interval {
	var parts []interval
	for !d.stopped() {
		var part interval
		if p.known() > 128 {
			part = d.decodeWithin(p.rounded(p.known() / 2))
		} else {
			part = d.decodeInWords(p)
		}
		if part.k == nil && !d.stopped() {
			// The point is close to a boundary, so this step needs all of its bits.
			if s, ok := d.take(p.levels(d.levels())); ok {
				part = intervalOf([]step{s})
			}
		}
		if part.k == nil || d.err != nil {
			break
		}
		parts, p = append(parts, part), p.rescaled(part)
	}
	if len(parts) == 0 || d.err != nil {
		return interval{}
	}
	// The parts tend to halve in size, so joining them from the end is balanced.
	whole := parts[len(parts)-1]
	for _, part := range slices.Backward(parts[:len(parts)-1]) {
		whole = part.then(whole)
	}
	return whole
}

// decodeInWords is decodeWithin for the first 64 bits of p.
func (d *decoder) decodeInWords(p bounds) interval {
	// The point lies in [first/2^64, (last+1)/2^64).
	low, end := new(big.Int).Lsh(p.low, 64), new(big.Int).Add(p.low, p.width)
	end.Lsh(end, 64).Sub(end, big.NewInt(1))
	first, last := low.Rsh(low, uint(p.scale)).Uint64(), end.Rsh(end, uint(p.scale)).Uint64()

	var steps []step
	for !d.stopped() {
		n := uint64(d.levels())
		lowest, lowRest := bits.Mul64(first, n)
		highest, highRest := bits.Mul64(last, n)
		highRest, carry := bits.Add64(highRest, n-1, 0)
		s, ok := d.take(uint32(lowest), uint32(highest+carry))
		if !ok {
			break
		}
		steps = append(steps, s)
		first, _ = bits.Div64(lowest-uint64(s.floor), lowRest, uint64(s.kept))
		last, _ = bits.Div64(highest+carry-uint64(s.floor), highRest, uint64(s.kept))
	}
	if len(steps) == 0 || d.err != nil {
		return interval{}
	}
	return intervalOf(steps)
}

// levels returns the number of levels in the next step.
func (d *decoder) levels() uint32 {
	if d.inLogplex {
		return 2
	}
	return d.seen.newStep().levels
}

// take takes the next step, if one symbol owns all the levels from lowest to highest.
func (d *decoder) take(lowest, highest uint32) (s step, ok bool) {
	if d.inLogplex {
		if ok = lowest == highest; ok {
			d.takeBit(byte(lowest))
		}
		return bitStep(byte(lowest)), ok
	}
	if s = d.seen.newStep(); lowest < s.kept {
		d.inLogplex = highest < s.kept
		return s, d.inLogplex
	}
	mask, s := d.seen.owner(lowest)
	if ok = highest < s.floor+s.kept; ok {
		d.emit(mask)
	}
	return s, ok
}

// takeBit adds a bit to the logplex after a NEW, and acts on it once it is complete.
func (d *decoder) takeBit(bit byte) {
	d.spelling[d.spelled/8] |= bit << (d.spelled % 8)
	if d.spelled++; bit == 0 && d.spelled < 8*len(d.spelling) {
		return // every logplex ends in a 1
	}
	n, length, err := logplex.Read(d.spelling[:], 0)
	switch {
	case (err != nil || length > d.spelled) && d.spelled < 8*len(d.spelling):
		return
	case err != nil || n > math.MaxUint32+1:
		d.err = errors.Wrapf(codec.ErrLimit, "mask %d is wider than 32 bits", len(d.masks))
	case n == 0:
		d.ended = true
	case d.seen.stepOf(uint32(n-1)).kept > 0:
		d.err = errors.Wrapf(codec.ErrNotCanonical, "mask %d is announced as new, but %d has occurred before", len(d.masks), n-1)
	default:
		d.emit(uint32(n - 1))
	}
	d.inLogplex, d.spelling, d.spelled = false, [8]byte{}, 0
}

func (d *decoder) emit(mask uint32) {
	if len(d.masks) >= d.limit {
		d.err = errors.Wrapf(codec.ErrLimit, "the list has more than %d masks", max(0, d.limit))
		return
	}
	d.masks = append(d.masks, mask)
	d.seen.add(mask)
}
