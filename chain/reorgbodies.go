package chain

// maxPreparedSize bounds the transactions that are decoded ahead of one reorg.
// A deeper reorg decodes the rest under the lock.
const maxPreparedSize = 64 << 20

// prepareReorg decodes the payloads that the chain will need if it moves to a
// branch that ends in head and continues the stored block parent. It runs before
// the lock is taken, so that readers and the mempool do not wait for the decoding.
// The caller holds c.moving, which keeps the tip still.
//
// It ignores errors, because the move itself will meet them again and report them.
func (c *Chain) prepareReorg(parent Hash, head State) {
	tip := c.Tip()
	if parent == tip.ID || !head.HeavierThan(tip.State) {
		return
	}
	size := 0
	prepare := func(e Entry) {
		if size += int(e.PlainSize); e.Transactions > 0 && !e.Invalid && size <= maxPreparedSize {
			if b, err := c.bodyOf(c.store, e); err == nil {
				c.prepared[e.ID] = b
			}
		}
	}
	start, err := c.store.Entry(parent)
	if err != nil {
		return
	}
	fork, err := findFork(c.store, tip, start, prepare)
	// The blocks that leave the main chain give their transactions back to the mempool, oldest first.
	for height := fork.Header.Height + 1; err == nil && height <= tip.Header.Height && size <= maxPreparedSize; height++ {
		var leaving Entry
		if leaving, err = storedAt(c.store, height); err == nil {
			prepare(leaving)
		}
	}
}

// bodyInMove is bodyOf for the holder of c.moving.
func (c *Chain) bodyInMove(store Store, block Entry) (body, error) {
	if b, ok := c.prepared[block.ID]; ok {
		return b, nil
	}
	return c.bodyOf(store, block)
}
