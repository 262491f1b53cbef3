package fftcode

import (
	"encoding/binary"
	"math"
	"math/bits"
	"unsafe"
)

// This file has the portable kernel's transforms. Go may fuse a product and a
// sum into one instruction, and does on arm64. Nothing here depends on whether
// it does: either way the errors stay far below what the final rounding removes.

// rounder is a number whose last place is 1. Adding it to a value below 2⁵¹
// rounds that value to a whole number, which the sum's low bits then hold.
const rounder = 0x1.8p52

// asComplex views pairs of values as complex numbers.
func asComplex(values []float64) []complex128 {
	return unsafe.Slice((*complex128)(unsafe.Pointer(&values[0])), len(values)/2)
}

// butterfly takes the four quarters of a node, already multiplied by 1, v, v²
// and v³, and returns its four grandchildren.
func butterfly(a, b, c, d complex128) (_, _, _, _ complex128) {
	a, c, b, d = a+c, a-c, b+d, b-d
	d = complex(-imag(d), real(d))
	return a + b, a - b, c + d, c - d
}

// forwardFirst takes the first three levels of a transform, for one child of the
// root. That child is lo + w·hi, where lo and hi are the halves of the digits.
// They are real, and only as many as the points, which saves most of a level.
func forwardFirst(half, digits []float64, w *complex128, v *twiddle) {
	values := asComplex(half)
	n, wr, wi := len(values)/4, real(*w), imag(*w)
	lo, hi := digits[:len(values)], digits[len(values):][:len(values)]
	child := func(k int) complex128 { return complex(lo[k]+wr*hi[k], wi*hi[k]) }
	for k := range n {
		values[k], values[n+k], values[2*n+k], values[3*n+k] = butterfly(child(k), child(n+k)*v[0], child(2*n+k)*v[1], child(3*n+k)*v[2])
	}
}

// forward descends two levels from consecutive nodes, one for each twiddle. Each
// node has four quarters of the given number of points.
func forward(nodes []float64, twiddles []twiddle, quarter int) {
	values := asComplex(nodes)
	for i := range twiddles {
		v := &twiddles[i]
		for k := 4 * i * quarter; k < (4*i+1)*quarter; k++ {
			a, b, c, d := &values[k], &values[k+quarter], &values[k+2*quarter], &values[k+3*quarter]
			*a, *b, *c, *d = butterfly(*a, *b*v[0], *c*v[1], *d*v[2])
		}
	}
}

// inverse undoes forward, except that it leaves the values 4 times too large.
func inverse(nodes []float64, twiddles []twiddle, quarter int) {
	values := asComplex(nodes)
	for i := range twiddles {
		v := &twiddles[i]
		for k := 4 * i * quarter; k < (4*i+1)*quarter; k++ {
			a, b, c, d := &values[k], &values[k+quarter], &values[k+2*quarter], &values[k+3*quarter]
			p, q, r, s := *a+*b, *a-*b, *c+*d, *c-*d
			s = complex(imag(s), -real(s))
			*a, *b, *c, *d = p+r, unturn(q+s, v[0]), unturn(p-r, v[1]), unturn(q-s, v[2])
		}
	}
}

// unturn divides x by v, which lies on the unit circle.
func unturn(x, v complex128) complex128 {
	return complex(real(x)*real(v)+imag(x)*imag(v), imag(x)*real(v)-real(x)*imag(v))
}

// inverseLast joins the two children of the root, and writes the real parts of
// the result, followed by the imaginary parts.
func inverseLast(coefficients, spectrum []float64) {
	values := asComplex(spectrum)
	n := len(values) / 2
	for k, x := range values[:n] {
		lo, hi := x+values[n+k], unturn(x-values[n+k], rootSplits[0])
		coefficients[k], coefficients[n+k], coefficients[2*n+k], coefficients[3*n+k] = real(lo), real(hi), imag(lo), imag(hi)
	}
}

// accumulate adds the products of a group's spectra and their weights to the
// sums, point by point. For the first group it sets the sums instead.
func accumulate(sumValues, spectrumValues []float64, weights []complex128, chunks []int, points int, first bool) {
	if first {
		clear(sumValues)
	}
	sums, spectra, stride := asComplex(sumValues), asComplex(spectrumValues), points+1
	quads := unsafe.Slice((*[quad]complex128)(weights), len(weights)/quad)
	for k := range points {
		for i, reach := range chunks {
			at := i*quad*stride + k
			accumulateQuad(sums, k, stride, quads[:reach], spectra[at], spectra[at+stride], spectra[at+2*stride], spectra[at+3*stride])
			quads = quads[reach:]
		}
	}
}

// accumulateQuad stays out of line, where the compiler finds registers for it.
//
//go:noinline
func accumulateQuad(sums []complex128, at, stride int, weights [][quad]complex128, h0, h1, h2, h3 complex128) {
	for c := range weights {
		w, sum := &weights[c], &sums[at]
		*sum += h0*w[0] + h1*w[1] + h2*w[2] + h3*w[3]
		at += stride
	}
}

// pack rounds the coefficients, propagates their carries, and writes the lowest
// words of the result in the bit order of a code. The result of lane l starts at
// fractions[l·stride].
func pack(fractions []byte, _ int, coefficients []float64, words, digitBits int) {
	width := uint(digitBits) & 63
	mask, carry, word, filled, next := uint64(1)<<width-1, int64(0), uint64(0), uint(0), 0
	for w := words - 1; w >= 0; w-- {
		var digit uint64
		for ; filled < 64; filled, next = filled+width, next+1 {
			carry += int64(math.Float64bits(coefficients[next]+rounder) - math.Float64bits(rounder))
			digit, carry = uint64(carry)&mask, carry>>width
			word |= digit << filled
		}
		binary.LittleEndian.PutUint64(fractions[8*w:], bits.Reverse64(word))
		filled -= 64
		word = digit >> (width - filled)
	}
}
