package superagnentropy

import "math/bits"

// A tally counts the masks seen so far, and says which levels each of them owns.
//
// It is a binary trie on the bits of a mask, high bit first, in which each node
// counts the masks below it. So an operation visits at most 32 nodes, whatever the
// number of different masks. The trie is only as tall as its largest mask needs.
type tally struct {
	nodes     []node // nodes[0] stays empty, and stands for every missing child
	root      int
	height    int // every mask in the trie is below 2^height
	different uint32
}

type node struct {
	children [2]int
	count    uint32
}

func newTally() *tally { return &tally{nodes: make([]node, 2), root: 1} }

// newStep returns the step of the symbol NEW.
func (t *tally) newStep() step {
	return step{levels: t.nodes[t.root].count + t.different + 1, kept: t.different + 1}
}

// stepOf returns the step of a mask. It keeps no levels if the mask has not been seen.
func (t *tally) stepOf(mask uint32) step {
	if bits.Len32(mask) > t.height {
		return step{}
	}
	s, at := t.newStep(), t.root
	s.floor = s.kept
	for shift := t.height - 1; shift >= 0; shift-- {
		bit, children := mask>>shift&1, &t.nodes[at].children
		s.floor += bit * t.nodes[children[0]].count
		at = children[bit]
	}
	s.kept = t.nodes[at].count
	return s
}

// owner returns the mask that owns a level above those of NEW, and its step.
func (t *tally) owner(level uint32) (mask uint32, s step) {
	s, at := t.newStep(), t.root
	s.floor = s.kept
	for range t.height {
		bit, children := uint32(0), &t.nodes[at].children
		if above := s.floor + t.nodes[children[0]].count; level >= above {
			bit, s.floor = 1, above
		}
		mask, at = mask<<1|bit, children[bit]
	}
	s.kept = t.nodes[at].count
	return mask, s
}

func (t *tally) add(mask uint32) {
	for ; t.height < bits.Len32(mask); t.height++ {
		t.nodes = append(t.nodes, node{children: [2]int{t.root, 0}, count: t.nodes[t.root].count})
		t.root = len(t.nodes) - 1
	}
	at := t.root
	for shift := t.height - 1; shift >= 0; shift-- {
		t.nodes[at].count++
		bit := mask >> shift & 1
		if t.nodes[at].children[bit] == 0 {
			t.nodes[at].children[bit] = len(t.nodes)
			t.nodes = append(t.nodes, node{})
		}
		at = t.nodes[at].children[bit]
	}
	if t.nodes[at].count++; t.nodes[at].count == 1 {
		t.different++
	}
}
