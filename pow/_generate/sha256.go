package main

import (
	"math/big"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func sha256() {
	constants, bigEndian := roundConstants(), GLOBL("swapWords", RODATA|NOPTR)
	DATA(0, U64(0x0405060700010203))
	DATA(8, U64(0x0c0d0e0f08090a0b))
	compressPair(constants, bigEndian)
	compressLanes(constants, bigEndian)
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
func compressPair(constants, bigEndian Mem) {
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

// These are the truth tables that VPTERNLOGD takes.
const (
	parity   U8 = 0x96
	choice   U8 = 0xca // the second operand where the first is 1, and else the third
	majority U8 = 0xe8
)

// compressLanes runs SHA-256 as FIPS 180-4 defines it, on one message in each of 16 lanes.
func compressLanes(constants, bigEndian Mem) {
	TEXT("compressLanes", NOSPLIT, "func(state *[8][16]uint32, texts *[16]*byte, from, to int, lanes uint16)")
	state, texts := Mem{Base: Load(Param("state"), GP64())}, Mem{Base: Load(Param("texts"), GP64())}
	offset, end, lanes := Load(Param("from"), GP64()), Load(Param("to"), GP64()), K()
	KMOVW(Load(Param("lanes"), GP32()), lanes)
	logic := func(table U8, x, y, z VecVirtual) VecVirtual {
		v := ZMM()
		VMOVDQA32(x, v)
		VPTERNLOGD(table, z, y, v)
		return v
	}
	// sigma combines two rotations of x with a third rotation or a shift.
	sigma := func(x VecVirtual, first, second U8, last func(...Op), third U8) VecVirtual {
		a, b, c := ZMM(), ZMM(), ZMM()
		VPRORD(first, x, a)
		VPRORD(second, x, b)
		last(third, x, c)
		VPTERNLOGD(parity, c, b, a)
		return a
	}
	addTo := func(sum VecVirtual, terms ...VecVirtual) {
		for _, term := range terms {
			VPADDD(term, sum, sum)
		}
	}

	Label("block")
	w := loadWords(texts, offset, bigEndian)
	var v [8]VecVirtual
	for i := range v {
		v[i] = ZMM()
		VMOVDQU32(state.Offset(64*i), v[i])
	}
	for round := range 64 {
		word := w[round%16]
		if round >= 16 {
			addTo(word, w[(round-7)%16], sigma(w[(round-15)%16], 7, 18, VPSRLD, 3))
			addTo(word, sigma(w[(round-2)%16], 17, 19, VPSRLD, 10))
		}
		a, b, c, d, e, f, g, h := v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7]
		VPADDD_BCST(constants.Offset(4*round), h, h)
		addTo(h, word, logic(choice, e, f, g))
		// Adding to d before the slowest term is known shortens the chain from one round to the next.
		addTo(d, h)
		slowest := sigma(e, 6, 11, VPRORD, 25)
		addTo(d, slowest)
		addTo(h, logic(majority, a, b, c), slowest)
		addTo(h, sigma(a, 2, 13, VPRORD, 22))
		v = [8]VecVirtual{h, a, b, c, d, e, f, g}
	}
	for i, x := range v {
		VPADDD(state.Offset(64*i), x, x)
		VMOVDQU32(x, lanes, state.Offset(64*i))
	}
	ADDQ(U8(64), offset)
	CMPQ(offset, end)
	JLT(LabelRef("block"))
	VZEROUPPER()
	RET()
}

// loadWords reads one block of each text, and transposes them so that vector i has word i of every text.
func loadWords(texts Mem, offset Register, bigEndian Mem) (w [16]VecVirtual) {
	swap := ZMM()
	VBROADCASTI32X4(bigEndian, swap)
	for i := range w {
		w[i] = ZMM()
		text := GP64()
		MOVQ(texts.Offset(8*i), text)
		VMOVDQU32(Mem{Base: text, Index: offset, Scale: 1}, w[i])
		VPSHUFB(swap, w[i], w[i])
	}
	for _, distance := range []int{2, 1, 4, 8} {
		for i := range w {
			if i&distance != 0 {
				continue
			}
			x, y, low, high := w[i], w[i+distance], ZMM(), ZMM()
			if distance < 4 {
				VPUNPCKLDQ(y, x, low)
				VPUNPCKHDQ(y, x, high)
			} else {
				VSHUFI32X4(U8(0b10_00_10_00), y, x, low)
				VSHUFI32X4(U8(0b11_01_11_01), y, x, high)
			}
			w[i], w[i+distance] = low, high
		}
	}
	return w
}
