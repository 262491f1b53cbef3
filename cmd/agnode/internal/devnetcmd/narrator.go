package devnetcmd

import (
	"fmt"
	"io"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/api"
)

// narrator prints a line for each new block, when the first node has it, and one for each node's reorg or revert.
type narrator struct {
	out  io.Writer
	told *lru.Cache[chain.Hash, struct{}]

	mu     sync.Mutex
	miners map[chain.Address]int // the number of each node; nil before begin and after end
	since  uint64                // when begin was called, in Unix milliseconds
}

func newNarrator(out io.Writer) *narrator {
	told, _ := lru.New[chain.Hash, struct{}](1 << 16) // fails only on a size below 1
	return &narrator{out: out, told: told}
}

func (n *narrator) begin(nodes []api.DevnetNode) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.miners, n.since = map[chain.Address]int{}, uint64(time.Now().UnixMilli())
	for i, node := range nodes {
		n.miners[node.RewardTo] = i
	}
}

func (n *narrator) end() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.miners = nil
}

func (n *narrator) tell(node int, change chain.Change) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.miners == nil {
		return
	}
	for _, block := range change.Added {
		// An older block was mined in an earlier run, and a node that was behind has just fetched it.
		if told, _ := n.told.ContainsOrAdd(block.ID, struct{}{}); !told && block.Header.Time >= n.since {
			n.tellBlock(block)
		}
	}
	if change.Tip.ID != change.OldTip.ID && !change.Tip.HeavierThan(change.OldTip.State) {
		// Only a revert moves a node to a tip that has no more work.
		fmt.Fprintf(n.out, "%s  %s on node %d: back to block %d\n", show.Clock(), terminal.Paint(n.out, terminal.Yellow, "revert"), node, change.Tip.Header.Height)
	} else if depth := change.Depth(); depth > 0 {
		fmt.Fprintf(n.out, "%s  %s on node %d: depth %d, back to block %d and on to block %d\n", show.Clock(),
			terminal.Paint(n.out, terminal.Yellow, "reorg"), node, depth, change.Fork.Header.Height, change.Tip.Header.Height)
	}
}

func (n *narrator) tellBlock(block chain.Entry) {
	miner := fmt.Sprintf("%.12s…", block.Header.Miner)
	if node, ours := n.miners[block.Header.Miner]; ours {
		miner = fmt.Sprint("node ", node)
	}
	fmt.Fprintf(n.out, "%s  block %-4d %v  by %s  difficulty %s", show.Clock(), block.Header.Height, block.ID, miner, show.BigNumber(block.Header.Target.Difficulty()))
	if block.Transactions > 0 {
		fmt.Fprint(n.out, "  ", show.Count(int(block.Transactions), "transaction"))
	}
	fmt.Fprintln(n.out)
}
