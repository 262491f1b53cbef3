package api

import "github.com/agnode/agnode/chain"

// Devnet describes the nodes that one `agnode devnet` runs.
type Devnet struct {
	Nodes     []DevnetNode `json:"nodes"`
	Groups    [][]int      `json:"groups"`            // the nodes that reach each other; one group unless partitioned
	SplitTime uint64       `json:"split_ms,omitzero"` // of the last partition
	Forks     []DevnetFork `json:"forks,omitempty"`   // that the answering node does not hold
}

// DevnetFork is a branch that other nodes of a devnet mine on, or have given up.
type DevnetFork struct {
	Nodes      []int        `json:"nodes"`
	Fork       chain.Hash   `json:"fork"` // the block that it grows from
	ForkHeight uint64       `json:"fork_height"`
	Height     uint64       `json:"height"`
	Blocks     []chain.Hash `json:"blocks"`              // its last 24 at most, the highest first
	Dropped    uint64       `json:"dropped_ms,omitzero"` // when they gave it up, if they have
}

// DevnetNode is one node of a devnet.
type DevnetNode struct {
	URL      string        `json:"url"`
	Addr     string        `json:"addr"`
	RewardTo chain.Address `json:"reward_to"`
	Height   uint64        `json:"height"`
	Tip      chain.Hash    `json:"tip"`
}

// Partition asks a devnet to split. Nodes that no group names form one more.
type Partition struct {
	Groups [][]int `json:"groups"`
}

// Healed is a devnet that agrees again.
type Healed struct {
	Depth  uint64     `json:"depth"` // of the deepest reorg that it took
	Height uint64     `json:"height"`
	Tip    chain.Hash `json:"tip"`
}
