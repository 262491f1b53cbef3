package main

import (
	"fmt"
	"math"
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// An isa is an instruction set with one width of vector.
type isa struct {
	name  string
	bytes int // in a vector
}

func (s isa) vector() VecVirtual {
	if s == avx512 {
		return ZMM()
	}
	return YMM()
}

func (s isa) lanes() int { return s.bytes / 8 }

// function starts one that kernel_amd64.go declares. Here built-in types stand
// in for that package's own; go vet checks that the two signatures agree.
func (s isa) function(name, signature string) { TEXT(name+s.name, NOSPLIT, signature) }

func finish() {
	VZEROUPPER()
	RET()
}

// The arithmetic below takes its operands in the order of a formula, and returns
// a new register. The last operand may be in memory.

func (s isa) apply(instruction func(...Op), x, y Op) VecVirtual {
	v := s.vector()
	instruction(y, x, v)
	return v
}

func (s isa) add(x, y Op) VecVirtual { return s.apply(VADDPD, x, y) }
func (s isa) sub(x, y Op) VecVirtual { return s.apply(VSUBPD, x, y) }
func (s isa) mul(x, y Op) VecVirtual { return s.apply(VMULPD, x, y) }

// plusProduct adds x·y to sum, with one rounding, and returns sum.
func plusProduct(sum VecVirtual, x, y Op) VecVirtual {
	VFMADD231PD(y, x, sum)
	return sum
}

// minusProduct subtracts x·y from sum, with one rounding, and returns sum.
func minusProduct(sum VecVirtual, x, y Op) VecVirtual {
	VFNMADD231PD(y, x, sum)
	return sum
}

func (s isa) zero() VecVirtual {
	v := s.vector()
	VXORPD(v, v, v)
	return v
}

func (s isa) load(from Op) VecVirtual {
	v := s.vector()
	VMOVUPD(from, v)
	return v
}

func store(v VecVirtual, to Op) { VMOVUPD(v, to) }

// spread copies 64 bits from memory or a register to every lane.
func (s isa) spread(from Op) VecVirtual {
	if r, ok := from.(Register); ok && r.Kind() == KindGP {
		x := XMM()
		VMOVQ(from, x)
		from = x
	}
	v := s.vector()
	VBROADCASTSD(from, v)
	return v
}

var declared = map[string]Mem{}

// table declares n words of constants, once.
func table(name string, n int, wordAt func(i int) uint64) Mem {
	if _, ok := declared[name]; !ok {
		declared[name] = GLOBL(name, RODATA|NOPTR)
		for i := range n {
			DATA(8*i, U64(wordAt(i)))
		}
	}
	return declared[name]
}

// pattern returns a vector in memory with the given bits in every lane.
func (s isa) pattern(word uint64) Mem {
	return table(fmt.Sprintf("lanes%dx%016x", s.lanes(), word), s.lanes(), func(int) uint64 { return word })
}

func (s isa) constant(x float64) Mem { return s.pattern(math.Float64bits(x)) }

func scalar(name string) Register { return Load(Param(name), GP64()) }
func start(slice string) Register { return Load(Param(slice).Base(), GP64()) }
func count(slice string) Register { return Load(Param(slice).Len(), GP64()) }

// size returns the length in bytes of a slice whose elements have the given size.
func size(slice string, element int) Register { return times(count(slice), element) }

func times(x Op, factor int) GPVirtual {
	r := GP64()
	if factor&(factor-1) == 0 {
		MOVQ(x, r)
		SHLQ(U8(bits.TrailingZeros(uint(factor))), r)
	} else {
		IMUL3Q(U32(factor), x, r)
	}
	return r
}

func sumOf(x, y Register) GPVirtual {
	r := GP64()
	LEAQ(indexed(x, y, 0), r)
	return r
}

func copyOf(from Op) GPVirtual {
	r := GP64()
	MOVQ(from, r)
	return r
}

func zeroed() GPVirtual {
	r := GP64()
	XORL(r.As32(), r.As32())
	return r
}

func at(base Register, offset int) Mem { return Mem{Base: base, Disp: offset} }

func indexed(base, index Register, offset int) Mem {
	return Mem{Base: base, Index: index, Scale: 1, Disp: offset}
}

// repeat emits: do { body(); i += step } while i < end.
func repeat(label string, i Register, end Op, step int, body func()) {
	Label(label)
	body()
	ADDQ(U32(step), i)
	CMPQ(i, end)
	JLT(LabelRef(label))
}

// loop emits: for ; i < end; i += step { body() }.
func loop(label string, i Register, end Op, step int, body func()) {
	CMPQ(i, end)
	JGE(LabelRef(label + "Done"))
	repeat(label, i, end, step, body)
	Label(label + "Done")
}
