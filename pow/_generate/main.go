// Command _generate writes the amd64 AES and SHA-256 loops of package pow.
package main

import (
	"math/big"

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
	compressPair()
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

// roundConstants are the first 32 bits after the point of the cube roots of the first 64 primes.
func roundConstants() Mem {
	data := GLOBL("roundConstants", RODATA|NOPTR)
	for i, p := 0, big.NewInt(2); i < 64; p.Add(p, big.NewInt(1)) {
		if !p.ProbablyPrime(0) {
			continue
		}
		scaled, root := new(big.Int).Lsh(p, 3*32), int64(0)
		for bit := int64(1) << 35; bit > 0; bit >>= 1 {
			if new(big.Int).Exp(big.NewInt(root|bit), big.NewInt(3), nil).Cmp(scaled) <= 0 {
				root |= bit
			}
		}
		DATA(4*i, U32(root))
		i++
	}
	return data
}

// compressPair runs SHA-256 over two messages at once. One alone leaves the SHA
// unit waiting for its own results half of the time.
func compressPair() {
	constants := roundConstants()
	bigEndian := GLOBL("swapWords", RODATA|NOPTR)
	DATA(0, U64(0x0405060700010203))
	DATA(8, U64(0x0c0d0e0f08090a0b))

	TEXT("compressPair", NOSPLIT, "func(first, second *[8]uint32, firstText, secondText []byte)")
	type hash struct {
		state, text Register
		abef, cdgh  VecVirtual
		schedule    [4]VecVirtual
	}
	var hashes []*hash
	for _, name := range []string{"first", "second"} {
		h := &hash{state: Load(Param(name), GP64()), text: Load(Param(name+"Text").Base(), GP64()), abef: XMM(), cdgh: XMM()}
		MOVOU(Mem{Base: h.state}, h.abef)
		MOVOU(Mem{Base: h.state, Disp: 16}, h.cdgh)
		hashes = append(hashes, h)
	}
	left := Load(Param("firstText").Len(), GP64())
	addFrom := func(from Mem, to Register) {
		MOVOU(from, X0)
		PADDD(X0, to)
	}

	Label("block")
	for quad := range 16 {
		for _, h := range hashes {
			w := &h.schedule
			if quad < 4 {
				w[quad] = XMM()
				MOVOU(Mem{Base: h.text, Disp: 16 * quad}, w[quad])
				MOVOU(bigEndian, X0)
				PSHUFB(X0, w[quad])
			} else {
				next := w[quad%4]
				SHA256MSG1(w[(quad+1)%4], next)
				MOVO(w[(quad+3)%4], X0)
				PALIGNR(U8(4), w[(quad+2)%4], X0)
				PADDD(X0, next)
				SHA256MSG2(w[(quad+3)%4], next)
			}
			MOVOU(constants.Offset(16*quad), X0)
			PADDD(w[quad%4], X0)
			SHA256RNDS2(X0, h.abef, h.cdgh)
			PSHUFD(U8(0x0e), X0, X0)
			SHA256RNDS2(X0, h.cdgh, h.abef)
		}
	}
	for _, h := range hashes {
		for i, half := range []Register{h.abef, h.cdgh} {
			addFrom(Mem{Base: h.state, Disp: 16 * i}, half)
			MOVOU(half, Mem{Base: h.state, Disp: 16 * i})
		}
		ADDQ(U8(64), h.text)
	}
	SUBQ(U8(64), left)
	JGT(LabelRef("block"))
	RET()
}
