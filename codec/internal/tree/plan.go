package tree

import (
	"math"
	"math/big"
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/agnode/agnode/codec/internal/bignum"
	"github.com/agnode/agnode/codec/internal/fork"
)

const (
	// leafWords is the most machine words in the K of a leaf.
	leafWords = 32
	// leafBits leaves some slack, so that the products of 2ⁿ leaves still fit a
	// transform whose length is a power of two once division adds guard bits.
	leafBits = 64*leafWords - 16
	// forkMasks is the shortest run that is worth sharing with another core.
	forkMasks = 1 << 13
	// planCacheBytes bounds the cached plans, since peers choose Q.
	planCacheBytes = 64 << 20
	// keptMasks is the shortest run whose K an uncached plan keeps in memory
	// until the decoder reaches it. For shorter runs the decoder computes K again.
	keptMasks = 1 << 19
)

// A plan is the part of the product tree that depends only on Q and Z.
type plan struct {
	shape
	root *node
	// size bounds the plan's bytes, with every reciprocal filled in.
	size int
	// uncached is set if the plan is too large to cache. It then has one user,
	// and holds each product only until that user's walk has passed it.
	uncached bool
}

type shape struct {
	q int
	z uint64
}

// A node is the run of masks from index lo up to hi.
type node struct {
	lo, hi      int
	left, right *node // nil in a leaf
	// k is the run's K, the product of its levels. It is dropped from a left
	// child once the parent's is known, since no formula uses K₁ again.
	k       *big.Int
	divisor atomic.Pointer[bignum.Divisor] // of k, made on first use
}

// newPlan lays out the nodes of the tree. It leaves every K for multiply to fill in.
func newPlan(s shape) *plan {
	var leaves []*node
	for lo := 0; lo < s.q; {
		hi := lo
		for room := leafBits; hi < s.q; hi++ {
			if room -= bits.Len64(s.z + uint64(hi)); room < 0 {
				break
			}
		}
		leaves, lo = append(leaves, &node{lo: lo, hi: hi}), hi
	}
	// Each level holds half of K in right children, and as much in reciprocals.
	// The rest covers the root and the nodes themselves.
	const nodeBytes = 512
	size := len(leaves)*(8*leafWords*(bits.Len(uint(len(leaves)))+2)+nodeBytes) + nodeBytes
	return &plan{shape: s, root: branch(leaves), size: size, uncached: size > planCacheBytes}
}

// branch builds the tree over leaves. Each left child gets a power of two of
// them, so that its numbers fill a transform of a power-of-two length.
func branch(leaves []*node) *node {
	if len(leaves) == 1 {
		return leaves[0]
	}
	half := 1 << (bits.Len(uint(len(leaves)-1)) - 1)
	left, right := branch(leaves[:half]), branch(leaves[half:])
	return &node{lo: left.lo, hi: right.hi, left: left, right: right}
}

func (n *node) masks() int { return n.hi - n.lo }

// eachChild visits the left (0) and right (1) child, on two cores if that pays.
func (n *node) eachChild(visit func(side int, child *node)) {
	children := [2]*node{n.left, n.right}
	fork.Each(2, n.right.masks() >= forkMasks, func(side int) { visit(side, children[side]) })
}

// multiply fills in n.k, and the products below it in runs of at least keep masks.
func (p *plan) multiply(n *node, keep int, m *meter) {
	if n.left != nil {
		n.eachChild(func(_ int, child *node) { p.multiply(child, keep, m) })
	}
	p.join(n, n.masks() >= keep)
	m.add(n, planCost)
}

// remake restores products that an uncached plan has dropped.
func (p *plan) remake(n *node) {
	keep := keptMasks
	if n.masks() < keptMasks {
		keep = 0
	}
	p.multiply(n, keep, nil)
}

// join makes n.k from its children's.
func (p *plan) join(n *node, keepRight bool) {
	if n.left == nil {
		n.k = leafLevels(p.z+uint64(n.lo), n.masks())
		return
	}
	n.k, n.left.k = bignum.Mul(n.left.k, n.right.k), nil
	if !keepRight {
		n.right.k = nil
	}
}

// quo returns ⌊x / n.k⌋. A plan that is cached keeps the reciprocal, which is
// made long enough for quotients of the given number of bits.
func (p *plan) quo(x *big.Int, n *node, quotientBits int) *big.Int {
	if p.uncached {
		return bignum.Quo(x, n.k)
	}
	d := n.divisor.Load()
	if d == nil || !d.Reaches(quotientBits) {
		d = bignum.NewDivisor(n.k, quotientBits)
		n.divisor.Store(d)
	}
	return d.Quo(x)
}

// planFor returns the plan for q masks below z, ready for decoding.
func planFor(q int, z uint64, m *meter) *plan {
	p := planToEncode(q, z, m)
	if p.uncached {
		p.multiply(p.root, keptMasks, m)
	}
	return p
}

// planToEncode is planFor, except that an uncached plan has no products yet: the
// encoder makes each just before it needs it.
func planToEncode(q int, z uint64, m *meter) *plan {
	s := shape{q, z}
	if p, ok := plans.get(s); ok {
		m.start(p.root, 0)
		return p
	}
	p := newPlan(s)
	m.start(p.root, planCost)
	if !p.uncached {
		p.multiply(p.root, 0, m)
		plans.add(p)
	}
	return p
}

var plans = newPlanCache(planCacheBytes)

// A planCache keeps the most recently used plans that fit its budget of bytes.
type planCache struct {
	mu     sync.Mutex
	recent *simplelru.LRU[shape, *plan]
	budget int
	used   int
}

func newPlanCache(budget int) *planCache {
	// Only a count below 1 is an error.
	recent, _ := simplelru.NewLRU[shape, *plan](math.MaxInt, nil)
	return &planCache{recent: recent, budget: budget}
}

func (c *planCache) get(s shape) (*plan, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.recent.Get(s)
}

func (c *planCache) add(p *plan) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if p.size > c.budget || c.recent.Contains(p.shape) {
		return
	}
	c.recent.Add(p.shape, p)
	for c.used += p.size; c.used > c.budget; {
		_, oldest, _ := c.recent.RemoveOldest()
		c.used -= oldest.size
	}
}
