package devnet

import (
	"context"
	"runtime"
	"slices"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/internal/wait"
)

const (
	// A batch of empty blocks shares one disk commit and one announcement. It ends
	// at batchSize blocks or after batchTime, whichever comes first.
	batchSize = 128
	batchTime = 200 * time.Millisecond
	// templateAge is how stale a header's time and transactions may become during a search.
	templateAge = 250 * time.Millisecond
	// maxLead is how far the blocks' times may run ahead of the clock. Each block is
	// at least 1 ms after its parent, so this limits long runs to 1,000 blocks a second.
	maxLead = time.Second
	// Below this difficulty, a second thread costs more than it saves.
	threadedDifficulty = 256
)

// Mine adds exactly that many blocks on one node, as fast as it can, and returns
// once every node that it can reach has them. The blocks take the transactions
// that are pending on any of those nodes. If ctx ends early, the blocks mined so far stay.
//
// On a network that retargets, each quick block raises the difficulty of the next.
func (d *Devnet) Mine(ctx context.Context, node, blocks int) error {
	_, err := d.mine(ctx, func() int { return node }, blocks)
	return err
}

// mine asks chooseNode for the miner only when its turn has come.
func (d *Devnet) mine(ctx context.Context, chooseNode func() int, blocks int) (mined api.Mined, err error) {
	if blocks < 1 {
		return mined, refusal(api.CodeBadRequest, "Ask for 1 block or more.", "cannot mine %d blocks", blocks)
	}
	err = d.operate(ctx, func(ctx context.Context) error {
		m, err := d.runningMember(chooseNode())
		if err != nil {
			return err
		}
		defer d.showProgress(nil)
		mined, err = d.mineAndSpread(ctx, m, blocks, d.showProgress)
		return err
	})
	return mined, err
}

// mineAndSpread mines on top of the best tip that a node can reach, and waits until its group has the blocks.
func (d *Devnet) mineAndSpread(ctx context.Context, m *member, blocks int, progress func(*api.MiningProgress)) (api.Mined, error) {
	mined, group := api.Mined{Node: m.index}, d.reachableFrom(m)
	if err := d.settle(ctx, group); err != nil {
		return mined, err
	}
	tied := !sameTips(group)
	// Only the miner is handed the transactions. The others get them over the links, however slow those are.
	sharePending(group, m)
	for mined.Blocks < blocks {
		progress(&api.MiningProgress{Node: m.index, Mined: mined.Blocks, Blocks: blocks})
		added, last, err := d.extend(ctx, m, blocks-mined.Blocks)
		if err != nil {
			return mined, errors.Wrapf(err, "after %d of %d blocks", mined.Blocks, blocks)
		}
		mined.Blocks, mined.Height, mined.Tip = mined.Blocks+added, last.Height, last.ID()
	}
	err := d.settle(ctx, group)
	if err == nil && tied {
		sharePending(group, group...) // the losing branch has given its transactions back
	}
	return mined, err
}

func (d *Devnet) showProgress(progress *api.MiningProgress) {
	d.locked(func() { d.progress = progress })
}

// extend adds up to most blocks to a node's main chain, and returns how many and
// the last one. It adds none if another block arrives first or the template grows stale.
func (d *Devnet) extend(ctx context.Context, m *member, most int) (added int, last chain.Header, err error) {
	tipChanged, _ := m.chain().Watch()
	template, err := m.chain().Template(m.rewardTo, time.Now())
	if err != nil {
		return 0, last, err
	}
	searching, stop := context.WithTimeout(ctx, templateAge)
	defer stop()
	go func() {
		select {
		case <-tipChanged:
			stop()
		case <-searching.Done():
		}
	}()
	began := time.Now()
	first, solved := d.solve(searching, m, template)
	if !solved {
		return 0, last, context.Cause(ctx)
	}
	blocks := []chain.Block{first}
	if most > 1 && isEmpty(template) {
		parent, err := m.chain().Entry(first.Header.Parent)
		if err != nil {
			return 0, last, err
		}
		for state := parent.Next(first.Header); len(blocks) < min(most, batchSize) && time.Since(began) < batchTime; {
			block, solved := d.solve(searching, m, d.network.Assemble(state, m.rewardTo, uint64(time.Now().UnixMilli()), nil))
			if !solved {
				break
			}
			blocks, state = append(blocks, block), state.Next(block.Header)
		}
	}
	last = blocks[len(blocks)-1].Header
	wait.Sleep(ctx, min(time.Until(time.UnixMilli(int64(last.Time)))-maxLead, time.Duration(len(blocks))*time.Millisecond))
	if won, err := m.submit(ctx, blocks); err != nil || !won {
		return 0, last, err
	}
	return len(blocks), last, nil
}

