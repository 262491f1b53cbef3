package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// These repeat the constants and layouts of vector_terms.go and ranks_amd64.go.
const (
	rounder     = 0x1.8p52
	limbRadix   = 0x1p50
	lowestScale = 0x1p-1000
	padding     = 3

	wordK, wordMasks, wordBLimbs, wordTLimbs, wordSize = 0, 8, 16, 24, 32
	cutScale, cutDigits, cutSize                       = 0, 8, 16
	rowStartsAt, tallySize                             = 16 * 64, 17 * 64
)

// rank counts in the given masks of every lane, and writes each mask's rank.
//
// A mask's high four bits are its row, and its low four bits its column. A tally
// has one vector of 16-bit counters with the level at which each row starts, less
// 2¹⁵ so that it can be read as signed. For each row it has another, with the
// level at which each column ends, counted from the row's start. A zero lies
// before that vector, so the counter before a column's end is always its start.
// Counting a mask in adds a step to each of the two vectors.
//
// A rank is four 16-bit fields: the row's start, the column's start, the column's
// end, and one that is unused. The lanes take turns, so that a counter is seldom
// read just after it was written.
func (s isa) rank() {
	const ones = 0x0001_0001_0001_0001
	// The table starts with 16 zeros and 16 ones. The step for column c is the 16
	// counters that start c before the first 1. The step for each row follows.
	steps := table("steps", 8+16*4, func(i int) (word uint64) {
		if i < 8 {
			return uint64(i/4) * ones
		}
		for j := range 4 {
			if row, counter := i/4-2, i%4*4+j; counter > row {
				word |= 1 << (16 * j)
			}
		}
		return word
	})

	s.function("rank", "func(ranks []uint64, tallies []uint16, masks []byte, stride int)")
	ranks, tallies, mask, stride := start("ranks"), start("tallies"), start("masks"), scalar("stride")
	end, stepsAt := sumOf(mask, count("masks")), GP64()
	LEAQ(steps, stepsAt)
	rowStarts, offsets := make([]VecVirtual, s.lanes()), make([]Register, s.lanes())
	for l := range rowStarts {
		rowStarts[l] = YMM()
		VMOVDQU(at(tallies, l*tallySize+rowStartsAt), rowStarts[l])
		if l%2 == 1 {
			offsets[l] = times(stride, l)
		}
	}
	source := func(l int) Mem {
		if l == 0 {
			return at(mask, 0)
		}
		scale := l & -l
		return Mem{Base: mask, Index: offsets[l/scale], Scale: uint8(scale)}
	}
	columnBits := copyOf(U32(15))
	repeat("masks", mask, end, 1, func() {
		for l, starts := range rowStarts {
			m, high, row, rank := GP64(), GP64(), GP64(), GP64()
			MOVBLZX(source(l), m.As32())
			ANDNL(m.As32(), columnBits.As32(), high.As32()) // 16·row
			RORXL(U8(4), high.As32(), row.As32())
			cell := sumOf(high, m) // 32·row + column
			MOVQ(Mem{Base: tallies, Index: cell, Scale: 2, Disp: l*tallySize + 28}, rank)
			MOVW(Mem{Base: tallies, Index: row, Scale: 2, Disp: l*tallySize + rowStartsAt}, rank.As16())
			MOVQ(rank, at(ranks, 8*l))

			VPADDW(Mem{Base: stepsAt, Index: high, Scale: 2, Disp: 64}, starts, starts)
			VMOVDQU(starts, at(tallies, l*tallySize+rowStartsAt))
			ends, columns := YMM(), Mem{Base: tallies, Index: high, Scale: 4, Disp: l*tallySize + 32}
			VMOVDQU(columns, ends)
			ANDNL(columnBits.As32(), m.As32(), m.As32()) // 15 − column
			VPADDW(Mem{Base: stepsAt, Index: m, Scale: 2, Disp: 2}, ends, ends)
			VMOVDQU(ends, columns)
		}
		ADDQ(U8(s.bytes), ranks)
	})
	finish()
}

// rankReaders returns what reads a rank's floor and its frequency, as float64s.
func (s isa) rankReaders(rank Mem, one VecVirtual) (floor, frequency func() VecVirtual) {
	if s == avx512 {
		low := s.load(s.pattern(0xffff))
		convert := func(v VecVirtual) VecVirtual {
			VCVTQQ2PD(v, v)
			return v
		}
		return func() VecVirtual {
				v := s.vector()
				VPSRLQ(U8(16), rank, v)
				return convert(v)
			},
			func() VecVirtual { return s.add(convert(s.apply(VANDPD, low, rank)), one) }
	}
	// A signed 32-bit number becomes a float64 when its sign is flipped, it is
	// placed in the low bits of 2⁵², and 2⁵² + 2³¹ is subtracted.
	const offset = 0x1p52 + 0x1p31
	asFloat, floorOffset := s.load(s.constant(offset)), s.load(s.constant(offset-0x1p15))
	sumOfStarts, endLessStart := s.load(s.pattern(0x0001_0001)), s.load(s.pattern(0x0001_ffff))
	combine := func(fields Mem, factors, offset VecVirtual) VecVirtual {
		return s.sub(s.apply(VXORPD, s.apply(VPMADDWD, factors, fields), asFloat), offset)
	}
	return func() VecVirtual { return combine(rank, sumOfStarts, floorOffset) },
		func() VecVirtual { return combine(rank.Offset(2), endLessStart, asFloat) }
}

