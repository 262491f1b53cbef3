package lattice

import (
	"bytes"
	"math"
	"slices"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/ans"
)

// MaxRun is the largest k of a [RunLength].
const MaxRun = 24

// A RunLength codes data under the run-length limit (d, k): every 1 comes after at
// least d zeros, and no run of zeros is longer than k. Disks use such limits to keep
// signal changes far enough apart to be read, and close enough to keep a clock in
// step. A RunLength is safe for concurrent use.
type RunLength struct {
	d, k     int
	capacity float64
	// ones[z] is the probability of a 1 after z zeros, in 65,536ths, for d ≤ z < k.
	ones []ans.Probability
}

// NewRunLength returns the coder for the limit (d, k), where 0 ≤ d < k ≤ MaxRun.
//
// Its probabilities are those of [MaxEntropyWalk], rounded to 16 bits. A test shows
// that none of them is close enough to a tie for floating-point differences to change
// the rounding, so every platform writes the same cells.
func NewRunLength(d, k int) (*RunLength, error) {
	if d < 0 || k <= d || k > MaxRun {
		return nil, errors.WithHintf(errors.Newf("cannot code under the run-length limit (%d, %d)", d, k),
			"Use 0 ≤ d < k ≤ %d. With d = k there is only one sequence, which holds no data.", MaxRun)
	}
	walk, err := MaxEntropyWalk(runLengthGraph(d, k))
	if err != nil {
		return nil, err
	}
	r := &RunLength{d: d, k: k, capacity: walk.Capacity, ones: make([]ans.Probability, k)}
	for zeros := d; zeros < k; zeros++ {
		r.ones[zeros] = ans.Probability(max(1, min(65535, math.Round(65536*walk.Steps[zeros][0]))))
	}
	return r, nil
}

// runLengthGraph has a state for each number of zeros since the last 1. Where a
// state has two edges, the first writes a 1.
func runLengthGraph(d, k int) Graph {
	g := make(Graph, k+1)
	for zeros := range g {
		if zeros >= d {
			g[zeros] = append(g[zeros], 0)
		}
		if zeros < k {
			g[zeros] = append(g[zeros], zeros+1)
		}
	}
	return g
}

// Capacity returns the most bits that a cell can carry, on average.
func (r *RunLength) Capacity() float64 { return r.capacity }

// rarer returns the less likely value of the free cell that follows so many zeros,
// and its probability. A chooser takes no probability above one half.
func (r *RunLength) rarer(zeros int) (cell byte, p ans.Probability) {
	if p := r.ones[zeros]; p > 1<<15 {
		return 0, ans.Probability(p.Share(false))
	}
	return 1, r.ones[zeros]
}

// Encode returns cells, each 0 or 1, that hold data and obey the limit. They hold
// no checksum.
func (r *RunLength) Encode(data []byte) []byte {
	var cells []byte
	for c, zeros := newChooser(bytes.NewReader(data)), 0; !c.done(); {
		var cell byte
		if zeros == r.k {
			cell = 1
		} else if zeros >= r.d {
			rare, p := r.rarer(zeros)
			if cell = rare; !c.choose(p) {
				cell = 1 - rare
			}
		}
		cells = append(cells, cell)
		if zeros++; cell == 1 {
			zeros = 0
		}
	}
	return cells
}

// Decode returns the data in cells, and refuses anything but the output of Encode.
func (r *RunLength) Decode(cells []byte) ([]byte, error) {
	zerosBefore := make([]uint8, len(cells))
	zeros := 0
	for i, cell := range cells {
		if cell > 1 || cell == 1 && zeros < r.d || cell == 0 && zeros == r.k {
			return nil, errors.Wrapf(ErrInvalid, "cell %d is %d after %d zeros, which breaks the limit (%d, %d)", i, cell, zeros, r.d, r.k)
		}
		zerosBefore[i] = uint8(zeros)
		if zeros++; cell == 1 {
			zeros = 0
		}
	}
	var c collector
	for i, cell := range slices.Backward(cells) {
		if zeros := int(zerosBefore[i]); zeros >= r.d && zeros < r.k {
			rare, p := r.rarer(zeros)
			c.undo(p, cell == rare)
		}
	}
	complete := c.finish()
	data := c.reversed
	slices.Reverse(data)
	if !complete || !bytes.Equal(r.Encode(data), cells) {
		return nil, errors.Wrap(ErrInvalid, "the cells are damaged, or were written under another limit")
	}
	return data, nil
}
