// Command _generate writes the amd64 loops of package tally.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	rank()
	transpose()
	Generate()
}

// rank follows the method in the package's documentation.
func rank() {
	TEXT("Rank", NOSPLIT, "func(ranks []uint64, seen *[72]uint64, list []byte, stride int)")
	ranks, seen, stride := value(Param("ranks").Base()), value(Param("seen")), value(Param("stride"))
	list, length := value(Param("list").Base()), value(Param("list").Len())
	rowSets := AllocLocal(2 * 64)

	wordsOf := func(name string, wordAt func(i int) int) Mem {
		return table(name, func(i int) int { return wordAt(i/2) >> (i % 2 * 8) })
	}
	// Masks sit in the order that unpacking to 64 bits will make natural.
	maskAt := func(i int) int { return i%8/2*8 + i/8*2 + i%2 }
	order := load(wordsOf("order", maskAt))
	var earlier [2]Mem // the set of each half's masks that precede this one
	for half := range earlier {
		earlier[half] = wordsOf(fmt.Sprint("earlier", half), func(i int) (set int) {
			for j := range min(maskAt(i)-16*half, 16) {
				set |= 1 << (j ^ 7) // as setsOf orders them
			}
			return set
		})
	}

	// Each 128-bit lane of flags has a byte for each of 16 masks. setsOf turns
	// every bit position into a set, and arranges the sets' bytes.
	eachBit := bytesOf("eachBit", func(i int) int { return 1 << (i % 8) })
	setsOf := func(flags VecVirtual, arrangement Mem) {
		VGF2P8AFFINEQB(U8(0), flags, eachBit, flags)
		VPSHUFB(arrangement, flags, flags)
	}
	// Lane k flags columns 8k to 8k+7.
	laneShift := bytesOf("laneShift", func(i int) int { return 24 - i/16*8 })
	columnFlags := bytesOf("columnFlags", func(i int) int { return 0xff << max(i-24, 0) })
	asWords := table("asWords", func(i int) int { return i%16/2 + i%2*8 })
	// The low lanes flag a mask's row, the high lanes all rows above it. Each set
	// comes twice, so that 32-bit broadcasts can read it.
	rowFlags := bytesOf("rowFlags", func(i int) int { return []int{1, 0xfe}[i/32] << (i % 8) })
	asPairs := table("asPairs", func(i int) int { return i%32/4 + i%2*8 })
	columnBits, rowBits := inEveryWord(0x1f1f), inEveryWord(0x0707)
	ones := inEveryWord(1)
	sixteen := wordsOf("sixteen", func(int) int { return 16 })

	var counters [9]VecVirtual
	for i := range counters {
		counters[i] = load(at(seen, 64*i))
	}
	pick := func(from, index Op) VecVirtual {
		v := ZMM()
		VPERMW(from, index, v)
		return v
	}
	addCount := func(sum, set VecVirtual) {
		VPOPCNTW(set, set)
		VPADDW(set, sum, sum)
	}

	// The sets take long to make, so each chunk makes those of the next. The last repeats its own.
	nextColumns, nextRows := [2]VecVirtual{ZMM(), ZMM()}, [2]VecVirtual{ZMM(), ZMM()}
	makeSets := func(half int, chunk Register) {
		columns, rows := nextColumns[half], nextRows[half]
		VBROADCASTI32X4(at(chunk, 16*half), rows)
		VPADDB(laneShift, and(columnBits, rows), columns)
		VPERMB(columnFlags, columns, columns)
		setsOf(columns, asWords)
		VPSRLW(U8(5), rows, rows)
		VPSHUFB(and(rowBits, rows), rowFlags, rows)
		setsOf(rows, asPairs)
		VMOVDQU64(rows, rowSets.Offset(64*half))
	}
	makeSets(0, list)
	makeSets(1, list)
	consume(list, length, 32, func() {
		following := GP64()
		LEAQ(at(list, 32), following)
		CMPQ(length, U8(32))
		CMOVQLT(list, following)
		m, left, inRow, belowRow := ZMM(), ZMM(), ZMM(), ZMM()
		VPMOVZXBW(at(list, 0), m)
		VPERMW(m, order, m)
		VPSUBW(ones, m, left)
		VPSRLW(U8(5), m, inRow)
		VPADDW(inRow, inRow, inRow)
		VPADDW(sixteen, inRow, belowRow)
		hasLeft, bit6, bit7, shifted := K(), K(), K(), ZMM()
		VPTESTMW(columnBits, m, hasLeft)
		VPSLLW(U8(9), m, shifted)
		VPMOVW2M(shifted, bit6)
		VPSLLW(U8(8), m, shifted)
		VPMOVW2M(shifted, bit7)

		Comment("The share of the earlier chunks.")
		lookUp := func(index VecVirtual) VecVirtual {
			var quarters [4]VecVirtual
			for i := range quarters {
				quarters[i] = load(index)
				VPERMI2W(counters[2*i+1], counters[2*i], quarters[i])
			}
			VMOVDQU16(quarters[1], bit6, quarters[0])
			VMOVDQU16(quarters[3], bit6, quarters[2])
			VMOVDQU16(quarters[2], bit7, quarters[0])
			return quarters[0]
		}
		upTo, toLeft, lower := lookUp(m), lookUp(left), pick(counters[8], belowRow)

		for half := range 2 {
			Comment("The share of half of this chunk, which is then counted in.")
			columns, rows, rowSets := nextColumns[half], nextRows[half], rowSets.Offset(64*half)
			sameRow := and(earlier[half], pick(rows, inRow))
			addCount(upTo, and(pick(columns, m), sameRow))
			addCount(toLeft, and(pick(columns, left), sameRow))
			addCount(lower, and(earlier[half], pick(rows, belowRow)))

			for row := range 8 {
				set := ZMM()
				VPANDD_BCST(rowSets.Offset(4*row), columns, set)
				addCount(counters[row], set)
			}
			addCount(counters[8], rows)
			makeSets(half, following)
		}

		Comment("A floor may need 17 bits.")
		floor, carried, top := ZMM(), K(), ZMM()
		VPSUBW(toLeft, upTo, hasLeft, upTo)
		VPADDW(toLeft, lower, hasLeft, lower)
		VPADDW(m, lower, floor)
		VPCMPUW(U8(1), m, floor, carried)
		VMOVDQU16_Z(ones, carried, top)
		for _, unpackWords := range []func(...Op){VPUNPCKLWD, VPUNPCKHWD} {
			low, high := ZMM(), ZMM()
			unpackWords(floor, upTo, low)
			VPXORQ(high, high, high)
			unpackWords(high, top, high)
			for _, unpackPairs := range []func(...Op){VPUNPCKLDQ, VPUNPCKHDQ} {
				rank := ZMM()
				unpackPairs(high, low, rank)
				VMOVDQU64(rank, at(ranks, 0))
				ADDQ(stride, ranks)
			}
		}
	})
	for i, counter := range counters {
		VMOVDQU64(counter, at(seen, 64*i))
	}
	VZEROUPPER()
	RET()
}

