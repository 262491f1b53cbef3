// Package codec implements Russell Leidich's canonical agnentropic code, the
// file format of his Agnentro File, and agnode's framed payload format.
//
// A list has Q ≥ 1 masks, each below the span Z, where 2 ≤ Z ≤ 2³². At index j
// there are Z+j levels. The mask there has the frequency f, which is 1 plus its
// earlier occurrences, and the floor d, which is its value plus the number of
// earlier masks that are smaller. From (B, T, K) = (0, 1, 1), each mask gives
//
//	(B·(Z+j) + d·T, T·f, K·(Z+j))
//
// and the list owns the interval [B/K, (B+T)/K). Its canonical code is the
// shortest, then least, string of n bits a with [a/2ⁿ, (a+1)/2ⁿ) inside that
// interval.
//
// Any bits decode to some list, so the decoders here encode that list again and
// refuse all but its canonical code. That is no checksum: damage can turn one
// canonical code into another.
package codec

import (
	"math"
	"slices"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/internal/tree"
)

const (
	// MaxSpan is the greatest Z.
	MaxSpan = 1 << 32
	// MaxMasks is the greatest Q. Memory runs out first on most machines.
	MaxMasks = math.MaxInt32
)

// Encode returns the canonical code of masks, each of which is below z.
// Long lists use all cores.
func Encode(masks []uint32, z uint64) (Code, error) {
	if err := checkList(masks, z); err != nil {
		return Code{}, err
	}
	return codeOf(tree.Encode(masks, z, nil)), nil
}

// Decode returns the q masks below z whose canonical code, padded with zeros to
// a byte, is exactly code. Junk is refused at a cost that follows its size, but a
// valid code of a few hundred bytes can hold millions of masks, and then time and
// memory follow q. So bound a q that comes from a stranger.
func Decode(code []byte, q int, z uint64) ([]uint32, error) {
	if err := checkShape(q, z); err != nil {
		return nil, err
	}
	masks, end, err := decodeCanonical(code, 0, q, z, true, nil)
	if err == nil {
		err = checkEnd(code, end)
	}
	if err != nil {
		return nil, err
	}
	return masks, nil
}

// DecodeAt reads the canonical code of q masks below z that starts at bit at of
// stream, whatever follows it, and returns the position of the bit after it.
// So codes can be laid end to end with no lengths: see Code.Concat.
func DecodeAt(stream []byte, at, q int, z uint64) (masks []uint32, next int, err error) {
	if err := checkShape(q, z); err != nil {
		return nil, 0, err
	}
	if at < 0 || at > 8*len(stream) {
		return nil, 0, errors.Newf("bit %d is outside a stream of %d bits", at, 8*len(stream))
	}
	return decodeCanonical(stream, at, q, z, false, nil)
}

// Append returns the code of the q masks that code holds, followed by more.
// The old code's last bits may change, and the cost is that of the whole list.
func Append(code []byte, q int, z uint64, more []uint32) (Code, error) {
	masks, err := Decode(code, q, z)
	if err != nil {
		return Code{}, err
	}
	return Encode(append(masks, more...), z)
}

// Recover returns the leading masks that are certain when only the first bytes
// of a code of q masks are left: those that every continuation of cut shares.
// Nothing can verify them, so they are right only if those bytes are.
func Recover(cut []byte, q int, z uint64) ([]uint32, error) {
	if err := checkShape(q, z); err != nil {
		return nil, err
	}
	return certainMasks(cut, 0, q, z, nil), nil
}

func checkShape(q int, z uint64) error {
	switch {
	case q < 1:
		return errors.New("a list holds at least one mask")
	case q > MaxMasks:
		return errors.Wrapf(ErrLimit, "a list holds at most %d masks, not %d", MaxMasks, q)
	case z < 2:
		return errors.Newf("the span is at least 2, not %d", z)
	case z > MaxSpan:
		return errors.Wrapf(ErrLimit, "the span is at most 2^32, not %d", z)
	}
	return nil
}

func checkList(masks []uint32, z uint64) error {
	if err := checkShape(len(masks), z); err != nil {
		return err
	}
	if i := slices.IndexFunc(masks, func(mask uint32) bool { return uint64(mask) >= z }); i >= 0 {
		return errors.Newf("mask %d is %d, which is not below the span %d", i, masks[i], z)
	}
	return nil
}
