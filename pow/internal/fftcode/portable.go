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
	if quarter == 1 {
		for i := range twiddles {
			v, x := &twiddles[i], (*[4]complex128)(values[4*i:])
			x[0], x[1], x[2], x[3] = butterfly(x[0], x[1]*v[0], x[2]*v[1], x[3]*v[2])
		}
		return
	}
	for i := range twiddles {
		v, node := &twiddles[i], values[4*i*quarter:]
		a, b, c, d := node[:quarter], node[quarter:][:quarter], node[2*quarter:][:quarter], node[3*quarter:][:quarter]
		for k := range a {
			a[k], b[k], c[k], d[k] = butterfly(a[k], b[k]*v[0], c[k]*v[1], d[k]*v[2])
		}
	}
}

// inverse undoes forward, except that it leaves the values 4 times too large.
func inverse(nodes []float64, twiddles []twiddle, quarter int) {
	values := asComplex(nodes)
	for i := range twiddles {
		v, node := &twiddles[i], values[4*i*quarter:]
		a, b, c, d := node[:quarter], node[quarter:][:quarter], node[2*quarter:][:quarter], node[3*quarter:][:quarter]
		for k := range a {
			p, q, r, s := a[k]+b[k], a[k]-b[k], c[k]+d[k], c[k]-d[k]
			s = complex(imag(s), -real(s))
			a[k], b[k], c[k], d[k] = p+r, unturn(q+s, v[0]), unturn(p-r, v[1]), unturn(q-s, v[2])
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
	for k := range points {
		for i, reach := range chunks {
			h := spectra[i*quad*stride+k:]
			accumulateQuad(sums[k:], stride, weights[:quad*reach], h[0], h[stride], h[2*stride], h[3*stride])
			weights = weights[quad*reach:]
		}
	}
}

// accumulateQuad stays out of line, where the compiler finds registers for it.
//
//go:noinline
func accumulateQuad(sums []complex128, stride int, w []complex128, h0, h1, h2, h3 complex128) {
	for at := 0; len(w) >= quad; at, w = at+stride, w[quad:] {
		sums[at] += (h0*w[0] + h1*w[1]) + (h2*w[2] + h3*w[3])
	}
}

// pack rounds the coefficients, propagates their carries, and writes the lowest
// words of the result in the bit order of a code. The result of lane l starts at
// fractions[l·stride].
func pack(fractions []byte, _ int, coefficients []float64, words, digitBits int) {
	width := uint(digitBits) & 63
	var carry int64
	var word uint64
	for i, filled := 0, uint(0); words > 0; i++ {
		sum := carry + int64(math.Float64bits(coefficients[i]+rounder)-math.Float64bits(rounder))
		digit := uint64(sum) & (1<<width - 1)
		carry, word = sum>>width, word|digit<<(filled&63)
		if filled += width; filled >= 64 {
			words, filled = words-1, filled-64
			binary.LittleEndian.PutUint64(fractions[8*words:], bits.Reverse64(word))
			word = digit >> ((width - filled) & 63)
		}
	}
}
