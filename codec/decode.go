package codec

import (
	"math/big"
	"math/bits"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/internal/tree"
)

// decodeCanonical decodes the bits of src from bit at, encodes the masks again,
// and returns where their code ends if src spells it. If alone is set, the caller
// will refuse any bytes after the code, so a sure sign of them ends the work early.
func decodeCanonical(src []byte, at, q int, z uint64, alone bool, report func(done, total int64)) (masks []uint32, end int, err error) {
	left := 8*len(src) - at
	least, most := tree.Screen(func() *big.Int { return numberAt(src, at, left) }, left, q, z)
	if least > left {
		return nil, 0, errUnsettled(src)
	} else if alone && most < left-7 {
		return nil, 0, errors.Wrapf(ErrTrailing, "the code ends by byte %d, and there are %d", (at+most+7)/8, len(src))
	}
	decoder := tree.NewDecoder(q, z, 1, report)
	got, have := readCode(src, at, decoder)
	list := decoder.Decode(got, have)
	want, need := list.Canonical()
	if need > have {
		return nil, 0, errUnsettled(src)
	}
	if differ := got.Rsh(got, uint(have-need)).Xor(got, want).BitLen(); differ != 0 {
		bit := at + need - differ
		return nil, 0, errors.Wrapf(ErrNotCanonical, "the masks' own code differs at byte %d, bit %d", bit/8, bit%8)
	}
	return list.Masks, at + need, nil
}

func errUnsettled(src []byte) error {
	return errors.Wrapf(ErrTruncated, "it ends at byte %d, before the last mask is settled", len(src))
}

// certainMasks returns the leading masks that the least and the greatest
// continuation of src share, and so all those between.
func certainMasks(src []byte, at, q int, z uint64, report func(done, total int64)) []uint32 {
	// A prefix decodes without the rest, so the cost can follow what is left of
	// the code. Start with a few more masks than it would hold if they were random.
	count := (8*len(src)-at)/bits.Len64(z-1)*9/8 + 64
	for ; ; count *= 4 {
		decoder := tree.NewDecoder(min(count, q), z, 2, report)
		n := 8*len(src) - at
		a := numberAt(src, at, n)
		least, greatest := decoder.Decode(a, n).Masks, decoder.DecodeLast(a, n).Masks
		for j := range least {
			if least[j] != greatest[j] {
				return least[:j]
			}
		}
		if count >= q {
			return least
		}
	}
}

// readCode returns the n bits of src from bit at as the number a. It stops where
// the longest canonical code would.
func readCode(src []byte, at int, decoder *tree.Decoder) (a *big.Int, n int) {
	n = min(8*len(src)-at, decoder.MaxBits())
	return numberAt(src, at, n), n
}
