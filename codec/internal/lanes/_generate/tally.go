package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// tallyAVX2 keeps two levels of 32-bit counters: 16 rows of 16 cells, then one
// counter for each row. A counter's top half counts the smaller masks in its
// group, and a cell's bottom half counts the equal ones. A mask adds one step
// to each level.
func tallyAVX2() {
	const rowsAt, cellStepsAt = 256 * 4, 16 * 64
	s := avx2
	steps := table("steps", 2*cellStepsAt, func(i int) int {
		digit, counter, half := i/64%16, i/4%16, i%4
		return oneIf(counter > digit && half == 2 || counter == digit && half == 0 && i >= cellStepsAt)
	})

	function("tallyAVX2", "func(ranks []uint64, seen *uint64, list []byte)")
	ranks, seen, list, n := start("ranks"), scalar("seen"), start("list"), count("list")
	stepsAt, j := GP64(), zeroed()
	LEAQ(steps, stepsAt)
	rows := []Op{s.load(at(seen, rowsAt)), s.load(at(seen, rowsAt+s.bytes))}
	loop("masks", j, n, 4, func() {
		masks := GP32()
		MOVL(indexed(list, j, 0), masks)
		for range 4 {
			m, rank, inRow := GP64(), GP64(), GP64()
			MOVBQZX(masks.As8(), m)
			SHRL(U8(8), masks)
			high, low, row := copyOf(m), copyOf(m), copyOf(m)
			ANDL(U32(0xf0), high.As32())
			ANDL(U32(0x0f), low.As32())
			SHLL(U8(6), low.As32())
			SHRL(U8(4), row.As32())
			MOVL(Mem{Base: seen, Index: m, Scale: 4}, inRow.As32())
			MOVL(Mem{Base: seen, Index: row, Scale: 4, Disp: rowsAt}, rank.As32())
			SHLL(U8(16), m.As32())
			ADDQ(m, rank)
			ADDQ(inRow, rank)
			MOVQ(rank, at(ranks, 0))
			ADDQ(U8(s.bytes), ranks)
			for i, counters := range rows {
				part := i * s.bytes
				VPADDD(Mem{Base: stepsAt, Index: high, Scale: 4, Disp: part}, counters, counters)
				s.move(counters, at(seen, rowsAt+part))
				cells := Mem{Base: seen, Index: high, Scale: 4, Disp: part}
				sum := s.load(cells)
				VPADDD(indexed(stepsAt, low, cellStepsAt+part), sum, sum)
				s.move(sum, cells)
			}
		}
	})
	finish()
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}
