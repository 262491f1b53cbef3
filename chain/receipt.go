package chain

import (
	"encoding/json"
	"math/big"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain/internal/jsontext"
)

const (
	receiptVersion = 1
	// maxLaterHeaders keeps a receipt small however old its block is.
	maxLaterHeaders = 63
	// maxPathLength is the depth of a tree with more leaves than fit in a block.
	maxPathLength = 13
)

// ErrReceipt means that the parts of a receipt do not fit together.
var ErrReceipt = newRule("the receipt does not hold")

// Receipt proves, to anyone with the genesis, that work was spent on a block that holds a transaction.
type Receipt struct {
	Version       int          `json:"version"`
	Network       Hash         `json:"network"`
	Tx            Hash         `json:"tx"`
	Transaction   Transaction  `json:"transaction"`
	Path          []MerkleStep `json:"path"`
	Header        Header       `json:"header"`
	Proof         Bytes        `json:"proof"`
	Confirmations int          `json:"confirmations"` // the block and those in Later
	Later         []Header     `json:"later"`         // blocks built on it, in order
}

// File returns the contents of a receipt file.
func (r Receipt) File() []byte {
	file, _ := json.MarshalIndent(r, "", "  ") // no type here can fail to marshal
	return append(file, '\n')
}

// ParseReceipt reads a receipt file. It verifies nothing.
func ParseReceipt(file []byte) (receipt Receipt, err error) {
	object, err := jsontext.Parse(file, receiptVersion)
	if err != nil {
		return Receipt{}, err
	}
	err = object.Decode(&receipt)
	return receipt, err
}

// VerifyReceipt checks a receipt's signature, Merkle path and work, and returns
// that work as the number of attempts that it takes on average.
func (n *Network) VerifyReceipt(r Receipt) (*big.Int, error) {
	switch {
	case r.Version != receiptVersion:
		return nil, because(ErrReceipt, "its version is %d, and this build reads version %d", r.Version, receiptVersion)
	case r.Network != n.ID():
		return nil, errors.WithHint(because(ErrReceipt, "it is for network %.12s, and this genesis is network %.12s", r.Network, n.ID()),
			"Give --genesis the file of the network that the receipt came from.")
	case len(r.Later) > maxLaterHeaders || len(r.Path) > maxPathLength:
		return nil, because(ErrReceipt, "it has more headers or a longer path than any receipt")
	case r.Confirmations != 1+len(r.Later):
		return nil, because(ErrReceipt, "it claims %d confirmations and shows %d", r.Confirmations, 1+len(r.Later))
	case r.Tx != r.Transaction.ID():
		return nil, because(ErrReceipt, "its transaction does not have the ID that it states")
	case climb(r.Tx, r.Path) != r.Header.TxRoot:
		return nil, because(ErrReceipt, "its Merkle path does not lead to the header's root")
	}
	if err := r.Transaction.check(n.ID()); err != nil {
		return nil, err
	}
	if err := n.checkAlone(r.Header, r.Proof); err != nil {
		return nil, inBlock(err, r.Header.Height, r.Header.ID())
	}
	state := State{ID: r.Header.ID(), Header: r.Header, TotalWork: r.Header.Target.Difficulty()}
	if len(r.Later) == 0 {
		return state.TotalWork, nil
	}
	// The first later header's target depends on a time that the receipt does not hold.
	first := r.Later[0]
	err := n.checkClaim(first)
	if err == nil {
		err = checkLink(r.Header, first)
	}
	if err == nil {
		_, err = n.checkProofHashes(r.Later[:1])
	}
	if err != nil {
		return nil, inBlock(err, first.Height, first.ID())
	}
	state = state.Next(first)
	proven, err := n.prove(state, r.Later[1:], func(State) error { return nil })
	if err != nil {
		return nil, err
	}
	if len(proven) > 0 {
		state = proven[len(proven)-1].state
	}
	return state.TotalWork, nil
}
