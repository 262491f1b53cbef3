// Command _generate writes the amd64 AES and SHA-256 loops of package pow.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func main() {
	ConstraintExpr("!purego")
	counters := GLOBL("counters", RODATA|NOPTR)
	for i := range 8 {
		DATA(8*i, U64(i%2*(i/2)))
	}
	keyStream("keyStreamAESNI", XMM, counters)
	keyStream("keyStreamVAES256", YMM, counters)
	keyStream("keyStreamVAES", ZMM, counters)
	sha256()
	Generate()
}

const rounds = 14

// expandKey stores the round keys of AES-256 on the stack.
func expandKey(key Register) (roundKeys Mem) {
	roundKeys = AllocLocal(16 * (rounds + 1))
	keys := [2]VecVirtual{XMM(), XMM()}
	for i := range rounds + 1 {
		next, last := keys[i%2], keys[1-i%2]
		if i < 2 {
			VMOVDQU(Mem{Base: key, Disp: 16 * i}, next)
		} else {
			mixed, shifted := XMM(), XMM()
			VAESKEYGENASSIST(U8(1<<(i/2-1)), last, mixed)
			VPSHUFD(U8([]int{0xff, 0xaa}[i%2]), mixed, mixed)
			for _, bytes := range []U8{4, 8} {
				VPSLLDQ(bytes, next, shifted)
				VPXOR(shifted, next, next)
			}
			VPXOR(mixed, next, next)
		}
		VMOVDQU(next, roundKeys.Offset(16*i))
	}
	return roundKeys
}

// keyStream encrypts 8 vectors of counters at a time.
func keyStream(name string, vector func() VecVirtual, counters Mem) {
	TEXT(name, NOSPLIT, "func(stream []byte, key *[32]byte)")
	stream, end := Load(Param("stream").Base(), GP64()), Load(Param("stream").Len(), GP64())
	ADDQ(stream, end)
	roundKeys := expandKey(Load(Param("key"), GP64()))
	size := int(vector().Size())
	move, spread, xor := VMOVDQU, VMOVDQU, VPXOR
	switch size {
	case 32:
		spread = VBROADCASTI128
	case 64:
		move = func(from, to Op) { VMOVDQU64(from, to) }
		spread = func(from, to Op) { VBROADCASTI32X4(from, to) }
		xor = func(x, y, to Op) { VPXORQ(x, y, to) }
	}
	constant := func(label string, low, high uint64) VecVirtual {
		data, v := GLOBL(name+label, RODATA|NOPTR), vector()
		DATA(0, U64(low))
		DATA(8, U64(high))
		spread(data, v)
		return v
	}
	step, bigEndian := constant("Step", 0, uint64(size/16)), constant("Swap", 0, 0x08090a0b0c0d0e0f)
	counter, key := vector(), vector()
	move(counters, counter)

	Label("vectors")
	var blocks [8]VecVirtual
	for round := range rounds + 1 {
		spread(roundKeys.Offset(16*round), key)
		for i := range blocks {
			switch round {
			case 0:
				blocks[i] = vector()
				VPSHUFB(bigEndian, counter, blocks[i])
				VPADDQ(step, counter, counter)
				xor(key, blocks[i], blocks[i])
			case rounds:
				VAESENCLAST(key, blocks[i], blocks[i])
				move(blocks[i], Mem{Base: stream, Disp: i * size})
			default:
				VAESENC(key, blocks[i], blocks[i])
			}
		}
	}
	ADDQ(U32(len(blocks)*size), stream)
	CMPQ(stream, end)
	JCS(LabelRef("vectors"))
	VZEROUPPER()
	RET()
}
