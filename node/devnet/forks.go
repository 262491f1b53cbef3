package devnet

import (
	"slices"
	"sort"
	"time"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

const (
	keptReorgs  = 16
	shownBlocks = 24 // of each fork
)

// forkHistory is what the devnet remembers of partitions and reorgs, for the explorer and for Heal.
type forkHistory struct {
	apart     [][]int // the groups of the last partition, until it has healed
	splitAt   time.Time
	reorgs    []fork    // the latest few
	deepest   uint64    // the depth of the deepest reorg since Heal began
	changedAt time.Time // when any node's chain last changed
}

// fork is a branch that some nodes mine on, or that they gave up.
type fork struct {
	nodes      []int
	head, root chain.Entry
	givenUp    time.Time
}

func (h *forkHistory) note(node int, change chain.Change) {
	if h.changedAt = time.Now(); change.Depth() == 0 {
		return
	}
	h.deepest = max(h.deepest, change.Depth())
	if i := slices.IndexFunc(h.reorgs, func(f fork) bool { return f.head.ID == change.OldTip.ID }); i >= 0 {
		h.reorgs[i].nodes = slices.Compact(slices.Sorted(slices.Values(append([]int{node}, h.reorgs[i].nodes...))))
		return
	}
	h.reorgs = append(h.reorgs[max(len(h.reorgs)+1-keptReorgs, 0):], fork{[]int{node}, change.OldTip, change.Fork, time.Now()})
}

// forksBeyond returns the branches that a node does not hold: those that grow on
// the other side of a partition, and those that other nodes gave up. The node
// never receives either kind, so only the devnet can show them.
func (d *Devnet) forksBeyond(self *member) []api.DevnetFork {
	d.roster.RLock()
	defer d.roster.RUnlock()
	if self.stopped || d.life.Err() != nil {
		return nil
	}
	d.mu.Lock()
	apart, reorgs, tips := d.history.apart, slices.Clone(d.history.reorgs), slices.Clone(d.tips)
	d.mu.Unlock()
	isStopped := func(i int) bool { return d.members[i].stopped }
	var forks []api.DevnetFork
	show := func(f fork, holder int) {
		if _, err := self.chain().Entry(f.head.ID); err != nil {
			forks = append(forks, f.describe(d.members[holder].chain()))
		}
	}
	for _, group := range apart {
		running := slices.DeleteFunc(slices.Clone(group), isStopped)
		if len(running) == 0 || slices.Contains(group, self.index) {
			continue
		}
		leader := slices.MaxFunc(running, func(a, b int) int { return tips[a].TotalWork.Cmp(tips[b].TotalWork) })
		if head := tips[leader]; !slices.ContainsFunc(reorgs, func(f fork) bool { return f.head.ID == head.ID }) {
			show(fork{nodes: group, head: head, root: lastShared(self.chain(), d.members[leader].chain(), head)}, leader)
		}
	}
	for _, f := range slices.Backward(reorgs) {
		if holders := slices.DeleteFunc(slices.Clone(f.nodes), isStopped); len(holders) > 0 {
			show(f, holders[0])
		}
	}
	return forks
}

// lastShared returns the highest block, up to head's height, that two main chains have in common.
func lastShared(a, b *chain.Chain, head chain.Entry) (shared chain.Entry) {
	sort.Search(int(head.Header.Height)+1, func(height int) bool {
		ours, ourErr := a.EntryAt(uint64(height))
		theirs, theirErr := b.EntryAt(uint64(height))
		parted := ourErr != nil || theirErr != nil || ours.ID != theirs.ID
		if !parted {
			shared = ours // the search only moves up from here
		}
		return parted
	})
	return shared
}

func (f fork) describe(holder *chain.Chain) api.DevnetFork {
	described := api.DevnetFork{Nodes: f.nodes, Fork: f.root.ID, ForkHeight: f.root.Header.Height, Height: f.head.Header.Height, Blocks: []chain.Hash{}}
	if !f.givenUp.IsZero() {
		described.Dropped = uint64(f.givenUp.UnixMilli())
	}
	var err error
	for block := f.head; err == nil && block.Header.Height > described.ForkHeight && len(described.Blocks) < shownBlocks; {
		described.Blocks = append(described.Blocks, block.ID)
		block, err = holder.Entry(block.Header.Parent)
	}
	return described
}
