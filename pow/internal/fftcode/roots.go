package fftcode

import (
	"math"
	"math/bits"
)

// A transform of N points evaluates a polynomial at the N roots of xᴺ = i. Since
// xᴺ stands for i, a polynomial with 2N real coefficients fits N complex ones,
// and products are taken modulo x²ᴺ + 1.
//
// The evaluation descends a binary tree whose nodes are numbered as in a heap.
// Node 1 holds the polynomial modulo xᴺ − i. A node that holds lo + xᵐ·hi modulo
// x²ᵐ − w² gives lo + w·hi to its child 2j, which works modulo xᵐ − w, and
// lo − w·hi to its child 2j+1, which works modulo xᵐ + w.

// roots holds the constants of a transform.
type roots struct {
	// splits[j] is the w of node j.
	splits []complex128
	// twiddles[j] has what it takes to descend two levels at once from node j.
	twiddles []twiddle
}

// A twiddle is v, v² and v³, where v² is a node's w. The assembly knows this layout.
type twiddle [3]complex128

func newRoots(points int) *roots {
	r := &roots{splits: make([]complex128, points), twiddles: make([]twiddle, points/2)}
	for j := 1; j < points; j++ {
		// The node's w is 1+4·k steps round a circle of 8·2^depth, where k is its
		// place in its level with the bits reversed.
		depth := bits.Len(uint(j)) - 1
		steps, circle := 1+4*int(bits.Reverse(uint(j))>>(bits.UintSize-depth)), 8<<depth
		r.splits[j] = unitRoot(steps, circle)
		if j < len(r.twiddles) {
			r.twiddles[j] = twiddle{unitRoot(steps, 2*circle), r.splits[j], unitRoot(3*steps, 2*circle)}
		}
	}
	return r
}

// unitRoot returns e^(2πi·steps/circle). It takes whole quarter turns exactly,
// because the rounding error of an angle grows with its size.
func unitRoot(steps, circle int) complex128 {
	quarters := (4*steps + circle/2) / circle
	sin, cos := math.Sincos(2 * math.Pi * float64(steps-quarters*circle/4) / float64(circle))
	return complex(cos, sin) * [4]complex128{1, 1i, -1, -1i}[quarters%4]
}

// transform sets spectrum to that of the polynomial with the first
// 2·len(spectrum) digits as coefficients. This plain form makes the tables. The
// kernels give the same values in the same order, two levels at a time.
func (r *roots) transform(spectrum []complex128, digits []float64) {
	points := len(spectrum)
	for k := range spectrum {
		spectrum[k] = complex(digits[k], digits[points+k])
	}
	for node, half := 1, points/2; half > 0; half /= 2 {
		for rest := spectrum; len(rest) > 0; rest, node = rest[2*half:], node+1 {
			w, lo, hi := r.splits[node], rest[:half], rest[half:][:half]
			for k, x := range lo {
				y := w * hi[k]
				lo[k], hi[k] = x+y, x-y
			}
		}
	}
}
