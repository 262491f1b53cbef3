package chain

import (
	"crypto/sha256"
	"maps"
	"math/big"

	"github.com/agnode/agnode/chain/internal/jsontext"
	"github.com/agnode/agnode/pow"
)

// Network holds the rules of one genesis. It never changes, and is safe for concurrent use.
type Network struct {
	genesis  Genesis
	work     *pow.Function
	schedule pow.Schedule
	origin   State
}

// NewNetwork checks a genesis and derives its block 0.
func NewNetwork(genesis Genesis) (*Network, error) {
	if err := genesis.validate(jsontext.Object{}); err != nil {
		return nil, err
	}
	work, err := pow.New(int(genesis.Masks))
	if err != nil {
		return nil, err
	}
	genesis.Funds = maps.Clone(genesis.Funds)
	// Block 0 has no transactions, so its root is free to commit to the parameters.
	header := Header{
		Version:     blockVersion,
		Time:        genesis.Time,
		Target:      pow.TargetFor(genesis.Difficulty),
		TxRoot:      genesis.digest(),
		PayloadHash: emptyPayloadHash,
	}
	header.ProofHash = sha256.Sum256(work.Proof(header.Seed()))
	return &Network{
		genesis:  genesis,
		work:     work,
		schedule: pow.Schedule{BlockTime: genesis.BlockTime, Window: genesis.Window, Limit: pow.TargetFor(genesis.MinDifficulty)},
		origin:   State{ID: header.ID(), Header: header, TotalWork: new(big.Int)},
	}, nil
}

// ParseNetwork returns the network of a genesis file.
func ParseNetwork(genesisFile []byte) (*Network, error) {
	genesis, err := ParseGenesis(genesisFile)
	if err != nil {
		return nil, err
	}
	return NewNetwork(genesis)
}

// ID identifies the network. It is the ID of block 0.
func (n *Network) ID() Hash { return n.origin.ID }

// Genesis returns the network's parameters.
func (n *Network) Genesis() Genesis {
	genesis := n.genesis
	genesis.Funds = maps.Clone(genesis.Funds)
	return genesis
}

// Work returns the network's work function.
func (n *Network) Work() *pow.Function { return n.work }

// Origin returns the state after block 0.
func (n *Network) Origin() State { return n.origin }

// Assemble returns the child of parent that holds txs, ready to be mined. Its
// time is the given one, or else the earliest allowed. It checks nothing.
func (n *Network) Assemble(parent State, miner Address, unixMilli uint64, txs []Transaction) Block {
	b := newBody(txs)
	return n.assemble(parent, miner, unixMilli, contents{payload: b.payload, payloadHash: sha256.Sum256(b.payload), root: merkleRoot(b.ids)})
}

// contents is a block's payload, with the two hashes by which a header commits to it.
type contents struct {
	payload           []byte
	payloadHash, root Hash
}

func (n *Network) assemble(parent State, miner Address, unixMilli uint64, c contents) Block {
	return Block{Payload: c.payload, Header: Header{
		Version:     blockVersion,
		Parent:      parent.ID,
		Height:      parent.Header.Height + 1,
		Time:        max(unixMilli, parent.Header.Time+1),
		Target:      n.NextTarget(parent),
		Miner:       miner,
		TxRoot:      c.root,
		PayloadHash: c.payloadHash,
	}}
}
