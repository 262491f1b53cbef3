package lattice

import "github.com/agnode/agnode/codec/ans"

// This file is the row scan, which fills a Hard Square picture of any width. It is
// our variant of Duda's Algorithm III, which scans diagonals.
//
// Rows are filled downwards, each from left to right, and cells outside the picture
// count as 0. The cell ? below is forced to 0 if either cell marked x is 1.
// Otherwise it is free, and the cells a, b, c and d choose its probability:
//
//	. . x b c d
//	a x ?
//
// A 1 at b, for example, has already forced the cell to the right of ? to 0. A 1 at
// ? then wastes less space, so its probability is higher.

// planeChances holds the probability of a 1 in a free cell, in 65,536ths, indexed
// by the bits abcd. The missing entries would have two adjacent ones.
//
// The values come from the exact solution for a cyclic strip of width 16, as
// TestPlaneChancesComeFromTheStrip shows. Stored pictures depend on them, so they
// must never change.
var planeChances = [16]ans.Probability{
	0b0_000: 21792, 0b0_100: 28147, 0b0_010: 19431, 0b0_001: 22798, 0b0_101: 28291,
	0b1_000: 22531, 0b1_100: 28850, 0b1_010: 20164, 0b1_001: 23528, 0b1_101: 28976,
}

// A line is one row of a picture, with a byte for each cell. It has zeros on both
// sides, so that a cell at the edge needs no special case.
type line []byte

const leftMargin, rightMargin = 2, 3

func newLine(width int) line { return make(line, leftMargin+width+rightMargin) }

// cells returns the row without its margins.
func (l line) cells() []byte { return l[leftMargin : len(l)-rightMargin] }

// chance returns the probability of a 1 at index i of l, or 0 if that cell is forced.
func (l line) chance(above line, i int) ans.Probability {
	if l[i-1]|above[i] != 0 {
		return 0
	}
	return planeChances[(l[i-2]<<3|above[i+1]<<2|above[i+2]<<1|above[i+3])&15]
}

// fill overwrites l with the next row.
func (l line) fill(above line, c *chooser) {
	for i := leftMargin; i < len(l)-rightMargin; i++ {
		l[i] = 0
		if p := l.chance(above, i); p != 0 && c.choose(p) {
			l[i] = 1
		}
	}
}

// collect undoes fill. Both rows must obey the constraint.
func (l line) collect(above line, c *collector) {
	for i := len(l) - rightMargin - 1; i >= leftMargin; i-- {
		if p := l.chance(above, i); p != 0 {
			c.undo(p, l[i] == 1)
		}
	}
}

// pack writes the row as PBM does: eight cells to a byte, high bit first.
func (l line) pack(packed []byte) {
	clear(packed)
	for i, cell := range l.cells() {
		packed[i/8] |= cell << (7 - i&7)
	}
}

// unpack is the inverse of pack. It ignores the bits that pad the last byte.
func (l line) unpack(packed []byte) {
	cells := l.cells()
	for i := range cells {
		cells[i] = packed[i/8] >> (7 - i&7) & 1
	}
}

// A wide row can carry planeEntropy bits for each cell. It carries edgeBits more
// in all, because its two end cells have fewer neighbours.
const planeEntropy, edgeBits = 0.5878911617753406, 0.09674025
