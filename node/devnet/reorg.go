package devnet

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

// Reorg mines, on one node, a branch of depth+1 empty blocks that replaces its
// last depth blocks, and returns once every node that it can reach has switched.
// The transactions of the replaced blocks return to the mempool, except those in
// drop. Every node of the devnet refuses a dropped transaction from its peers
// until the transaction is submitted to a node's API again.
func (d *Devnet) Reorg(ctx context.Context, node, depth int, drop ...chain.Hash) (api.Reorged, error) {
	return d.reorg(ctx, func() int { return node }, depth, drop)
}

func (d *Devnet) reorg(ctx context.Context, chooseNode func() int, depth int, drop []chain.Hash) (result api.Reorged, err error) {
	if depth < 1 {
		return result, refusal(api.CodeBadRequest, "Give the number of blocks to replace, 1 or more.", "a reorg cannot have depth %d", depth)
	}
	err = d.operate(ctx, func(ctx context.Context) error {
		m, err := d.runningMember(chooseNode())
		if err != nil {
			return err
		}
		group := d.reachableFrom(m)
		if err := d.settle(ctx, group); err != nil {
			return err
		}
		old, err := lastBlocks(m.chain(), depth)
		if err != nil {
			return err
		}
		for _, id := range drop {
			if !slices.Contains(old.transactions, id) {
				return refusal(api.CodeBadRequest, whereIs(m.chain(), id), "transaction %v is not in the blocks that a reorg of depth %d replaces", id, depth)
			}
		}
		branch, err := d.mineRival(ctx, m, old)
		if err != nil {
			return err
		}
		if err := d.switchTo(ctx, m, branch, drop); err != nil {
			return err
		}
		result = old.describe(m.chain(), branch[depth].Header)
		return nil
	})
	return result, err
}

// replaced is the end of a main chain that a reorg is about to replace.
type replaced struct {
	fork, tip    chain.Entry
	times        []uint64 // of the blocks after the fork
	transactions []chain.Hash
}

func lastBlocks(c *chain.Chain, depth int) (replaced, error) {
	old := replaced{tip: c.Tip()}
	if height := old.tip.Header.Height; uint64(depth) > height {
		return old, refusal(api.CodeBadRequest, "Choose a smaller depth, or first add blocks with `agnode devnet mine`.",
			"a reorg of depth %d goes beyond the chain, whose tip is at height %d", depth, height)
	}
	old.fork = old.tip
	for range depth {
		txs, err := c.Transactions(old.fork)
		if err != nil {
			return old, err
		}
		for _, tx := range slices.Backward(txs) {
			old.transactions = append(old.transactions, tx.ID())
		}
		old.times = append(old.times, old.fork.Header.Time)
		if old.fork, err = c.Entry(old.fork.Header.Parent); err != nil {
			return old, err
		}
	}
	slices.Reverse(old.times)
	slices.Reverse(old.transactions)
	return old, nil
}

// whereIs returns the hint for a transaction that cannot be dropped.
func whereIs(c *chain.Chain, id chain.Hash) string {
	switch placed, err := c.Transaction(id); {
	case err != nil:
		return "The node does not know it. Check the ID."
	case placed.Confirmations == 0:
		return "It is still pending. Mine it first with `agnode devnet mine 1`."
	default:
		return fmt.Sprintf("It is in block %d, so the depth must be at least %d.", placed.Block.Header.Height, placed.Confirmations)
	}
}

// mineRival mines the new branch without showing it to any node. Its blocks take
// the times of those that they replace, so they have the same difficulties on a
// network that retargets, and one more block always outweighs the old branch.
func (d *Devnet) mineRival(ctx context.Context, m *member, old replaced) ([]chain.Block, error) {
	defer d.showProgress(nil)
	var branch []chain.Block
	for state := old.fork.State; len(branch) <= len(old.times); {
		d.showProgress(&api.MiningProgress{Node: m.index, Mined: len(branch), Blocks: len(old.times) + 1})
		at := uint64(time.Now().UnixMilli())
		if len(branch) < len(old.times) {
			at = old.times[len(branch)]
		}
		block, solved := d.solve(ctx, m, d.network.Assemble(state, m.rewardTo, at, nil))
		if !solved {
			return nil, context.Cause(ctx)
		}
		if len(branch) > 0 {
			branch[len(branch)-1].Proof = nil // only the last block is announced, and a deep reorg would hold many proofs
		}
		branch, state = append(branch, block), state.Next(block.Header)
	}
	return branch, nil
}

// switchTo gives a node the new branch, and waits for the rest of its group to follow.
func (d *Devnet) switchTo(ctx context.Context, m *member, branch []chain.Block, drop []chain.Hash) error {
	// The transactions are excluded first, so that they are never pending, not even for a moment.
	if err := d.changeDropped(func(dropped []chain.Hash) []chain.Hash { return append(without(dropped, drop), drop...) }); err != nil {
		return err
	}
	won, err := m.submit(ctx, branch)
	if err == nil && !won {
		err = refusal(api.CodeStale, "Stop the outside miner, and try again.", "another miner extended the chain before the new branch was ready")
	}
	if err != nil {
		_ = d.changeDropped(func(dropped []chain.Hash) []chain.Hash { return without(dropped, drop) }) // the first error matters more
		return err
	}
	group := d.reachableFrom(m)
	if err := d.settle(ctx, group); err != nil {
		return err
	}
	sharePending(group, group...)
	if len(drop) == 0 {
		return nil
	}
	// Gossip remembers the dropped transactions, and would not pass them on if they were sent again.
	return d.offline(ctx, func() error { return nil })
}

func without(ids, unwanted []chain.Hash) []chain.Hash {
	return slices.DeleteFunc(slices.Clone(ids), func(id chain.Hash) bool { return slices.Contains(unwanted, id) })
}

func (old replaced) describe(c *chain.Chain, tip chain.Header) api.Reorged {
	result := api.Reorged{Returned: []chain.Hash{}, Dropped: []chain.Hash{}, Reorg: api.Reorg{
		Depth: uint64(len(old.times)), Fork: old.fork.ID, ForkHeight: old.fork.Header.Height, OldTip: old.tip.ID, Tip: tip.ID(), Height: tip.Height,
	}}
	for _, id := range old.transactions {
		if c.IsPending(id) {
			result.Returned = append(result.Returned, id)
		} else {
			result.Dropped = append(result.Dropped, id)
		}
	}
	return result
}

// changeDropped changes the list of dropped transactions, saves it, and gives it
// to the running nodes. A stopped node gets it when it starts.
func (d *Devnet) changeDropped(change func([]chain.Hash) []chain.Hash) error {
	d.excluding.Lock()
	defer d.excluding.Unlock()
	state := d.saved
	if state.Dropped = change(state.Dropped); slices.Equal(state.Dropped, d.saved.Dropped) {
		return nil
	}
	d.roster.RLock()
	defer d.roster.RUnlock()
	if d.life.Err() != nil {
		return context.Cause(d.life)
	}
	if err := d.save(state); err != nil {
		return err
	}
	return eachAtOnce(d.running(), func(m *member) error { return m.chain().Exclude(state.Dropped) })
}
