package api

import (
	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
)

// Devnet describes the nodes that one `agnode devnet` runs.
type Devnet struct {
	Nodes     []DevnetNode `json:"nodes"`
	Groups    [][]int      `json:"groups"`            // the nodes that reach each other; one group unless partitioned
	SplitTime uint64       `json:"split_ms,omitzero"` // of the last partition
	Forks     []DevnetFork `json:"forks,omitempty"`   // that the answering node does not hold

	Mining    MiningMode      `json:"mining,omitempty"`
	Progress  *MiningProgress `json:"progress,omitempty"`  // set while requested blocks are being mined
	Snapshots []Snapshot      `json:"snapshots,omitempty"` // the oldest first
	Links     []Link          `json:"links,omitempty"`     // only those that are slowed
	CutOff    []string        `json:"cut_off,omitempty"`   // IDs of outside peers that are refused since a revert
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
	Addr     string        `json:"addr"` // the multiaddr that other nodes dial
	RewardTo chain.Address `json:"reward_to"`
	Height   uint64        `json:"height"`
	Tip      chain.Hash    `json:"tip"`
	Stopped  bool          `json:"stopped"`
}

// DevnetAccount is an account that a devnet's genesis funds. Its key is derived
// from its name, so the secret is public and the same at every start.
type DevnetAccount struct {
	Name    string        `json:"name"`
	Address chain.Address `json:"address"`
	Secret  chain.Bytes   `json:"secret"`   // the 32-byte Ed25519 seed
	KeyFile string        `json:"key_file"` // for --key, on the machine that runs the devnet
	Amount  uint64        `json:"amount"`   // its opening balance
}

// DevnetAccounts lists the dev account, and then the extra ones in order.
type DevnetAccounts struct {
	Accounts []DevnetAccount `json:"accounts"`
}

// Key returns the key that spends from the account.
func (a DevnetAccount) Key() chain.Key { return chain.PublicDevKey(a.Name) }

// Partition asks a devnet to split. Nodes that no group names form one more.
type Partition struct {
	Groups [][]int `json:"groups"`
}

// Healed is a devnet that agrees again.
type Healed struct {
	Depth  uint64     `json:"depth"` // of the deepest reorg that it took
	Height uint64     `json:"height"`
	Tip    chain.Hash `json:"tip"`
	Tied   bool       `json:"tied,omitempty"` // other nodes keep another tip with equal work, until the next block
}

// MiningMode says when a devnet mines without being asked.
type MiningMode string

// The mining modes.
const (
	MiningAuto    MiningMode = "auto"    // at random times, one block time apart on average
	MiningManual  MiningMode = "manual"  // never
	MiningInstant MiningMode = "instant" // as soon as a transaction is pending
)

// Check returns an error unless m is one of the modes.
func (m MiningMode) Check() error {
	if m != MiningAuto && m != MiningManual && m != MiningInstant {
		return errors.Newf("%.40q is not a mining mode: the modes are auto, manual and instant", string(m))
	}
	return nil
}

// MiningRequest asks a devnet to change its mining mode.
type MiningRequest struct {
	Mode MiningMode `json:"mode"`
}

// MineRequest asks a devnet for an exact number of blocks.
type MineRequest struct {
	Blocks int  `json:"blocks"`
	Node   *int `json:"node,omitempty"` // the node that mines; by default the one that is asked
}

// Mined describes the blocks that a devnet mined on request.
type Mined struct {
	Node   int        `json:"node"`
	Blocks int        `json:"blocks"`
	Height uint64     `json:"height"` // of the last of them
	Tip    chain.Hash `json:"tip"`
}

// MiningProgress says how far a devnet has come with the blocks that it was asked for.
type MiningProgress struct {
	Node   int `json:"node"`
	Mined  int `json:"mined"`
	Blocks int `json:"blocks"`
}

// SnapshotRequest names the snapshot to take, or to revert to.
type SnapshotRequest struct {
	Name string `json:"name"`
}

// Snapshot describes a saved state of a devnet. If the nodes differed, as in a
// partition, the figures are those of the node with the most work.
type Snapshot struct {
	Name    string     `json:"name"`
	Time    uint64     `json:"time_ms"` // when it was taken
	Height  uint64     `json:"height"`
	Tip     chain.Hash `json:"tip"`
	Mempool int        `json:"mempool"` // how many transactions were pending
}

// Reverted describes a devnet that has returned to a snapshot.
type Reverted struct {
	Snapshot
	// CutOff holds the IDs of outside peers, which could bring the reverted blocks
	// back. The devnet refuses them until it is healed.
	CutOff []string `json:"cut_off,omitempty"`
}

// ReorgRequest asks a devnet to replace its latest blocks with a heavier branch.
type ReorgRequest struct {
	Depth int          `json:"depth"`          // how many blocks to replace
	Drop  []chain.Hash `json:"drop,omitempty"` // transactions in them that must not return to the mempool
	Node  *int         `json:"node,omitempty"` // the node that mines; by default the one that is asked
}

// Reorged describes a reorg that a devnet made on request, and what became of
// the transactions in the replaced blocks.
type Reorged struct {
	Reorg
	Returned []chain.Hash `json:"returned"` // to the mempool
	Dropped  []chain.Hash `json:"dropped"`  // on request, or because the mempool refused them
}

// NodeRequest names the node of a devnet to stop or to start.
type NodeRequest struct {
	Node *int `json:"node"`
}

// LinkRequest asks a devnet to slow the links between its nodes. A nil field is
// left as it is, and 0 lifts that limit.
type LinkRequest struct {
	Nodes     []int   `json:"nodes,omitempty"` // the two ends of one link; by default every link
	Delay     *uint64 `json:"delay_ms,omitempty"`
	Bandwidth *uint64 `json:"bits_per_second,omitempty"`
}

// Link describes the link between two nodes of a devnet. Both limits apply to each direction.
type Link struct {
	Nodes     [2]int `json:"nodes"`
	Delay     uint64 `json:"delay_ms"`
	Bandwidth uint64 `json:"bits_per_second"` // 0 is no limit
}
