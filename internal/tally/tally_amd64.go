//go:build !purego

package tally

import "github.com/klauspost/cpuid/v2"

// Chunk is how many masks Rank takes at a time.
const Chunk = 32

// Counters record the masks that a list has had so far. They start as zeros.
type Counters [72]uint64

// Supported reports whether this processor can run Rank and Transpose.
func Supported() bool {
	return cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512BW, cpuid.AVX512VBMI, cpuid.AVX512BITALG, cpuid.GFNI)
}

// Rank counts in list, which is one or more whole chunks. It writes the ranks in runs of 8, which start stride bytes apart.
//
//go:noescape
func Rank(ranks []uint64, seen *Counters, list []byte, stride int)

// Transpose transposes tiles of 8×8 ranks, in place. If Rank has given each of 8
// lists one row of every tile, each list then has one lane of every vector.
//
//go:noescape
func Transpose(tiles []uint64)
