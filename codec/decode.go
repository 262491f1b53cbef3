package codec

import (
	"math/big"
	"math/bits"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/internal/tree"
)

// decodeCanonical decodes the bits of src from bit at, encodes the masks again,
// and returns where their code ends if src spells it.
func decodeCanonical(src []byte, at, q int, z uint64, report func(done, total int64)) (masks []uint32, end int, err error) {
	decoder := tree.NewDecoder(q, z, 1, report)
	got, have := readCode(src, at, decoder)
	list := decoder.Decode(got, have)
	want, need := list.Canonical()
	if need > have {
		return nil, 0, errors.Wrapf(ErrTruncated, "it ends at byte %d, before the last mask is settled", len(src))
	}
	if differ := got.Rsh(got, uint(have-need)).Xor(got, want).BitLen(); differ != 0 {
		bit := at + need - differ
		return nil, 0, errors.Wrapf(ErrNotCanonical, "the masks' own code differs at byte %d, bit %d", bit/8, bit%8)
	}
	return list.Masks, at + need, nil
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
