// Package api holds the JSON types of a node's HTTP API. The node serves their
// full description at /v1/openapi.yaml, and package client calls the routes.
package api

import (
	"math/big"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/pow"
)

// Page is part of a list.
type Page[Item any] struct {
	Items []Item `json:"items"`
	Next  string `json:"next,omitempty"` // the `from` of the next page, if there is one
}

// Status describes a node and its tip.
type Status struct {
	Network    string        `json:"network"` // the genesis's name
	Genesis    chain.Hash    `json:"genesis"`
	Height     uint64        `json:"height"`
	Tip        chain.Hash    `json:"tip"`
	TipTime    uint64        `json:"tip_time_ms"`
	TotalWork  *big.Int      `json:"total_work"`
	Difficulty *big.Int      `json:"difficulty"`  // of the next block
	SyncTarget uint64        `json:"sync_target"` // the height that it is catching up to, or 0
	Joining    bool          `json:"joining"`     // it has just started, and cannot yet tell how far behind it is
	Mempool    int           `json:"mempool"`
	Peers      int           `json:"peers"`
	PeerID     string        `json:"peer_id"`
	Addrs      []string      `json:"addrs"`
	Mining     bool          `json:"mining"`
	Attempts   uint64        `json:"attempts"` // by its own miner, since it started
	RewardTo   chain.Address `json:"reward_to"`
	Kernel     string        `json:"kernel"`
	Version    string        `json:"version"`
	Devnet     bool          `json:"devnet"` // whether the /v1/devnet routes work
	Clock      *ClockWarning `json:"clock,omitempty"`
}

// ClockWarning says that blocks are waiting because they are dated ahead of the node's clock.
type ClockWarning struct {
	Behind  uint64 `json:"behind_ms"` // how far the clock is behind them
	Message string `json:"message"`
}

// BlockSummary is what a node knows of a block without decoding anything.
type BlockSummary struct {
	ID chain.Hash `json:"id"`
	chain.Header
	Difficulty    *big.Int `json:"difficulty"`
	TotalWork     *big.Int `json:"total_work"`
	Confirmations uint64   `json:"confirmations"` // 1 at the tip, and 0 on a side branch
	Transactions  int      `json:"transactions"`
	PlainSize     int      `json:"plain_bytes"`   // of the transactions
	PayloadSize   int      `json:"payload_bytes"` // of their code
}

// Block is a summary with the block's proof.
type Block struct {
	BlockSummary
	WorkSeed pow.Hash    `json:"work_seed"`
	Proof    chain.Bytes `json:"proof"`
	// ProofBits is the length of the proof before padding. It is within 2 of AgnentropyBits.
	ProofBits      int     `json:"proof_bits"`
	AgnentropyBits float64 `json:"agnentropy_bits"`
}

// Submitted is the answer to a block.
type Submitted struct {
	ID     chain.Hash `json:"id"`
	Height uint64     `json:"height"`
	Tip    bool       `json:"tip"` // false if it lost a race, and waits on a side branch
}

// Work is a block to mine. A miner sets the header's time, nonce and proof hash.
type Work struct {
	ID      chain.Hash   `json:"id"` // changes with the parent and the payload
	Header  chain.Header `json:"header"`
	Payload chain.Bytes  `json:"payload"`
	Now     uint64       `json:"now_ms"` // the node's clock, which is the one that counts
}

// Placement says where a transaction is. Only ID is set while it waits in the mempool.
type Placement struct {
	ID            chain.Hash `json:"tx"`
	Block         chain.Hash `json:"block,omitzero"`
	Height        uint64     `json:"height,omitzero"`
	Confirmations uint64     `json:"confirmations"` // 0 in the mempool and on a side branch
}

// Transaction is a whole transaction, and where it is.
type Transaction struct {
	Placement
	chain.Transaction
}

// TransactionSummary is a transaction without its data and signature.
type TransactionSummary struct {
	ID       chain.Hash    `json:"tx"`
	From     chain.Address `json:"from"`
	To       chain.Address `json:"to"`
	Amount   uint64        `json:"amount"`
	Fee      uint64        `json:"fee"`
	Sequence uint64        `json:"sequence"`
	DataSize int           `json:"data_bytes"`
}

// Account is an address at the tip.
type Account struct {
	Address      chain.Address `json:"address"`
	Balance      uint64        `json:"balance"`
	Sequence     uint64        `json:"sequence"`
	Spendable    uint64        `json:"spendable"`     // the balance, less what its waiting transactions will take
	NextSequence uint64        `json:"next_sequence"` // for a new transaction, after those
	Incoming     uint64        `json:"incoming"`      // what pending transactions would pay it, which it cannot spend yet
	DevKey       bool          `json:"dev_key"`       // its key is public, so anyone can spend from it
}

// Activity is one block's effect on an account.
type Activity struct {
	Block         chain.Hash `json:"block"`
	Height        uint64     `json:"height"`
	Time          uint64     `json:"time_ms"`
	Mined         bool       `json:"mined"`        // the account is the block's miner
	Transactions  int        `json:"transactions"` // in the block, whoever made them
	BalanceBefore uint64     `json:"balance_before"`
	Balance       uint64     `json:"balance"`
}

// Peer is a connected node.
type Peer struct {
	ID      string     `json:"id"`
	Addr    string     `json:"addr"`
	Inbound bool       `json:"inbound"`
	Since   uint64     `json:"since_ms"`
	Height  uint64     `json:"height"` // as it claims
	Tip     chain.Hash `json:"tip"`
}

// Ban is a peer that is refused for a time.
type Ban struct {
	ID     string `json:"id"`
	Reason string `json:"reason"`
	Until  uint64 `json:"until_ms"`
}

// Branch is a side branch.
type Branch struct {
	Head       BlockSummary `json:"head"`
	Fork       chain.Hash   `json:"fork"` // the last block that it shares with the main chain
	ForkHeight uint64       `json:"fork_height"`
}

// Event is one server-sent event. Exactly one field is set.
type Event struct {
	Block *BlockSummary // a block was added, on the main chain or beside it
	Reorg *Reorg
}

// Reorg tells of blocks that left the main chain.
type Reorg struct {
	Depth      uint64     `json:"depth"` // how many left
	Fork       chain.Hash `json:"fork"`
	ForkHeight uint64     `json:"fork_height"`
	OldTip     chain.Hash `json:"old_tip"`
	Tip        chain.Hash `json:"tip"`
	Height     uint64     `json:"height"`
}

// Health is the answer of a node that can read its store and is not stuck.
type Health struct {
	Height uint64        `json:"height"`
	Clock  *ClockWarning `json:"clock,omitempty"`
}
