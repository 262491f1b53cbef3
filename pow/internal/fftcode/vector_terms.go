//go:build amd64 && !purego

package fftcode

import (
	"math"
	"math/big"
)

// The vector kernel computes its terms exactly, in floating point, because the
// fused multiply-add is the widest multiplier that AVX2 has. A limb is a float64
// that holds a whole number of either sign, and limb j counts Rʲ, with R = 2⁵⁰.
// Two fused operations split a product of limbs without error:
//
//	high = (x·y + M) − M     where M = 1.5·2⁵²·R, whose last place is R
//	low  = x·y − high
//
// Between steps every limb is brought back to within about R/2 of zero. All
// lengths are fixed by the table, so that every lane runs the same instructions.
// A lane whose numbers outgrow them is flagged, and its list is skipped.

const (
	// maxWordK keeps the carry out of a limb of B, which is multiplied by a
	// word's K, small enough that limbs stay below 2R all through a leaf.
	maxWordK = 0x1.8p48
	// maxTaps is the most products in one column of multiplyAdd. A column is exact
	// while its sum stays below 2⁵³, or 8R. Twelve low halves and the high halves
	// from the column below could exceed that, but with limbs of random signs
	// fewer than one column in 10¹³ does.
	maxTaps = 12
	// padding is how many zero limbs multiplyAdd reads on each side of its longer factor.
	padding = 3
	// lowestScale is the exponent at which gather holds limb 0. It holds limb j
	// at Rʲ times that scale, so that a carry moves up by a plain addition.
	lowestScale = -1000
	// mostMasks bounds the length of a leaf, since a mask has at least 2⁸ levels.
	mostMasks = leafBits / 8
)

// vectorLoops are the loops that vectorTerms needs. They are documented in _generate.
type vectorLoops struct {
	lanes       int
	newRanker   func() ranker
	compose     func(composed []float64, ranks []uint64, words []floatWord, levels float64)
	gather      func(b, t, scratch, composed []float64, words []floatWord, lost []float64)
	multiplyAdd func(z, x, y []float64)
	split       func(digits, x []float64, cuts []cut, radix float64)
}

// A floatWord is a run of masks whose K is below maxWordK. The assembly knows this layout.
type floatWord struct {
	k              float64
	masks          int
	bLimbs, tLimbs int // of the leaf, up to and with this word
}

// A cut says how to split one limb of a term into digits. The assembly knows this layout.
type cut struct {
	scale  float64 // the limb's place within the digit that holds its lowest bit
	digits int     // how many digits end within the limb: 2 or 3
}

type vectorLeaf struct {
	lo, hi int
	words  []floatWord // an even number, since gather takes two at a time
	k      []float64   // in every lane; nil in a block's first leaf
	bLimbs int         // of the block, up to and with this leaf
}

type vectorBlock struct {
	leaves []vectorLeaf
	// G grows by R^zeros times an odd number. A multiple of that number is divided
	// by it by multiplying with its inverse modulo a power of R. The inverse is
	// one limb longer than U, and that limb of the product is zero only if the
	// division was exact and U fits, except for a chance of 1 in R.
	zeros   int
	inverse []float64 // in every lane
}

type vectorTerms struct {
	*vectorLoops
	blocks []vectorBlock
	cuts   []cut
	radix  float64 // of the digits

	ranker   ranker
	composed []float64
	scratch  []float64
	lost     []float64 // not zero in a lane that has left its bounds
	// These have zeros before their start, and room after their end.
	u, b, t, leafB, leafT, spare []float64
}

func (v *vectorLoops) plan(t *table) func() terms {
	blocks := make([]vectorBlock, len(t.blocks))
	for i, b := range t.blocks {
		blocks[i] = v.planBlock(b)
	}
	cuts := make([]cut, ceilDiv(t.termDigits*t.digitBits, limbBits))
	for j := range cuts {
		cuts[j] = cut{math.Ldexp(1, j*limbBits%t.digitBits), (j+1)*limbBits/t.digitBits - j*limbBits/t.digitBits}
	}
	return func() terms { return v.newTerms(blocks, cuts, math.Ldexp(1, t.digitBits)) }
}

func (v *vectorLoops) planBlock(b block) (planned vectorBlock) {
	for i, l := range b.leaves {
		leaf := vectorLeaf{lo: l.lo, hi: l.hi, words: cutFloatWords(l), bLimbs: limbsFor(int(log2Levels(b.leaves[0].lo, l.hi)) + 1)}
		if i > 0 {
			leaf.k = v.inEveryLane(l.k, limbsFor(l.k.BitLen()))
		}
		planned.leaves = append(planned.leaves, leaf)
	}
	twos := b.growth.TrailingZeroBits()
	odd, modulus := new(big.Int).Rsh(b.growth, twos), new(big.Int).Lsh(big.NewInt(1), uint((b.uLimbs+1)*limbBits))
	planned.zeros, planned.inverse = int(twos)/limbBits, v.inEveryLane(odd.ModInverse(odd, modulus), b.uLimbs+1)
	return planned
}

func cutFloatWords(l leaf) (words []floatWord) {
	bits := 0.0
	for j := l.lo; j < l.hi || len(words)%2 == 1; {
		w := floatWord{k: 1}
		for ; j < l.hi && w.k*float64(span+j) < maxWordK; j++ {
			w.k, w.masks = w.k*float64(span+j), w.masks+1
		}
		bits += math.Log2(w.k)
		w.bLimbs = limbsFor(int(bits) + 1)
		w.tLimbs = min(limbsFor(mostBitsOfT(l.lo, j)), w.bLimbs)
		words = append(words, w)
	}
	return words
}

