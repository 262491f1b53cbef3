package lattice

import (
	"bytes"
	"slices"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/ans"
)

// chance returns the probability of a 1 in cell i, which must be free. It is
// capped at one half, as a chooser requires.
func (s *Strip) chance(i int, front Row) ans.Probability {
	return ans.Probability(min(1<<15, s.weights[i+1][front|1<<i]<<16/s.weights[i][front]))
}

// Encode writes data into rows that obey the constraint. The row above the first
// is taken to be all zeros. Long data fills the strip to its capacity. The rows
// hold no checksum; [EncodePicture] adds one.
func (s *Strip) Encode(data []byte) []Row {
	rows := make([]Row, 0, int(8.1*float64(len(data))/(s.capacity*float64(s.width)))+8)
	var front Row
	for c := newChooser(bytes.NewReader(data)); !c.done(); {
		for i := range s.width {
			if front&s.neighbours(i) != 0 {
				front &^= 1 << i
			} else if c.choose(s.chance(i, front)) {
				front |= 1 << i
			}
		}
		rows = append(rows, front)
	}
	return rows
}

// Decode returns the data in rows, and refuses anything but the output of Encode.
// A cell yields at most 2 bytes, and on average less than a bit.
func (s *Strip) Decode(rows []Row) ([]byte, error) {
	var c collector
	for r, row := range slices.Backward(rows) {
		var above Row
		if r > 0 {
			above = rows[r-1]
		}
		if !s.legal(above, row) {
			return nil, errors.Wrapf(ErrInvalid, "row %d breaks the constraint", r)
		}
		if above>>s.width != 0 {
			return nil, errors.Wrapf(ErrInvalid, "row %d is too wide", r-1)
		}
		for i := s.width - 1; i >= 0; i-- {
			filled := Row(1<<i - 1)
			if front := row&filled | above&^filled; front&s.neighbours(i) == 0 {
				c.undo(s.chance(i, front), row>>i&1 == 1)
			}
		}
	}
	complete := c.finish()
	data := c.reversed
	slices.Reverse(data)
	// Extra rows at the end can decode to the same data, so encode it again and compare.
	if !complete || !slices.Equal(s.Encode(data), rows) {
		return nil, errors.Wrap(ErrInvalid, "the rows are damaged, or belong to another strip")
	}
	return data, nil
}
