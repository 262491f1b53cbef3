package main

import (
	"math"
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// Each loop here does for a vector what its namesake in portable.go does for one value.

const (
	quad        = 4
	twiddleSize = 3 * 16
)

// A point is a complex number in each lane.
type point struct{ re, im VecVirtual }

func (s isa) pointSize() int { return 2 * s.bytes }

func (s isa) loadPoint(from Mem) point { return point{s.load(from), s.load(from.Offset(s.bytes))} }

func (s isa) spreadPoint(from Mem) point { return point{s.spread(from), s.spread(from.Offset(8))} }

func (s isa) storePoint(p point, to Mem) {
	store(p.re, to)
	store(p.im, to.Offset(s.bytes))
}

func (s isa) sumAndDifference(x, y point) (sum, difference point) {
	sum.re, difference.re = s.add(x.re, y.re), s.sub(x.re, y.re)
	sum.im, difference.im = s.add(x.im, y.im), s.sub(x.im, y.im)
	return sum, difference
}

// turn returns x·v, and unturn x/v, for a v on the unit circle.
func (s isa) turn(x, v point) point {
	return point{minusProduct(s.mul(x.re, v.re), x.im, v.im), plusProduct(s.mul(x.re, v.im), x.im, v.re)}
}

func (s isa) unturn(x, v point) point {
	return point{plusProduct(s.mul(x.re, v.re), x.im, v.im), minusProduct(s.mul(x.im, v.re), x.re, v.im)}
}

func (s isa) twiddle(from Register) (v [3]point) {
	for i := range v {
		v[i] = s.spreadPoint(at(from, 16*i))
	}
	return v
}

// quarters returns the addresses of four things that lie the given distance apart.
func quarters(first, distance, thrice Register) [4]Mem {
	return [4]Mem{at(first, 0), indexed(first, distance, 0), {Base: first, Index: distance, Scale: 2}, indexed(first, thrice, 0)}
}

// butterfly takes one point of each of a node's quarters down two levels.
func (s isa) butterfly(quarter func(i int) point, v [3]point, to [4]Mem) {
	b, d := s.sumAndDifference(s.turn(quarter(1), v[0]), s.turn(quarter(3), v[2]))
	c := s.turn(quarter(2), v[1])
	a, c := s.sumAndDifference(quarter(0), c)
	store(s.add(a.re, b.re), to[0])
	store(s.add(a.im, b.im), to[0].Offset(s.bytes))
	store(s.sub(a.re, b.re), to[1])
	store(s.sub(a.im, b.im), to[1].Offset(s.bytes))
	s.storePoint(point{s.sub(c.re, d.im), s.add(c.im, d.re)}, to[2])
	s.storePoint(point{s.add(c.re, d.im), s.sub(c.im, d.re)}, to[3])
}

func (s isa) forwardFirst() {
	s.function("forwardFirst", "func(half, digits []float64, w, v *uint64)")
	values, lo, distance := start("half"), start("digits"), size("half", 2)
	digitDistance := count("half") // A real value is half as long as a point.
	hi := sumOf(lo, times(digitDistance, 4))
	thrice, digitThrice := times(distance, 3), times(digitDistance, 3)
	// Both parts of w are the same.
	w, v := s.spread(at(scalar("w"), 0)), s.twiddle(scalar("v"))
	repeat("point", values, sumOf(values, distance), s.pointSize(), func() {
		s.butterfly(func(i int) point {
			im := s.mul(w, quarters(hi, digitDistance, digitThrice)[i])
			return point{s.add(im, quarters(lo, digitDistance, digitThrice)[i]), im}
		}, v, quarters(values, distance, thrice))
		ADDQ(U8(s.bytes), lo)
		ADDQ(U8(s.bytes), hi)
	})
	finish()
}

// eachButterfly emits a function that visits the points of consecutive nodes, four at a time.
func (s isa) eachButterfly(name string, body func(points [4]Mem, v [3]point)) {
	s.function(name, "func(values []float64, twiddles []uint64, quarter int)")
	values, twiddle, distance := start("values"), start("twiddles"), times(scalar("quarter"), s.pointSize())
	thrice := times(distance, 3)
	repeat("node", twiddle, sumOf(twiddle, size("twiddles", twiddleSize)), twiddleSize, func() {
		v := s.twiddle(twiddle)
		repeat("point", values, sumOf(values, distance), s.pointSize(), func() { body(quarters(values, distance, thrice), v) })
		ADDQ(thrice, values)
	})
	finish()
}

func (s isa) forward() {
	s.eachButterfly("forward", func(points [4]Mem, v [3]point) {
		s.butterfly(func(i int) point { return s.loadPoint(points[i]) }, v, points)
	})
}

func (s isa) inverse() {
	s.eachButterfly("inverse", func(points [4]Mem, v [3]point) {
		p, q := s.sumAndDifference(s.loadPoint(points[0]), s.loadPoint(points[1]))
		r, t := s.sumAndDifference(s.loadPoint(points[2]), s.loadPoint(points[3]))
		a, c := s.sumAndDifference(p, r)
		s.storePoint(a, points[0])
		s.storePoint(s.unturn(c, v[1]), points[2])
		s.storePoint(s.unturn(point{s.add(q.re, t.im), s.sub(q.im, t.re)}, v[0]), points[1])
		s.storePoint(s.unturn(point{s.sub(q.re, t.im), s.add(q.im, t.re)}, v[2]), points[3])
	})
}

func (s isa) inverseLast() {
	s.function("inverseLast", "func(coefficients, values []float64)")
	coefficients, values, half, distance := start("coefficients"), start("values"), size("values", 4), size("values", 2)
	to, w := quarters(coefficients, distance, times(distance, 3)), s.load(s.constant(math.Sqrt2/2))
	repeat("point", values, sumOf(values, half), s.pointSize(), func() {
		lo, hi := s.sumAndDifference(s.loadPoint(at(values, 0)), s.loadPoint(indexed(values, half, 0)))
		store(lo.re, to[0])
		store(s.mul(s.add(hi.im, hi.re), w), to[1])
		store(lo.im, to[2])
		store(s.mul(s.sub(hi.im, hi.re), w), to[3])
		ADDQ(U8(s.bytes), coefficients)
	})
	finish()
}

// accumulate keeps one point of a quad's four spectra in registers, while it
// passes over that point of every chunk that the quad reaches.
func (s isa) accumulate() {
	s.function("accumulate", "func(sums, spectra []float64, weights []uint64, chunks []int, points int, first bool)")
	sums, spectra, weight := start("sums"), start("spectra"), start("weights")
	stride := times(scalar("points"), s.pointSize())
	end := sumOf(sums, stride)
	ADDQ(U32(s.pointSize()), stride)
	thrice, chunksEnd := times(stride, 3), sumOf(start("chunks"), size("chunks", 8))
	reach, spectrum := GP64(), GP64()

	oneQuad := func(label string, set bool) {
		var h [quad]point
		for i, from := range quarters(spectrum, stride, thrice) {
			h[i] = s.loadPoint(from)
		}
		LEAQ(Mem{Base: spectrum, Index: stride, Scale: quad}, spectrum)
		sum := copyOf(sums)
		repeat(label, weight, sumOf(weight, times(at(reach, 0), quad*16)), quad*16, func() {
			// Four separate sums keep the chains of dependent instructions short.
			var byRe, byIm point
			for i, x := range h {
				w := s.spreadPoint(at(weight, 16*i))
				switch {
				case i == 0 && set:
					byRe, byIm = point{s.mul(x.re, w.re), s.mul(x.im, w.re)}, point{s.mul(x.im, w.im), s.mul(x.re, w.im)}
					continue
				case i == 0:
					byRe, byIm = s.loadPoint(at(sum, 0)), point{s.mul(x.im, w.im), s.mul(x.re, w.im)}
				default:
					plusProduct(byIm.re, x.im, w.im)
					plusProduct(byIm.im, x.re, w.im)
				}
				plusProduct(byRe.re, x.re, w.re)
				plusProduct(byRe.im, x.im, w.re)
			}
			s.storePoint(point{s.sub(byRe.re, byIm.re), s.add(byRe.im, byIm.im)}, at(sum, 0))
			ADDQ(stride, sum)
		})
	}

	first := Load(Param("first"), GP8())
	repeat("point", sums, end, s.pointSize(), func() {
		Load(Param("chunks").Base(), reach)
		MOVQ(spectra, spectrum)
		TESTB(first, first)
		JEQ(LabelRef("later"))
		oneQuad("set", true)
		ADDQ(U8(8), reach)
		Label("later")
		loop("quad", reach, chunksEnd, 8, func() { oneQuad("add", false) })
		ADDQ(U32(s.pointSize()), spectra)
	})
	finish()
}

// pack differs from the portable one in that AVX2 cannot shift a signed 64-bit
// number. So it leaves the rounder's bits in each sum, which keeps the sum
// positive. They reappear, shifted, in the carry, and the rounder is made smaller
// by as much.
func (s isa) pack() {
	s.function("pack", "func(fractions []byte, stride int, coefficients []float64, words, digitBits int)")
	fractions, stride, coefficients, digitBits := start("fractions"), scalar("stride"), start("coefficients"), scalar("digitBits")
	to, spill := sumOf(fractions, times(scalar("words"), 8)), AllocLocal(s.bytes)
	width, rounderBits := s.spread(digitBits), math.Float64bits(rounder)
	carry := s.apply(VPSRLVQ, s.load(s.pattern(rounderBits)), width)
	smallerRounder := s.apply(VPSUBQ, s.load(s.pattern(rounderBits)), carry)
	one := s.load(s.pattern(1))
	digitMask := s.apply(VPSUBQ, s.apply(VPSLLVQ, one, width), one)
	reverse, thrice := s.bitReverser(), times(stride, 3)

	word, place, filled := s.zero(), s.zero(), zeroed()
	Label("digit")
	sum := s.apply(VPADDQ, s.add(smallerRounder, at(coefficients, 0)), carry)
	ADDQ(U8(s.bytes), coefficients)
	VPSRLVQ(width, sum, carry)
	digit := s.apply(VANDPD, sum, digitMask)
	VORPD(s.apply(VPSLLVQ, digit, place), word, word)
	VPADDQ(width, place, place)
	ADDQ(digitBits, filled)
	CMPQ(filled, U8(64))
	JLT(LabelRef("digit"))

	Comment("A word is full.")
	store(reverse(word), spill)
	SUBQ(U8(8), to)
	first := copyOf(to)
	for l := range s.lanes() {
		if l > 0 && l%4 == 0 {
			LEAQ(Mem{Base: first, Index: stride, Scale: 4}, first)
		}
		MOVQ(copyOf(spill.Offset(8*l)), quarters(first, stride, thrice)[l%4])
	}
	SUBQ(U8(64), filled)
	VPSUBQ(s.pattern(64), place, place)
	VPSRLVQ(s.apply(VPSUBQ, width, place), digit, word)
	CMPQ(to, fractions)
	JHI(LabelRef("digit"))
	finish()
}

// bitReverser returns what reverses the 64 bits of each lane: first the bits of each byte, and then the bytes.
func (s isa) bitReverser() func(x VecVirtual) VecVirtual {
	lookUp := func(name string, entry func(i byte) byte) VecVirtual {
		return s.load(table(name+s.name, s.lanes(), func(i int) (word uint64) {
			for j := range 8 {
				word |= uint64(entry(byte(i%2*8+j))) << (8 * j)
			}
			return word
		}))
	}
	swap := lookUp("swap", func(i byte) byte { return i ^ 7 })
	if s == avx512 {
		mirror := s.load(s.pattern(0x8040_2010_0804_0201))
		return func(x VecVirtual) VecVirtual {
			v := s.vector()
			VGF2P8AFFINEQB(U8(0), mirror, x, v)
			return s.apply(VPSHUFB, v, swap)
		}
	}
	nibbles := s.load(s.pattern(0x0f0f_0f0f_0f0f_0f0f))
	toHigh, toLow := lookUp("toHigh", bits.Reverse8), lookUp("toLow", func(i byte) byte { return bits.Reverse8(i) >> 4 })
	return func(x VecVirtual) VecVirtual {
		high := s.vector()
		VPSRLQ(U8(4), x, high)
		v := s.apply(VORPD, s.apply(VPSHUFB, toHigh, s.apply(VANDPD, x, nibbles)), s.apply(VPSHUFB, toLow, s.apply(VANDPD, high, nibbles)))
		return s.apply(VPSHUFB, v, swap)
	}
}
