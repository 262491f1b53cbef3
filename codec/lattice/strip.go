package lattice

import (
	"math"
	"math/bits"
	"slices"

	"github.com/cockroachdb/errors"
)

// A strip's width lies between these.
const (
	MinWidth = 2
	MaxWidth = 16
)

// A Row holds the cells across a strip, the first in bit 0.
type Row uint16

// A Strip is the Hard Square model at a fixed width and any length. It is safe
// for concurrent use.
type Strip struct {
	width    int
	cyclic   bool
	capacity float64

	// Let M be the matrix that says which row may follow which, λ its largest
	// eigenvalue and ψ the eigenvector of λ. The maximal-entropy walk chooses each
	// legal next row in proportion to its entry in ψ.
	//
	// Cells are filled one at a time. Just before cell i, the "front" consists of the
	// new row's cells before i and the previous row's cells from i on. weights[i][front]
	// is the sum of ψ over all the legal ways to finish the row, so the probability of
	// a 1 is a ratio of two weights. weights[width] is ψ itself.
	weights [][]uint64
}

// NewStrip returns a strip. In a cyclic one, a row's last cell neighbours its first.
func NewStrip(width int, cyclic bool) (*Strip, error) {
	if width < MinWidth || width > MaxWidth {
		return nil, errors.Newf("width %d is not between %d and %d", width, MinWidth, MaxWidth)
	}
	s := &Strip{width: width, cyclic: cyclic, weights: make([][]uint64, width+1)}
	for i := range s.weights {
		s.weights[i] = make([]uint64, 1<<width)
	}
	s.findEigenvector()
	return s, nil
}

// Capacity returns the most bits that a cell of the strip can carry, on average.
func (s *Strip) Capacity() float64 { return s.capacity }

// HardSquareEntropy estimates the bits per cell of the endless Hard Square plane,
// as what a free strip's last column adds to the capacity of a row. Each further
// column gains about one correct digit, and width 12 gives 11 digits. The width must be above MinWidth.
func HardSquareEntropy(width int) (float64, error) {
	wide, err := NewStrip(width, false)
	if err != nil {
		return 0, err
	}
	narrow, err := NewStrip(width-1, false)
	if err != nil {
		return 0, errors.Wrap(err, "the estimate needs a narrower strip too")
	}
	return float64(width)*wide.capacity - float64(width-1)*narrow.capacity, nil
}

// neighbours returns the cells of the front that forbid a 1 in cell i: the one
// above, the one before, and at the end of a cyclic row the first.
func (s *Strip) neighbours(i int) Row {
	cells := Row(uint(3) << i >> 1)
	if s.cyclic && i == s.width-1 {
		cells |= 1
	}
	return cells
}

// findEigenvector runs power iteration in integers, because ψ decides the encoding: every
// platform must find the same one.
func (s *Strip) findEigenvector() {
	const rounds, workingBits, keptBits = 64, 48, 30
	psi, product := s.weights[s.width], s.weights[0]
	var rows []Row
	for r := range psi {
		if s.legal(0, Row(r)) {
			rows, psi[r] = append(rows, Row(r)), 1<<workingBits
		}
	}
	for range rounds {
		s.sumCompletions()
		for _, r := range rows {
			// The empty row has the largest product. A quarter of the old vector
			// damps the negative eigenvalue, which is nearly as large as λ.
			hi, lo := bits.Mul64(product[r], 1<<workingBits)
			scaled, _ := bits.Div64(hi, lo, product[0])
			psi[r] = (3*scaled + psi[r]) / 4
		}
	}

	// The matrix is symmetric, so the Rayleigh quotient has twice as many correct digits as ψ.
	s.sumCompletions()
	var above, below float64
	for _, r := range slices.Backward(rows) { // the smallest terms first
		above += float64(psi[r]) * float64(product[r])
		below += float64(psi[r]) * float64(psi[r])
		psi[r] >>= workingBits - keptBits
	}
	s.capacity = math.Log2(above/below) / float64(s.width)
	s.sumCompletions()
}

// sumCompletions derives the other weights from ψ. So weights[0] becomes Mψ.
func (s *Strip) sumCompletions() {
	for i := s.width - 1; i >= 0; i-- {
		after, cell, neighbours := s.weights[i+1], 1<<i, int(s.neighbours(i))
		for front := range s.weights[i] {
			sum := after[front&^cell]
			if front&neighbours == 0 {
				sum += after[front|cell]
			}
			s.weights[i][front] = sum
		}
	}
}

// legal reports whether row fits the strip and may follow the row above.
func (s *Strip) legal(above, row Row) bool {
	wraps := s.cyclic && row&(row>>(s.width-1))&1 != 0
	return row>>s.width == 0 && row&(row>>1) == 0 && row&above == 0 && !wraps
}
