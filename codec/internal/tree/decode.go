package tree

import (
	"math/big"

	"github.com/agnode/agnode/codec/internal/bignum"
)

// A Decoder decodes lists of one length and span. It is not safe for concurrent use.
type Decoder struct {
	plan  *plan
	meter *meter
}

// NewDecoder returns a decoder for q masks below z. If report is not nil, it is
// told of the progress through the given number of calls to Decode and DecodeLast.
func NewDecoder(q int, z uint64, calls int, report func(done, total int64)) *Decoder {
	m := newMeter(report, calls*decodeCost)
	return &Decoder{plan: planFor(q, z, m), meter: m}
}

// MaxBits returns a length that no canonical code exceeds.
func (d *Decoder) MaxBits() int { return d.plan.root.k.BitLen() + 1 }

// Decode returns the list whose interval contains the fraction a/2ⁿ.
func (d *Decoder) Decode(a *big.Int, n int) List {
	masks, whole := d.plan.decode(d.plan.point(a, n), d.meter)
	return List{Masks: masks, plan: d.plan, whole: whole}
}

// DecodeLast returns the last list whose interval overlaps [a/2ⁿ, (a+1)/2ⁿ).
// That is the list which the n bits give when they are followed by endless ones.
func (d *Decoder) DecodeLast(a *big.Int, n int) List {
	one := big.NewInt(1)
	top := bignum.Mul(new(big.Int).Add(a, one), d.plan.root.k)
	masks, whole := d.plan.decode(top.Sub(top, one).Rsh(top, uint(n)), d.meter)
	return List{Masks: masks, plan: d.plan, whole: whole}
}

// A List is a decoded list, together with its interval.
type List struct {
	Masks []uint32
	plan  *plan
	whole run
}

// Canonical returns the list's canonical code as the number a of n bits. It
// costs much less than [Encode], because decoding has already found the interval.
func (l List) Canonical() (a *big.Int, n int) { return l.plan.canonical(l.whole) }

// point returns ⌊a·K / 2ⁿ⌋, which lies in [B, B+T) for the list that owns a/2ⁿ.
func (p *plan) point(a *big.Int, n int) *big.Int {
	v := bignum.Mul(a, p.root.k)
	return v.Rsh(v, uint(n))
}

// decode returns the list with B ≤ v < B+T, and its run. The run is built from
// the masks' ranks just as the encoder builds it, so re-encoding needs only
// plan.canonical.
func (p *plan) decode(v *big.Int, m *meter) ([]uint32, run) {
	d := descent{plan: p, masks: make([]uint32, p.q), seen: newTally(p.shape), meter: m}
	return d.masks, d.descend(p.root, v, p.root.k.BitLen())
}

// A descent is one walk down the tree.
type descent struct {
	*plan
	masks []uint32
	seen  tally
	meter *meter
}

// descend decodes the masks of n from v, which is below their K and so has at
// most size bits. Every step is exact:
//
//	B₁ ≤ ⌊v / K₂⌋ < B₁+T₁   and   B₂ ≤ ⌊(v − B₁·K₂) / T₁⌋ < B₂+T₂
func (d *descent) descend(n *node, v *big.Int, size int) run {
	if n.left == nil {
		return decodeLeaf(d.masks[n.lo:n.hi], v, d.z+uint64(n.lo), d.seen)
	}
	if n.right.k == nil {
		d.remake(n.right)
	}
	rightSize := n.right.k.BitLen()
	leftSize := size - rightSize + 1
	left := d.descend(n.left, d.quo(v, n.right, leftSize), leftSize)
	b := bignum.Mul(left.b, n.right.k)
	if d.uncached {
		n.right.k = nil
	}
	right := d.descend(n.right, bignum.Quo(v.Sub(v, b), left.t), rightSize)

	t1 := bignum.NewFactor(left.t)
	defer t1.Release()
	defer d.meter.add(n, decodeCost)
	return run{b: b.Add(b, t1.Mul(right.b)), t: t1.Mul(right.t)}
}