func transpose() {
	TEXT("Transpose", NOSPLIT, "func(tiles []uint64)")
	tile, size := value(Param("tiles").Base()), value(Param("tiles").Len())
	SHLQ(U8(3), size)
	consume(tile, size, 8*64, func() {
		var rows [8]VecVirtual
		for i := range rows {
			rows[i] = load(at(tile, i*64))
		}
		for _, distance := range []int{1, 2, 4} {
			for i := range rows {
				if i&distance != 0 {
					continue
				}
				x, y, even, odd := rows[i], rows[i+distance], ZMM(), ZMM()
				if distance == 1 {
					VPUNPCKLQDQ(y, x, even)
					VPUNPCKHQDQ(y, x, odd)
				} else {
					VSHUFI64X2(U8(0b10_00_10_00), y, x, even)
					VSHUFI64X2(U8(0b11_01_11_01), y, x, odd)
				}
				rows[i], rows[i+distance] = even, odd
			}
		}
		for i, row := range rows {
			VMOVDQU64(row, at(tile, i*64))
		}
	})
	VZEROUPPER()
	RET()
}

// consume runs body, and moves from on by step, until it has passed size bytes.
func consume(from, size Register, step int, body func()) {
	JMP(LabelRef("test"))
	Label("body")
	body()
	ADDQ(U32(step), from)
	Label("test")
	SUBQ(U32(step), size)
	JGE(LabelRef("body"))
}

func value(argument gotypes.Component) Register { return Load(argument, GP64()) }

func at(base Register, offset int) Mem { return Mem{Base: base, Disp: offset} }

func load(from Op) VecVirtual {
	v := ZMM()
	VMOVDQU64(from, v)
	return v
}

func and(x, y Op) VecVirtual {
	v := ZMM()
	VPANDQ(x, y, v)
	return v
}

func inEveryWord(c int) VecVirtual {
	r, v := GP32(), ZMM()
	MOVL(U32(c), r)
	VPBROADCASTW(r, v)
	return v
}

// table declares a vector of constants.
func table(name string, byteAt func(i int) int) Mem {
	data, bytes := GLOBL(name, RODATA|NOPTR), make([]byte, 64)
	for i := range bytes {
		bytes[i] = byte(byteAt(i))
	}
	DATA(0, String(bytes))
	return data
}

func bytesOf(name string, byteAt func(i int) int) VecVirtual { return load(table(name, byteAt)) }
