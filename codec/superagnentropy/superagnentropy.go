// Package superagnentropy codes a list of masks whose alphabet and length are not
// known in advance.
//
// Russell Leidich sketches the idea in table 1.1 of "Introduction to Agnentropy"
// (2017). A mask M that has not occurred before is sent as a special symbol, NEW,
// followed by the logplex of M+1. The paper gives no weights and no codec, so the
// details below are ours.
//
// # The code
//
// Like the agnentropic code, this one narrows an interval, starting from [0, 1).
// Each step divides the interval into equal levels and keeps some of them.
//
// After j masks, of which D are different, there are j+D+1 levels. NEW owns the
// lowest D+1, so the first NEW costs nothing. Above it come the masks seen so far,
// in ascending order, each with one level for every time it has occurred. After a
// NEW, each bit of the logplex halves the interval, and a 0 keeps the lower half.
// A NEW followed by the logplex of 0 ends the list.
//
// The list 0, 0, 0 takes these steps:
//
//	step               levels  kept     interval
//	NEW                1       0        [0, 1)
//	logplex(1) = 11    4       3        [3/4, 1)
//	0                  3       2        [11/12, 1)
//	0                  4       2 and 3  [23/24, 1)
//	NEW                5       0 and 1  [23/24, 39/40)
//	logplex(0) = 01    4       1        [231/240, 232/240)
//
// The canonical code is the shortest, then least, string of n bits a for which
// [a/2ⁿ, (a+1)/2ⁿ) lies inside the final interval. Here it is 111101101.
//
// A code has no header and no checksum. [Decode] accepts exactly one spelling of
// each list. Both directions take close to linear time.
package superagnentropy

import (
	"bytes"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/codec/logplex"
)

// Encode returns the canonical code of masks. The list may be empty, and may hold
// up to [codec.MaxMasks] masks.
func Encode(masks []uint32) (codec.Code, error) {
	if len(masks) > codec.MaxMasks {
		return codec.Code{}, errors.Wrapf(codec.ErrLimit, "a list holds at most %d masks, not %d", codec.MaxMasks, len(masks))
	}
	return intervalOf(stepsOf(masks)).canonicalCode(), nil
}

func stepsOf(masks []uint32) []step {
	steps := make([]step, 0, len(masks))
	seen := newTally()
	announce := func(n uint64) {
		steps = append(steps, seen.newStep())
		spelling, length := logplex.Append(nil, 0, n)
		for i := range length {
			steps = append(steps, bitStep(spelling[i/8]>>(i%8)&1))
		}
	}
	for _, mask := range masks {
		if s := seen.stepOf(mask); s.kept > 0 {
			steps = append(steps, s)
		} else {
			announce(uint64(mask) + 1)
		}
		seen.add(mask)
	}
	announce(0)
	return steps
}

// Decode returns the list whose canonical code, padded with zeros to a byte, is
// exactly code. Its errors wrap those of package codec.
//
// It refuses a list of more than limit masks. Choose the limit with care for a code
// from a stranger: 10,000 equal masks take only 43 bits, and time and memory
// depend on the length of the list.
func Decode(code []byte, limit int) ([]uint32, error) {
	d := decoder{seen: newTally(), limit: min(limit, codec.MaxMasks)}
	whole := d.decodeWithin(middleOf(code))
	if d.err != nil {
		return nil, d.err
	}
	if !d.ended {
		return nil, errors.Wrapf(codec.ErrTruncated, "the code ends after %d masks, before the end of the list", len(d.masks))
	}
	want := whole.canonicalCode()
	if bytes.Equal(code, want.Bytes) {
		return d.masks, nil
	}
	switch size := len(want.Bytes); {
	case size > len(code) || !bytes.Equal(code[:size-1], want.Bytes[:size-1]) || (code[size-1]^want.Bytes[size-1])<<(-want.Bits&7) != 0:
		return nil, errors.Wrapf(codec.ErrNotCanonical, "the bits decode to %d masks whose own code differs", len(d.masks))
	case code[size-1] != want.Bytes[size-1]:
		return nil, errors.Wrapf(codec.ErrPadding, "byte %d", size-1)
	default:
		return nil, errors.Wrapf(codec.ErrTrailing, "the code ends at byte %d of %d", size, len(code))
	}
}
