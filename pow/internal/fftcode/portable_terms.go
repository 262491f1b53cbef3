package fftcode

import (
	"encoding/binary"
	"math/big"
	"math/bits"
)

// portableTerms computes the terms of one list with math/big, whose inner loops
// are in assembly on most processors. It follows the formulas word for word.
type portableTerms struct {
	table *table
	words [][][]intWord // for each block and leaf

	list  []byte
	seen  tally
	ranks []uint64
	ok    bool
	// Each product has a variable of its own, since math/big allocates when a result is also a factor.
	u, b, t, leafB, leafT, x, y big.Int
}

// An intWord is a run of masks whose K is below 2⁶³.
type intWord struct {
	k     uint64
	masks int
}

func planPortableTerms(t *table) func() terms {
	words := make([][][]intWord, len(t.blocks))
	for i, b := range t.blocks {
		for _, l := range b.leaves {
			var cut []intWord
			for j := l.lo; j < l.hi; {
				w := intWord{k: 1}
				for ; j < l.hi && w.k < 1<<63/uint64(span+j); j++ {
					w.k, w.masks = w.k*uint64(span+j), w.masks+1
				}
				cut = append(cut, w)
			}
			words[i] = append(words[i], cut)
		}
	}
	return func() terms {
		p := &portableTerms{table: t, words: words, ranks: make([]uint64, leafBits/8)}
		for _, z := range []*big.Int{&p.u, &p.b, &p.t, &p.leafB, &p.leafT, &p.x, &p.y} {
			z.SetBits(make([]big.Word, 0, t.termBits/bits.UintSize+leafLimbs))
		}
		return p
	}
}

func (p *portableTerms) start(masks []byte, _ int) {
	p.list, p.seen, p.ok = masks, tally{}, true
	p.u.SetInt64(1)
}

func (p *portableTerms) next(digits []float64, index int) {
	block := &p.table.blocks[index]
	p.gather(&p.b, &p.t, block.leaves[0], p.words[index][0])
	for i, l := range block.leaves[1:] {
		p.gather(&p.leafB, &p.leafT, l, p.words[index][1+i])
		p.b.Add(p.x.Mul(&p.b, l.k), p.y.Mul(&p.t, &p.leafB))
		p.t.Set(p.x.Mul(&p.t, &p.leafT))
	}
	balancedDigits(digits[:p.table.termDigits], p.x.Mul(&p.u, &p.b), p.table.digitBits)

	p.u.QuoRem(p.x.Mul(&p.u, &p.t), block.growth, &p.y)
	if p.y.Sign() != 0 || p.u.BitLen() >= block.uLimbs*limbBits {
		p.ok = false
		p.u.SetInt64(0)
	}
}

func (p *portableTerms) lastU(int) (x float64, exponent int, ok bool) {
	exponent = max(p.u.BitLen()-64, 0)
	return float64(p.x.Rsh(&p.u, uint(exponent)).Uint64()), exponent, p.ok
}

// gather sets b and t to the B and T of a leaf. It composes each word's masks
// in single machine words, and then takes the word in with one pass over B and T.
func (p *portableTerms) gather(b, t *big.Int, l leaf, words []intWord) {
	ranks := p.ranks[:l.hi-l.lo]
	p.seen.rank(ranks, p.list[l.lo:l.hi])
	limbsB, limbsT := append(b.Bits()[:0], 0), append(t.Bits()[:0], 1)
	levels := uint64(span + l.lo)
	for _, w := range words {
		wordB, wordT := uint64(0), uint64(1)
		for _, rank := range ranks[:w.masks] {
			wordB, wordT = wordB*levels+rank>>16*wordT, wordT*(rank&0xffff)
			levels++
		}
		ranks = ranks[w.masks:]

		carryB := scale(limbsB[len(limbsT):], w.k, scaleAdd(limbsB, limbsT, w.k, wordB))
		carryT := scale(limbsT, wordT, 0)
		if carryB|carryT != 0 { // B stays at least as long as T.
			limbsB = append(limbsB, big.Word(carryB))
		}
		if carryT != 0 {
			limbsT = append(limbsT, big.Word(carryT))
		}
	}
	b.SetBits(limbsB)
	t.SetBits(limbsT)
}

// scale sets x to x·k + carry, and returns what it carries out. Like the other
// innermost loops it stays out of line, where the compiler finds registers for it.
//
//go:noinline
func scale(x []big.Word, k, carry uint64) uint64 {
	for i, limb := range x {
		hi, lo := bits.Mul64(uint64(limb), k)
		lo, c := bits.Add64(lo, carry, 0)
		carry, _ = bits.Add64(hi, 0, c)
		x[i] = big.Word(lo)
	}
	return carry
}

// scaleAdd sets the first len(y) limbs of x to x·k + y·b, and returns what it carries out.
//
//go:noinline
func scaleAdd(x, y []big.Word, k, b uint64) (carry uint64) {
	x = x[:len(y)]
	for i, limb := range y {
		hi, lo := bits.Mul64(uint64(x[i]), k)
		hi2, lo2 := bits.Mul64(uint64(limb), b)
		lo, c := bits.Add64(lo, lo2, 0)
		hi, _ = bits.Add64(hi, hi2, c)
		lo, c = bits.Add64(lo, carry, 0)
		carry, _ = bits.Add64(hi, 0, c)
		x[i] = big.Word(lo)
	}
	return carry
}

// A tally counts the masks seen so far, in a tree of three levels of 16-bit
// counters, which are updated four at a time. A counter holds the number of
// masks under the earlier children of its node.
type tally struct {
	quarters   [8]byte      // a node of 4 children
	sixteenths [4 * 8]byte  // 4 nodes of 4 children
	fours      [16 * 8]byte // 16 nodes of 4 children
	singles    [64 * 8]byte // 64 nodes of 4 children
	equal      [span]uint16
}

// laterChildren[c] has a 1 in the counter of each child after c.
var laterChildren = [4]uint64{0x0001_0001_0001_0000, 0x0001_0001_0000_0000, 0x0001_0000_0000_0000, 0}

// rank counts the masks in, and sets each one's rank to floor<<16 | frequency.
func (t *tally) rank(ranks []uint64, masks []byte) {
	ranks = ranks[:len(masks)]
	for j, mask := range masks {
		m := uint(mask)
		smaller := count(t.quarters[:], m>>6) + count(t.sixteenths[:], m>>4) + count(t.fours[:], m>>2) + count(t.singles[:], m)
		t.equal[m]++
		ranks[j] = (uint64(m)+smaller)<<16 | uint64(t.equal[m])
	}
}

// count returns counter i of a level, and adds 1 to the later ones of its node.
func count(level []byte, i uint) uint64 {
	smaller, node := binary.LittleEndian.Uint16(level[2*i:2*i+2]), level[i&^3*2:i&^3*2+8]
	binary.LittleEndian.PutUint64(node, binary.LittleEndian.Uint64(node)+laterChildren[i&3])
	return uint64(smaller)
}
