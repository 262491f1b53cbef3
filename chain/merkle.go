package chain

import (
	"crypto/sha256"
	"math/bits"
)

// The tree is that of RFC 6962, whose prefixes prevent a leaf from being taken for an inner node.
const (
	leafPrefix = 0
	nodePrefix = 1
)

// MerkleStep is one level of the path from a transaction up to its block's root.
type MerkleStep struct {
	Sibling Hash `json:"sibling"`
	Left    bool `json:"left"` // the sibling is the left child
}

func nodeHash(left, right Hash) Hash {
	var node [1 + 2*len(left)]byte
	return sha256.Sum256(append(append(append(node[:0], nodePrefix), left[:]...), right[:]...))
}

// leftSize is the greatest power of two below n.
func leftSize(n int) int { return 1 << (bits.Len(uint(n-1)) - 1) }

func merkleRoot(leaves []Hash) Hash {
	switch len(leaves) {
	case 0:
		return sha256.Sum256(nil)
	case 1:
		return leaves[0]
	}
	split := leftSize(len(leaves))
	return nodeHash(merkleRoot(leaves[:split]), merkleRoot(leaves[split:]))
}

func merklePath(leaves []Hash, index int) []MerkleStep {
	if len(leaves) == 1 {
		return []MerkleStep{}
	}
	split := leftSize(len(leaves))
	if index < split {
		return append(merklePath(leaves[:split], index), MerkleStep{Sibling: merkleRoot(leaves[split:])})
	}
	return append(merklePath(leaves[split:], index-split), MerkleStep{Sibling: merkleRoot(leaves[:split]), Left: true})
}

// climb returns the root that a path leads to from its leaf.
func climb(leaf Hash, path []MerkleStep) Hash {
	for _, step := range path {
		if step.Left {
			leaf = nodeHash(step.Sibling, leaf)
		} else {
			leaf = nodeHash(leaf, step.Sibling)
		}
	}
	return leaf
}
