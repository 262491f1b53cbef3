package tree

import (
	"math/bits"
	"slices"
)

// A rank places a mask among the masks before it.
type rank struct {
	smaller uint32 // how many are smaller
	freq    uint32 // 1 + how many are equal
}

// floor returns the first of the freq levels that mask owns.
func (r rank) floor(mask uint32) uint64 { return uint64(mask) + uint64(r.smaller) }

// A tally counts the masks seen so far.
type tally interface {
	// add ranks mask, then counts it.
	add(mask uint32) rank
	// addOwner does the same for the mask that owns level.
	addOwner(level uint64) (uint32, rank)
}

// newTally returns a tally whose memory is proportional to Q, however large Z
// is. Bytes always get the dense one, which is faster.
func newTally(s shape) tally {
	if s.z <= 2*uint64(s.q)+256 {
		depth := bits.Len64(s.z - 1)
		return &denseTally{depth: depth, counts: make([]uint32, 2<<depth)}
	}
	return &sparseTally{root: newSparseNode(false)}
}

// A denseTally is a complete binary tree over all masks, laid out as a heap.
// An inner node counts the masks seen under its left child, and a leaf its own.
// The walks are branch-free, since random masks would defeat prediction.
type denseTally struct {
	depth  int
	counts []uint32
}

func (t *denseTally) add(mask uint32) rank {
	counts := t.counts
	at := 1<<t.depth + uint64(mask)
	counts[at]++
	r := rank{freq: counts[at]}
	for ; at > 1; at /= 2 {
		right, left := uint32(at&1), counts[at/2]
		r.smaller += left & -right
		counts[at/2] = left + 1 - right
	}
	return r
}

func (t *denseTally) addOwner(level uint64) (uint32, rank) {
	counts := t.counts
	at, rest := uint64(1), int64(level)
	for half := int64(1) << t.depth >> 1; half > 0; half >>= 1 {
		left := counts[at]
		beyond := rest - half - int64(left)
		goLeft := beyond >> 63 // all ones, or zero
		counts[at] = left - uint32(goLeft)
		rest = beyond + (half+int64(left))&goLeft
		at = 2*at + 1 + uint64(goLeft)
	}
	counts[at]++
	mask := at - 1<<t.depth
	return uint32(mask), rank{smaller: uint32(level - uint64(rest) - mask), freq: counts[at]}
}

// A sparseTally is a B+ tree of the distinct masks seen, with counts.
type sparseTally struct{ root *sparseNode }

// sparseFanout is the most entries in a node.
const sparseFanout = 64

type sparseNode struct {
	entries  []sparseEntry
	children []*sparseNode // one for each entry, or nil in a leaf
}

// A sparseEntry counts one mask in a leaf. In an inner node it counts a child's
// masks, the least of which it names. Walks ignore the name in a first entry.
type sparseEntry struct{ mask, count uint32 }

func newSparseNode(inner bool) *sparseNode {
	n := &sparseNode{entries: make([]sparseEntry, 0, sparseFanout)}
	if inner {
		n.children = make([]*sparseNode, 0, sparseFanout)
	}
	return n
}

func (t *sparseTally) add(mask uint32) rank {
	if len(t.root.entries) == sparseFanout {
		root := newSparseNode(true)
		root.entries = append(root.entries, sparseEntry{count: t.root.total()})
		root.children = append(root.children, t.root)
		t.root = root
	}
	var smaller uint32
	n := t.root
	for n.children != nil {
		i := 0
		for ; i+1 < len(n.entries) && n.entries[i+1].mask <= mask; i++ {
			smaller += n.entries[i].count
		}
		if len(n.children[i].entries) == sparseFanout {
			if n.split(i); n.entries[i+1].mask <= mask {
				smaller += n.entries[i].count
				i++
			}
		}
		n.entries[i].count++
		n = n.children[i]
	}
	i := 0
	for ; i < len(n.entries) && n.entries[i].mask < mask; i++ {
		smaller += n.entries[i].count
	}
	if i == len(n.entries) || n.entries[i].mask != mask {
		n.entries = slices.Insert(n.entries, i, sparseEntry{mask: mask})
	}
	n.entries[i].count++
	return rank{smaller: smaller, freq: n.entries[i].count}
}

func (t *sparseTally) addOwner(level uint64) (uint32, rank) {
	mask := t.owner(level)
	return mask, t.add(mask)
}

func (t *sparseTally) owner(level uint64) uint32 {
	// Taking off the counts of the smaller masks leaves the mask itself.
	n := t.root
	for n.children != nil {
		i := 0
		for ; i+1 < len(n.entries) && uint64(n.entries[i+1].mask)+uint64(n.entries[i].count) <= level; i++ {
			level -= uint64(n.entries[i].count)
		}
		n = n.children[i]
	}
	for _, e := range n.entries {
		if level <= uint64(e.mask)+uint64(e.count) {
			return uint32(min(level, uint64(e.mask)))
		}
		level -= uint64(e.count)
	}
	return uint32(level)
}

// split moves the upper half of child i, which is full, to a new child after it.
func (n *sparseNode) split(i int) {
	const half = sparseFanout / 2
	lower := n.children[i]
	upper := newSparseNode(lower.children != nil)
	upper.entries, lower.entries = append(upper.entries, lower.entries[half:]...), lower.entries[:half]
	if lower.children != nil {
		upper.children, lower.children = append(upper.children, lower.children[half:]...), lower.children[:half]
	}
	moved := upper.total()
	n.entries[i].count -= moved
	n.entries = slices.Insert(n.entries, i+1, sparseEntry{mask: upper.entries[0].mask, count: moved})
	n.children = slices.Insert(n.children, i+1, upper)
}

func (n *sparseNode) total() (count uint32) {
	for _, e := range n.entries {
		count += e.count
	}
	return count
}
