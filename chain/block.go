package chain

import (
	"slices"

	"github.com/agnode/agnode/pow"
)

const (
	// MaxPayloadSize bounds a block's transactions, before they are encoded.
	MaxPayloadSize = 1 << 20
	// MaxEncodedPayloadSize bounds the encoded payload. Every valid one is well below it.
	MaxEncodedPayloadSize = MaxPayloadSize + 64<<10
	// MaxBlockSize bounds an encoded block on any network.
	MaxBlockSize = HeaderSize + 4 + maxProofSize + MaxEncodedPayloadSize

	maxProofSize = pow.MaxMasks + 512
)

// Block is a header with the two codes that it commits to.
type Block struct {
	Header  Header
	Proof   []byte // the canonical code of the header's masks
	Payload []byte // the transactions, in the framed format
}

// ParseBlock splits an encoded block into parts that share its memory. It verifies nothing.
func ParseBlock(encoded []byte) (Block, error) {
	r := reader{rest: encoded}
	block := Block{Header: readHeader(&r), Proof: r.sized(maxProofSize, "proof")}
	block.Payload = r.take(min(len(r.rest), MaxEncodedPayloadSize), "payload")
	return block, r.end("block")
}

// Bytes returns the block's only valid encoding.
func (b Block) Bytes() []byte {
	return slices.Concat(appendSized(b.Header.Bytes(), b.Proof), b.Payload)
}

// Solved returns the block with the result of a search for its header's [Header.Job].
func (b Block) Solved(solution pow.Solution) Block {
	b.Header.Nonce, b.Header.ProofHash, b.Proof = solution.Nonce, solution.ProofHash, solution.Proof
	return b
}
