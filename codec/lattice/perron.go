package lattice

import (
	"math"
	"slices"

	"github.com/cockroachdb/errors"
)

const (
	// tolerance is the relative error allowed in an eigenvalue.
	tolerance = 1e-13
	// Long cycles slow power iteration down. A graph of up to denseLimit states
	// then gets inverse iteration, whose rounds are expensive but few.
	quickRounds, inverseRounds, denseLimit = 2000, 200, 2048
	// A larger graph goes on with power iteration, for this many edges in all.
	edgeBudget = 1 << 31
)

// perron returns the largest eigenvalue of a strongly connected graph's matrix
// M, and its right eigenvector.
func (g Graph) perron() (float64, []float64, error) {
	edges := 1
	for _, next := range g {
		edges += len(next)
	}
	rounds := max(quickRounds, edgeBudget/edges)
	if len(g) <= denseLimit {
		rounds = quickRounds + inverseRounds
	}
	x, product := slices.Repeat([]float64{1}, len(g)), make([]float64, len(g))
	for round := range rounds {
		// By Collatz and Wielandt, the eigenvalue lies between the least and
		// the greatest (Mx)ᵢ/xᵢ.
		least, most := math.Inf(1), 0.0
		for a, next := range g {
			product[a] = 0
			for _, b := range next {
				product[a] += x[b]
			}
			least, most = min(least, product[a]/x[a]), max(most, product[a]/x[a])
		}
		if most-least <= tolerance*most {
			return (least + most) / 2, x, nil
		}
		if round >= quickRounds && len(g) <= denseLimit {
			g.solveShifted(most*(1+tolerance), x)
		} else {
			for a := range x {
				x[a] += product[a] / most // adding x stops a periodic graph from oscillating
			}
		}
		largest := slices.Max(x)
		for a := range x {
			x[a] /= largest
		}
		if !(slices.Min(x) > 0x1p-1000) {
			return 0, nil, errors.New("some states are too unlikely for a float64 to hold their probability")
		}
	}
	return 0, nil, errors.WithHint(errors.Newf("the walk on %d states does not settle", len(g)),
		"Shorten the graph's long chains of states.")
}

// solveShifted replaces x by (shift·I − M)⁻¹x, a step of Noda's iteration. With
// a shift above the eigenvalue, elimination needs no pivoting.
func (g Graph) solveShifted(shift float64, x []float64) {
	rows := make([][]float64, len(g))
	for a, next := range g {
		row := make([]float64, len(g))
		row[a] = shift
		for _, b := range next {
			row[b]--
		}
		for b, pivot := range rows[:a] {
			if factor := row[b] / pivot[b]; factor != 0 {
				for c := b; c < len(row); c++ {
					row[c] -= factor * pivot[c]
				}
				x[a] -= factor * x[b]
			}
		}
		rows[a] = row
	}
	for a, row := range slices.Backward(rows) {
		for c := a + 1; c < len(row); c++ {
			x[a] -= row[c] * x[c]
		}
		x[a] /= row[a]
	}
}