// isEmpty reports whether a block holds no transactions.
func isEmpty(block chain.Block) bool { return block.Header.ImpliedPayload() != nil }

// solve searches for a block's nonce until ctx ends.
func (d *Devnet) solve(ctx context.Context, m *member, block chain.Block) (_ chain.Block, solved bool) {
	job := block.Header.Job()
	if difficultyOf(block.Header) >= threadedDifficulty {
		job.Threads = runtime.GOMAXPROCS(0)
	}
	job.BeforeBatch = func(ctx context.Context, attempts int) {
		if ctx.Err() == nil {
			m.server.Attempts.Add(uint64(attempts))
		}
	}
	solution, err := d.network.Work().Search(ctx, job)
	return block.Solved(solution), err == nil
}

func difficultyOf(header chain.Header) float64 {
	difficulty, _ := header.Target.Difficulty().Float64()
	return difficulty
}

// submit gives a node a run of mined blocks, and reports whether they joined its
// main chain. The node verifies a single block as it does a gossiped one, and a
// longer run as it does in a sync. Its peers then fetch the run and verify it too.
func (m *member) submit(ctx context.Context, blocks []chain.Block) (won bool, err error) {
	last := blocks[len(blocks)-1]
	if len(blocks) == 1 {
		submitted, err := m.server.SubmitBlock(ctx, last)
		if api.CodeOf(err) == api.CodeStale {
			return false, nil
		}
		return submitted.Tip, err
	}
	c := m.chain()
	parent, err := c.Entry(blocks[0].Header.Parent)
	if err != nil {
		return false, err
	}
	headers, payloads := make([]chain.Header, len(blocks)), make([][]byte, len(blocks))
	for i, block := range blocks {
		headers[i], payloads[i] = block.Header, block.Payload
	}
	proven, err := c.Prove(parent.State, headers, time.Now())
	if err == nil {
		err = c.Extend(proven, payloads)
	}
	if err != nil {
		return false, err
	}
	onMain, err := c.EntryAt(last.Header.Height)
	if won = err == nil && onMain.ID == last.Header.ID(); won {
		m.node.Host().AnnounceBlock(last)
	}
	return won, nil
}

// mineOne adds one block to a node's main chain, and returns its ID. It does not wait for the block to spread.
func (d *Devnet) mineOne(ctx context.Context, m *member) (chain.Hash, error) {
	for {
		if added, block, err := d.extend(ctx, m, 1); added > 0 || err != nil {
			return block.ID(), err
		}
	}
}

// AwaitHeight waits until every running node has the same block at a height, and returns its ID.
func (d *Devnet) AwaitHeight(ctx context.Context, height uint64) (agreed chain.Hash, err error) {
	ctx, cancel := d.whileAlive(ctx)
	defer cancel()
	err = d.await(ctx, "the nodes to agree", func() bool {
		d.roster.RLock()
		defer d.roster.RUnlock()
		running, behind := d.running(), false
		d.locked(func() {
			behind = slices.ContainsFunc(running, func(m *member) bool { return d.tips[m.index].Header.Height < height })
		})
		if behind || len(running) == 0 || ctx.Err() != nil {
			return false
		}
		for i, m := range running {
			entry, err := m.chain().EntryAt(height)
			if err != nil || i > 0 && entry.ID != agreed {
				return false
			}
			agreed = entry.ID
		}
		return true
	})
	return agreed, err
}