func limbsFor(bits int) int { return ceilDiv(bits+slackBits, limbBits) }

// inEveryLane returns the lowest limbs of x, repeated in every lane.
func (v *vectorLoops) inEveryLane(x *big.Int, limbs int) []float64 {
	one, all := make([]float64, limbs), aligned[float64](limbs*v.lanes)
	balancedDigits(one, x, limbBits)
	for i := range all {
		all[i] = one[i/v.lanes]
	}
	return all
}

func (v *vectorLoops) newTerms(blocks []vectorBlock, cuts []cut, radix float64) *vectorTerms {
	p := &vectorTerms{
		vectorLoops: v, blocks: blocks, cuts: cuts, radix: radix, ranker: v.newRanker(),
		composed: aligned[float64](mostMasks * v.lanes), scratch: aligned[float64](4 * leafLimbs * v.lanes),
		lost: aligned[float64](v.lanes),
	}
	for _, x := range []*[]float64{&p.u, &p.b, &p.t, &p.leafB, &p.leafT, &p.spare} {
		*x = aligned[float64]((2*len(cuts) + 4*padding) * v.lanes)[(padding+1)*v.lanes:]
	}
	// For each limb, scratch has B, T, the M of that limb's scale, and the inverse of that scale.
	for j := range leafLimbs {
		for l := range v.lanes {
			scale := lowestScale + j*limbBits
			p.scratch[(4*j+2)*v.lanes+l], p.scratch[(4*j+3)*v.lanes+l] = math.Ldexp(rounder, scale+limbBits), math.Ldexp(1, -scale)
		}
	}
	return p
}

func (p *vectorTerms) start(masks []byte, stride int) {
	p.ranker.start(masks, stride)
	p.u = p.u[:p.lanes]
	for l := range p.lanes {
		p.u[l], p.lost[l] = 1, 0
	}
}

func (p *vectorTerms) next(digits []float64, index int) {
	block, lanes := &p.blocks[index], p.lanes
	p.b, p.t = p.gatherLeaf(p.b, p.t, &block.leaves[0])
	for i := 1; i < len(block.leaves); i++ {
		leaf := &block.leaves[i]
		p.leafB, p.leafT = p.gatherLeaf(p.leafB, p.leafT, leaf)
		p.b, p.spare = p.product(p.spare, leaf.bLimbs*lanes, p.b, leaf.k), p.b
		p.addProduct(p.b, p.leafB, p.t)
		p.t, p.spare = p.product(p.spare, len(p.t)+len(p.leafT), p.t, p.leafT), p.t
	}
	p.split(digits, p.product(p.spare, len(p.cuts)*lanes, p.b, p.u), p.cuts, p.radix)

	zeros, limbs := block.zeros*lanes, len(block.inverse)
	ut := p.product(p.spare, zeros+limbs, p.t, p.u)
	u := p.product(p.u, limbs, ut[zeros:], block.inverse)
	p.requireZero(ut[:zeros])
	p.requireZero(u[limbs-lanes:])
	p.u = u[:limbs-lanes]
}

// gatherLeaf returns a leaf's B and T, in the memory of b and t.
func (p *vectorTerms) gatherLeaf(b, t []float64, leaf *vectorLeaf) (_, _ []float64) {
	last := &leaf.words[len(leaf.words)-1]
	b, t = b[:last.bLimbs*p.lanes], t[:last.tLimbs*p.lanes]
	p.compose(p.composed, p.ranker.next(leaf.lo, leaf.hi), leaf.words, float64(span+leaf.lo))
	p.gather(b, t, p.scratch, p.composed, leaf.words, p.lost)
	return b, t
}

// product returns the lowest limbs of x·y, as size values in the memory of z.
func (p *vectorTerms) product(z []float64, size int, x, y []float64) []float64 {
	z = z[:size]
	clear(z)
	p.addProduct(z, x, y)
	return z
}

// addProduct adds x·y to z, and drops what does not fit.
func (p *vectorTerms) addProduct(z, x, y []float64) {
	for at, step := 0, maxTaps*p.lanes; at < min(len(y), len(z)); at += step {
		p.multiplyAdd(z[at:], x, y[at:min(at+step, len(y))])
	}
}

// requireZero flags the lanes in which x is not zero.
func (p *vectorTerms) requireZero(x []float64) {
	for i, limb := range x {
		if limb != 0 {
			p.lost[i%p.lanes] = 1
		}
	}
}

func (p *vectorTerms) lastU(lane int) (x float64, exponent int, ok bool) {
	top := len(p.u)/p.lanes - 1
	for top > 0 && p.u[top*p.lanes+lane] == 0 {
		top--
	}
	for j := max(top-2, 0); j <= top; j++ {
		x = x/(1<<limbBits) + p.u[j*p.lanes+lane]
	}
	return x, top * limbBits, p.lost[lane] == 0 && x > 0
}

// mostBitsOfT returns a length that the product of the frequencies of the masks
// from index lo up to hi nearly never exceeds.
func mostBitsOfT(lo, hi int) int {
	// The middle mask stands for all. Its earlier occurrences are close to a Poisson variable.
	n, earlier := float64(hi-lo), float64(lo+hi)/2/span
	deviation := math.Log2E * math.Sqrt(n*earlier) / (1 + earlier)
	return int(n*math.Log2(1+earlier)+5*deviation) + 2
}
