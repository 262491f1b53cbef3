// Package listtest makes the lists of masks that the coders' tests share.
package listtest

import (
	"math/rand/v2"
	"slices"
)

// Kinds are the patterns that stress different parts of the arithmetic.
// Runs of the least or greatest mask put the list at the very edge of a cell.
var Kinds = map[string]func(r *rand.Rand, q int, z uint64) []uint32{
	"random": Random,
	"constant": func(r *rand.Rand, q int, z uint64) []uint32 {
		return slices.Repeat(Random(r, 1, z), q)
	},
	"least":    func(_ *rand.Rand, q int, _ uint64) []uint32 { return make([]uint32, q) },
	"greatest": func(_ *rand.Rand, q int, z uint64) []uint32 { return slices.Repeat([]uint32{uint32(z - 1)}, q) },
	"sorted": func(r *rand.Rand, q int, z uint64) []uint32 {
		return slices.Sorted(slices.Values(Random(r, q, z)))
	},
	"descending": func(r *rand.Rand, q int, z uint64) []uint32 {
		masks := slices.Sorted(slices.Values(Random(r, q, z)))
		slices.Reverse(masks)
		return masks
	},
	"skewed": func(r *rand.Rand, q int, z uint64) []uint32 {
		masks := Random(r, q, z)
		for j := range masks {
			masks[j] >>= r.IntN(33)
		}
		return masks
	},
	"runs": func(r *rand.Rand, q int, z uint64) []uint32 {
		masks := Random(r, q, z)
		for range 4 {
			lo, edge := r.IntN(q), uint32(r.Uint64N(2)*(z-1))
			for j := lo; j < min(q, lo+q/3); j++ {
				masks[j] = edge
			}
		}
		return masks
	},
}

// Random returns q masks drawn uniformly from below z.
func Random(r *rand.Rand, q int, z uint64) []uint32 {
	masks := make([]uint32, q)
	for j := range masks {
		masks[j] = uint32(r.Uint64N(z))
	}
	return masks
}