// compose turns ranks into the b and t of each word. The first mask has the given number of levels.
func (s isa) compose() {
	s.function("compose", "func(composed []float64, ranks []uint64, words []uint64, levels float64)")
	composed, ranks, word := start("composed"), start("ranks"), start("words")
	end := sumOf(word, size("words", wordSize))
	levels, one := s.spread(Load(Param("levels"), XMM())), s.load(s.constant(1))
	floor, frequency := s.rankReaders(at(ranks, 0), one)
	repeat("word", word, end, wordSize, func() {
		b, t := s.zero(), s.load(one)
		last := sumOf(ranks, times(at(word, wordMasks), s.bytes))
		CMPQ(ranks, last)
		JEQ(LabelRef("maskDone"))
		VMOVAPD(floor(), b)
		VMOVAPD(frequency(), t)
		VADDPD(one, levels, levels)
		ADDQ(U8(s.bytes), ranks)
		loop("mask", ranks, last, s.bytes, func() {
			VFMADD213PD(s.mul(floor(), t), levels, b)
			VMULPD(frequency(), t, t)
			VADDPD(one, levels, levels)
		})
		store(b, at(composed, 0))
		store(t, at(composed, s.bytes))
		ADDQ(U32(2*s.bytes), composed)
	})
	finish()
}

// gather sets b and t to the B and T of a leaf. For each word it computes
//
//	B, T = B·k + T·b, T·t
//
// and it takes two words in one pass over the limbs. A carry moves up one limb
// and stops there, so the limbs do not wait for each other. Whatever is carried
// out of the top is recorded in lost. The limbs in scratch are zero before and after.
func (s isa) gather() {
	s.function("gather", "func(b, t, scratch, composed []float64, words []uint64, lost []float64)")
	scratch, composed, word, lost := start("scratch"), start("composed"), start("words"), at(start("lost"), 0)
	end, limb := sumOf(word, size("words", wordSize)), GP64()
	limbB, limbT, limbM, limbUnscale, limbSize := at(limb, 0), at(limb, s.bytes), at(limb, 2*s.bytes), at(limb, 3*s.bytes), 4*s.bytes
	record := func(carries ...VecVirtual) {
		all := s.load(lost)
		for _, carry := range carries {
			VORPD(carry, all, all)
		}
		store(all, lost)
	}
	// scale sets x to the low half of x·factor plus the carry, and the carry to the high half.
	scale := func(x, factor, carry, m VecVirtual) {
		high := plusProduct(s.load(m), x, factor)
		VSUBPD(m, high, high)
		VFMSUB213PD(high, factor, x)
		VADDPD(carry, x, x)
		VMOVAPD(high, carry)
	}

	store(s.load(s.constant(lowestScale)), at(scratch, s.bytes))
	repeat("pair", word, end, 2*wordSize, func() {
		var k, b, t, carryB, carryT [2]VecVirtual
		for i := range 2 {
			k[i], b[i], t[i] = s.spread(at(word, i*wordSize+wordK)), s.load(at(composed, 2*i*s.bytes)), s.load(at(composed, (2*i+1)*s.bytes))
			carryB[i], carryT[i] = s.zero(), s.zero()
		}
		ADDQ(U32(4*s.bytes), composed)
		MOVQ(scratch, limb)
		repeat("both", limb, sumOf(scratch, times(at(word, wordSize+wordTLimbs), limbSize)), limbSize, func() {
			x, y, m := s.load(limbB), s.load(limbT), s.load(limbM)
			for i := range 2 {
				first := plusProduct(s.load(m), y, b[i])
				low := plusProduct(s.sub(m, first), y, b[i])
				VADDPD(carryB[i], low, low)
				second := plusProduct(s.load(first), x, k[i])
				VSUBPD(m, second, carryB[i])
				VFMADD213PD(s.sub(first, second), k[i], x)
				VADDPD(low, x, x)
				scale(y, t[i], carryT[i], m)
			}
			store(x, limbB)
			store(y, limbT)
		})
		record(carryT[:]...)
		loop("rest", limb, sumOf(scratch, times(at(word, wordSize+wordBLimbs), limbSize)), limbSize, func() {
			x, m := s.load(limbB), s.load(limbM)
			for i := range 2 {
				scale(x, k[i], carryB[i], m)
			}
			store(x, limbB)
		})
		record(carryB[:]...)
	})

	Comment("Carry once more, and bring every limb to the scale of 1.")
	for i, from := range []Mem{limbB, limbT} {
		slice := []string{"b", "t"}[i]
		to, carry, zero := start(slice), s.zero(), s.zero()
		MOVQ(scratch, limb)
		repeat("unscale_"+slice, to, sumOf(to, size(slice, 8)), s.bytes, func() {
			x, m := s.load(from), s.load(limbM)
			high := s.sub(s.add(x, m), m)
			store(s.mul(s.add(s.sub(x, high), carry), limbUnscale), at(to, 0))
			VMOVAPD(high, carry)
			store(zero, from)
			ADDQ(U32(limbSize), limb)
		})
		record(carry)
		s.pad(to)
	}
	finish()
}

