package fftcode

import (
	"math/big"
	"math/bits"
	"unsafe"
)

// portableTerms computes the terms of one list with math/big, whose inner loops
// are in assembly on most processors. It follows the formulas word for word.
type portableTerms struct {
	table *table
	words [][][]intWord // for each block and leaf

	list     []byte
	seen     counts
	ranks    []uint64
	composed []run
	ok       bool
	// Each product has a variable of its own, since math/big allocates when a result is also a factor.
	u, b, t, leafB, leafT, x, y big.Int
}

// An intWord is a run of masks whose K is below 2⁶³.
type intWord struct {
	k     uint64
	masks int
	limbs int // of the leaf's K, up to and with this word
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
				w.limbs = int(log2Levels(l.lo, j)+1)/bits.UintSize + 1
				cut = append(cut, w)
			}
			words[i] = append(words[i], cut)
		}
	}
	return func() terms {
		p := &portableTerms{table: t, words: words, ranks: make([]uint64, leafBits/8), composed: make([]run, leafBits/32)}
		for _, z := range []*big.Int{&p.u, &p.b, &p.t, &p.leafB, &p.leafT, &p.x, &p.y} {
			z.SetBits(make([]big.Word, 0, t.termBits/bits.UintSize+leafLimbs))
		}
		return p
	}
}

func (p *portableTerms) start(masks []byte, _ int) {
	p.list, p.seen, p.ok = masks, freshCounts, true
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
	composed := p.composed[:len(words)]
	compose(composed, ranks, words, uint64(span+l.lo))

	limbsB, limbsT := b.Bits()[:leafLimbs], t.Bits()[:leafLimbs]
	limbsB[0], limbsT[0] = 0, 1
	lenB, lenT := 1, 1
	for i, w := range composed {
		k := words[i].k
		carryB := scale(limbsB[lenT:lenB], k, scaleAdd(limbsB, limbsT[:lenT], k, w.b))
		carryT := scale(limbsT[:lenT], w.t, 0)
		limbsB[lenB], limbsT[lenT] = big.Word(carryB), big.Word(carryT)
		lenB = words[i].limbs
		if carryT != 0 {
			lenT++
		}
	}
	b.SetBits(limbsB[:lenB])
	t.SetBits(limbsT[:lenT])
}

// A run is the B and T of one word.
type run struct{ b, t uint64 }

// compose finds the run of each word. The first mask has the given number of levels.
//
//go:noinline
func compose(runs []run, ranks []uint64, words []intWord, levels uint64) {
	for i := range runs {
		b, t := uint64(0), uint64(1)
		for _, rank := range ranks[:words[i].masks] {
			b, t = b*levels+rank>>16*t, t*uint64(uint16(rank))
			levels++
		}
		runs[i], ranks = run{b, t}, ranks[words[i].masks:]
	}
}

// scale sets x to x·k + carry, and returns what it carries out. Like the other
// innermost loops it stays out of line, where the compiler finds registers for it.
//
//go:noinline
func scale(x []big.Word, k, carry uint64) uint64 {
	for ; len(x) > 4; x = x[4:] {
		hi0, lo0 := bits.Mul64(uint64(x[0]), k)
		hi1, lo1 := bits.Mul64(uint64(x[1]), k)
		hi2, lo2 := bits.Mul64(uint64(x[2]), k)
		hi3, lo3 := bits.Mul64(uint64(x[3]), k)
		lo0, c := bits.Add64(lo0, carry, 0)
		lo1, c = bits.Add64(lo1, hi0, c)
		lo2, c = bits.Add64(lo2, hi1, c)
		lo3, c = bits.Add64(lo3, hi2, c)
		carry, _ = bits.Add64(hi3, 0, c)
		x[0], x[1], x[2], x[3] = big.Word(lo0), big.Word(lo1), big.Word(lo2), big.Word(lo3)
	}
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

// counts records the masks seen so far, in a tree of four levels. A node has a
// 16-bit counter for each of its four children, which holds the level at which
// that child starts within the node. So one addition updates a whole node.
type counts struct {
	nodes       [1 + 4 + 16 + 64]uint64
	frequencies [span]uint16
}

func counters(nodes *[85]uint64) *[4 * 85]uint16 { return (*[4 * 85]uint16)(unsafe.Pointer(nodes)) }

// freshCounts is the counts before the first mask, when each value has one level.
// steps[m] holds what the mask m adds to its node at each level of the tree.
var freshCounts, steps = func() (fresh counts, steps [span][4]uint64) {
	for depth, first := 0, 0; depth < 4; depth, first = depth+1, 4*first+1 {
		shift := 6 - 2*depth
		for m := range span {
			child := m >> shift & 3
			counters(&fresh.nodes)[4*first+m>>shift] = uint16(child << shift)
			for later := child + 1; later < 4; later++ {
				(*[4]uint16)(unsafe.Pointer(&steps[m][depth]))[later] = 1
			}
		}
	}
	return fresh, steps
}()

// rank counts the masks in, and sets each one's rank to floor<<16 | frequency.
//
//go:noinline
func (t *counts) rank(ranks []uint64, masks []byte) {
	ranks, starts := ranks[:len(masks)], counters(&t.nodes)
	for j, mask := range masks {
		m, step := uint(mask), &steps[mask]
		m6, m4, m2 := uint(mask>>6), uint(mask>>4), uint(mask>>2)
		floor := uint64(starts[m6]) + uint64(starts[4+m4]) + uint64(starts[4*5+m2]) + uint64(starts[4*21+m])
		t.nodes[0] += step[0]
		t.nodes[1+m6] += step[1]
		t.nodes[5+m4] += step[2]
		t.nodes[21+m2] += step[3]
		frequency := t.frequencies[m] + 1
		t.frequencies[m], ranks[j] = frequency, floor<<16|uint64(frequency)
	}
}
