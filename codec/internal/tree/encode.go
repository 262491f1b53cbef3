package tree

import (
	"math"
	"math/big"

	"github.com/agnode/agnode/codec/internal/bignum"
)

// A run is the B and T of consecutive masks. Their K is in the plan.
type run struct{ b, t *big.Int }

// Encode returns the canonical code of masks as the number a of n bits. There
// must be at least one mask, and all must be below z. If report is not nil, it
// is told of the progress through a long list.
func Encode(masks []uint32, z uint64, report func(done, total int64)) (a *big.Int, n int) {
	m := newMeter(report, encodeCost)
	return planToEncode(len(masks), z, m).encode(masks, m)
}

func (p *plan) encode(masks []uint32, m *meter) (a *big.Int, n int) {
	// Ranks depend on every earlier mask. With them known, subtrees are independent.
	ranks := make([]rank, len(masks))
	seen := newTally(p.shape)
	for j, mask := range masks {
		ranks[j] = seen.add(mask)
	}
	e := encoder{plan: p, masks: masks, ranks: ranks, meter: m}
	return p.canonical(e.fold(p.root))
}

type encoder struct {
	*plan
	masks []uint32
	ranks []rank
	meter *meter
}

// fold returns the run of the masks under n, by composing those of its children.
func (e *encoder) fold(n *node) run {
	if e.uncached {
		defer e.meter.add(n, planCost)
		defer e.join(n, false)
	}
	if n.left == nil {
		return encodeLeaf(e.masks[n.lo:n.hi], e.ranks[n.lo:n.hi], e.z+uint64(n.lo))
	}
	var halves [2]run
	n.eachChild(func(side int, child *node) { halves[side] = e.fold(child) })
	left, right := halves[0], halves[1]
	t1 := bignum.NewFactor(left.t)
	defer t1.Release()
	defer e.meter.add(n, encodeCost)
	return run{b: t1.MulAdd(right.b, left.b, n.right.k), t: t1.Mul(right.t)}
}

// canonical returns the code of the whole list's run, as the number a of n bits.
func (p *plan) canonical(r run) (a *big.Int, n int) {
	// The interval is more than 2 and less than 8 cells of this size wide. So it
	// holds a whole one, and perhaps one that is 2 or 4 times as wide.
	n = p.root.k.BitLen() - r.t.BitLen() + 2
	first, cells := p.cellsInside(r, n)
	for shift := min(2, n-1); ; shift-- {
		width := uint64(1) << shift
		skip := -lowWord(first) % width
		if skip+width <= cells {
			first.Add(first, new(big.Int).SetUint64(skip))
			return first.Rsh(first, uint(shift)), n - shift
		}
	}
}

// cellsInside returns the first cell of size 2⁻ⁿ that lies inside the run's
// interval, and how many do.
func (p *plan) cellsInside(r run, n int) (first *big.Int, cells uint64) {
	const guard = 32
	k, one := p.root.k, big.NewInt(1)
	// Codes of one shape differ a little in length; let one reciprocal serve all.
	reach := min(n+n/256, k.BitLen()+2) + guard

	// Both the start and the width, in cells, rounded down to guard bits.
	start := p.quo(new(big.Int).Lsh(r.b, uint(n+guard)), p.root, reach)
	width := bignum.Quo(new(big.Int).Lsh(r.t, uint(n+guard)), k)
	offset := lowWord(start) & math.MaxUint32
	end := offset + width.Uint64()
	if offset != 0 && uint32(end) != math.MaxUint32 {
		return start.Rsh(start, guard).Add(start, one), end>>guard - 1
	}

	// One end is so near a cell's edge that the rounding could matter.
	low := new(big.Int).Lsh(r.b, uint(n))
	first = p.quo(low.Add(low, k).Sub(low, one), p.root, reach)
	high := new(big.Int).Add(r.b, r.t)
	high = p.quo(high.Lsh(high, uint(n)), p.root, reach)
	return first, lowWord(high) - lowWord(first)
}

func lowWord(x *big.Int) uint64 {
	if x.Sign() == 0 {
		return 0
	}
	return uint64(x.Bits()[0])
}