// pad writes the zeros that multiplyAdd expects after a number.
func (s isa) pad(end Register) {
	zero := s.zero()
	for i := range padding {
		store(zero, at(end, i*s.bytes))
	}
}

// multiplyAdd adds x·y to z, drops what does not fit, and pads z with zeros. The
// limbs of y, at most 12, are its taps. The factor x must be padded on both sides.
//
// It computes four columns at a time. A column's high halves collect in a sum
// that starts at M. What one product changed in that sum is its high half, which
// gives its low half.
func (s isa) multiplyAdd() {
	const columns = padding + 1
	// The sum of high halves may grow past a power of two, which only makes the low
	// halves larger. It must not fall below one, so this M leaves more room below.
	const rounder = 0x1.ap52
	s.function("multiplyAdd", "func(z, x, y []float64)")
	z, x, y := start("z"), start("x"), start("y")
	zSize, xSize, ySize := size("z", 8), size("x", 8), size("y", 8)
	end := sumOf(xSize, ySize)
	CMPQ(zSize, end)
	CMOVQLT(zSize, end)
	m, overRadix := s.load(s.constant(rounder*limbRadix)), s.load(s.constant(1/limbRadix))
	lastHigh, lastCarry, column := s.zero(), s.zero(), zeroed()
	repeat("columns", column, end, columns*s.bytes, func() {
		var high, low [columns]VecVirtual
		for c := range columns {
			high[c], low[c] = s.load(m), s.load(indexed(z, column, c*s.bytes))
		}
		Comment("Only the taps that meet a limb of x in one of these columns matter.")
		tap, lastTap, zero := GP64(), GP64(), zeroed()
		LEAQ(at(column, s.bytes), tap)
		SUBQ(xSize, tap)
		CMOVQLT(zero, tap)
		LEAQ(at(column, columns*s.bytes), lastTap)
		CMPQ(lastTap, ySize)
		CMOVQGT(ySize, lastTap)
		window := sumOf(x, column)
		SUBQ(tap, window)
		loop("taps", tap, lastTap, s.bytes, func() {
			factor := s.load(indexed(y, tap, 0))
			for c := range columns {
				limb, change := s.load(at(window, c*s.bytes)), s.load(high[c])
				plusProduct(high[c], limb, factor)
				VSUBPD(high[c], change, change)
				VADDPD(plusProduct(change, limb, factor), low[c], low[c])
			}
			SUBQ(U8(s.bytes), window)
		})
		below, carried := lastHigh, lastCarry
		for c := range columns {
			sum := s.add(low[c], below)
			carry := s.sub(s.add(sum, m), m)
			store(plusProduct(s.sub(sum, carry), carried, overRadix), indexed(z, column, c*s.bytes))
			VFMSUB213PD(s.constant(rounder), overRadix, high[c])
			below, carried = high[c], carry
		}
		VMOVAPD(below, lastHigh)
		VMOVAPD(carried, lastCarry)
	})
	next := indexed(z, column, 0)
	store(plusProduct(s.load(next), lastCarry, overRadix), next)
	s.pad(sumOf(z, zSize))
	finish()
}

// split cuts the limbs of x into balanced digits of the given radix.
func (s isa) split() {
	s.function("split", "func(digits, x []float64, cuts []uint64, radix float64)")
	digits, x, cut := start("digits"), start("x"), start("cuts")
	radix := s.spread(Load(Param("radix"), XMM()))
	overRadix, m := s.apply(VDIVPD, s.load(s.constant(1)), radix), s.load(s.constant(rounder))
	pending := s.zero() // what the limb below left for the digit that the two share
	repeat("limb", cut, sumOf(cut, size("cuts", cutSize)), cutSize, func() {
		rest := s.mul(s.spread(at(cut, cutScale)), at(x, 0))
		ADDQ(U8(s.bytes), x)
		for i := range 3 {
			if i == 2 {
				CMPQ(at(cut, cutDigits), U8(2))
				JEQ(LabelRef("limbDone"))
			}
			above := s.sub(plusProduct(s.load(m), rest, overRadix), m)
			minusProduct(rest, above, radix)
			if i == 0 {
				VADDPD(pending, rest, rest)
			}
			store(rest, at(digits, 0))
			ADDQ(U8(s.bytes), digits)
			VMOVAPD(above, rest)
		}
		Label("limbDone")
		VMOVAPD(rest, pending)
	})
	store(pending, at(digits, 0))
	finish()
}
