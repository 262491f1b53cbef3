//go:build !purego

package fftcode

import (
	"unsafe"

	"github.com/agnode/agnode/internal/tally"
)

// A ranker counts the masks of one list in each lane.
type ranker interface {
	// start begins new lists. That of lane l starts at masks[l·stride].
	start(masks []byte, stride int)
	// next returns a vector of ranks for each mask of the next leaf, in the layout that its kernel's compose reads.
	next(lo, hi int) []uint64
}

// A lane's tally is 16 rows of one cache line, and then one line for the rows' own starts.
const tallyLine, tallySize = 32, 17 * tallyLine

// maskRanker counts one mask at a time, in 4 lanes.
type maskRanker struct {
	masks   []byte
	stride  int
	tallies []uint16
	ranks   []uint64
}

func newMaskRanker() ranker {
	return &maskRanker{tallies: aligned[uint16](4 * tallySize), ranks: aligned[uint64](4 * (mostMasks + 1))}
}

// freshRows is a lane's tally before the first mask. The layout is explained at rank in _generate.
var freshRows = func() (t [tallySize]uint16) {
	for i := range 16 {
		for row := range 16 {
			t[row*tallyLine+16+i] = uint16(i + 1)
		}
		t[16*tallyLine+i] = uint16(16*i) ^ 1<<15
	}
	return t
}()

func (r *maskRanker) start(masks []byte, stride int) {
	r.masks, r.stride = masks, stride
	for l := range 4 {
		copy(r.tallies[l*tallySize:], freshRows[:])
	}
}

func (r *maskRanker) next(lo, hi int) []uint64 {
	rankAVX2(r.ranks, r.tallies, r.masks[lo:hi], r.stride)
	return r.ranks
}

// chunkRanker counts whole chunks of masks, in 8 lanes. A leaf seldom ends with
// a chunk, so it keeps the ranks that are left over for the next leaf.
type chunkRanker struct {
	masks    []byte
	stride   int
	counters *[8]tally.Counters
	ranks    []uint64
	ahead    []uint64 // the part of ranks past the last leaf
}

func newChunkRanker() ranker {
	counters := aligned[uint64](8 * len(tally.Counters{}))
	return &chunkRanker{counters: (*[8]tally.Counters)(unsafe.Pointer(&counters[0])), ranks: aligned[uint64](8 * (mostMasks + tally.Chunk))}
}

func (r *chunkRanker) start(masks []byte, stride int) {
	r.masks, r.stride, r.ahead = masks, stride, nil
	clear(r.counters[:])
}

func (r *chunkRanker) next(lo, hi int) []uint64 {
	kept := copy(r.ranks, r.ahead)
	from, to := lo+kept/8, ceilDiv(hi, tally.Chunk)*tally.Chunk
	fresh := r.ranks[kept : 8*(to-lo)]
	if from < to {
		for l := range r.counters {
			tally.Rank(fresh[8*l:], &r.counters[l], r.masks[l*r.stride:][from:to], 8*64)
		}
		tally.Transpose(fresh)
	}
	r.ahead = r.ranks[8*(hi-lo) : 8*(to-lo)]
	return r.ranks
}
