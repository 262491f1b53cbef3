package chain

import (
	"crypto/sha256"
	"slices"

	"github.com/cockroachdb/errors"
)

// Tip returns the last block of the main chain.
func (c *Chain) Tip() Entry {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.view.tip
}

// Entry returns a block on any branch, or [ErrNotFound].
func (c *Chain) Entry(block Hash) (Entry, error) { return c.store.Entry(block) }

// EntryAt returns the main chain's block at a height, or [ErrNotFound].
func (c *Chain) EntryAt(height uint64) (Entry, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.entryAt(height)
}

func (c *Chain) entryAt(height uint64) (Entry, error) {
	if tip := c.view.tip.Header.Height; height > tip {
		return Entry{}, errors.Newf("block %d %w: the tip is at height %d", height, ErrNotFound, tip)
	}
	return storedAt(c.store, height)
}

// storedAt returns the main chain's block at a height that is not above the tip.
func storedAt(store Store, height uint64) (Entry, error) {
	id, err := required(store.BlockAt(height))
	if err != nil {
		return Entry{}, err
	}
	return required(store.Entry(id))
}

// Confirmations counts the main chain's blocks from the given one to the tip,
// both included. It is 0 for a block on a side branch.
func (c *Chain) Confirmations(block Entry) (uint64, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.confirmations(block)
}

func (c *Chain) confirmations(block Entry) (uint64, error) {
	if main, err := onChain(c.store, c.view.tip, block); err != nil || !main {
		return 0, err
	}
	return c.view.tip.Header.Height - block.Header.Height + 1, nil
}

// Payload returns a block's transactions in the framed format.
func (c *Chain) Payload(block Entry) ([]byte, error) { return payloadOf(c.store, block) }

func payloadOf(store Store, block Entry) ([]byte, error) {
	if payload := block.Header.ImpliedPayload(); payload != nil {
		return payload, nil
	}
	payload, err := required(store.Payload(block.ID))
	if err == nil && block.Header.MatchPayload(payload) != nil {
		return nil, damagedBlock(block, ErrPayloadMismatch)
	}
	return payload, err
}

// damagedBlock reports a stored block that breaks a rule it once passed. It quotes
// the rule's error without wrapping it, so that the result does not match
// [ErrInvalid] and no peer is blamed.
func damagedBlock(block Entry, broken error) error {
	return because(ErrDamaged, "%v", inBlock(broken, block.Header.Height, block.ID))
}

// Proof rebuilds a block's proof, at the cost of one mining attempt.
func (c *Chain) Proof(block Entry) ([]byte, error) {
	proof := c.network.work.Proof(block.Header.Seed())
	if sha256.Sum256(proof) != block.Header.ProofHash {
		return nil, damagedBlock(block, ErrProofMismatch)
	}
	return proof, nil
}

// Transactions returns a block's transactions, which the caller must not modify.
func (c *Chain) Transactions(block Entry) ([]Transaction, error) {
	b, err := c.bodyOf(c.store, block)
	return b.txs, err
}

func (c *Chain) bodyOf(store Store, block Entry) (body, error) {
	if block.Transactions == 0 {
		return body{payload: emptyPayload}, nil
	}
	if b, cached := c.bodies.Get(block.ID); cached {
		return b, nil
	}
	payload, err := payloadOf(store, block)
	if err != nil {
		return body{}, err
	}
	b, err := decodeBody(payload)
	if err != nil {
		return body{}, damagedBlock(block, err)
	}
	c.bodies.Add(block.ID, b)
	return b, nil
}

// Branch is a chain of blocks that leaves the main one.
type Branch struct {
	Head Entry
	Fork Entry // the last block that it shares with the main chain
}

// Branches returns the side branches that are remembered, the latest first.
func (c *Chain) Branches() ([]Branch, error) {
	// A branch may be long, so the walk holds no lock. A reorg meanwhile can only misplace a fork.
	c.mu.RLock()
	view := c.view
	c.mu.RUnlock()
	var branches []Branch
	for _, head := range slices.Backward(view.heads) {
		invalid := false
		fork, err := findFork(c.store, view.tip, head, func(e Entry) { invalid = invalid || e.Invalid })
		if err != nil && c.wasRewound(view) {
			return c.Branches()
		} else if err != nil {
			return nil, err
		}
		if fork.ID != head.ID && !invalid {
			branches = append(branches, Branch{Head: head, Fork: fork})
		}
	}
	return branches, nil
}

// Locator describes the main chain to a peer in few IDs: the last ten blocks,
// then blocks at doubling distances, down to block 0.
func (c *Chain) Locator() ([]Hash, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	var locator []Hash
	for height, step := c.view.tip.Header.Height, uint64(1); height > 0; height -= min(step, height) {
		id, err := required(c.store.BlockAt(height))
		if err != nil {
			return nil, err
		}
		if locator = append(locator, id); len(locator) >= 10 {
			step *= 2
		}
	}
	return append(locator, c.network.ID()), nil
}

// HeadersAfter returns up to limit headers of the main chain, from just above
// the first block of the locator that is on it. If none is, it returns none.
func (c *Chain) HeadersAfter(locator []Hash, limit int) ([]Header, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	for _, id := range locator {
		shared, err := c.store.Entry(id)
		if errors.Is(err, ErrNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		if confirmations, err := c.confirmations(shared); err != nil {
			return nil, err
		} else if confirmations > 0 {
			return c.headersAbove(shared.Header.Height, limit)
		}
	}
	return nil, nil
}

func (c *Chain) headersAbove(height uint64, limit int) ([]Header, error) {
	headers := []Header{}
	for height++; height <= c.view.tip.Header.Height && len(headers) < limit; height++ {
		entry, err := storedAt(c.store, height)
		if err != nil {
			return nil, err
		}
		headers = append(headers, entry.Header)
	}
	return headers, nil
}

// Receipt returns the receipt of a transaction on the main chain. For one that
// is still in the mempool it returns [ErrNotFound], as for an unknown one.
func (c *Chain) Receipt(tx Hash) (Receipt, error) {
	placed, err := c.Transaction(tx)
	if err != nil {
		return Receipt{}, err
	}
	if placed.Confirmations == 0 {
		return Receipt{}, errors.WithHint(errors.Newf("receipt %w: transaction %v is not in a block yet", ErrNotFound, tx),
			"Ask again after the next block.")
	}
	b, err := c.bodyOf(c.store, placed.Block)
	if err != nil {
		return Receipt{}, err
	}
	proof, err := c.Proof(placed.Block)
	if err != nil {
		return Receipt{}, err
	}
	later, err := c.HeadersAfter([]Hash{placed.Block.ID}, maxLaterHeaders)
	if err != nil {
		return Receipt{}, err
	}
	return Receipt{
		Version:       receiptVersion,
		Network:       c.network.ID(),
		Tx:            tx,
		Transaction:   placed.Transaction,
		Path:          merklePath(b.ids, placed.Index),
		Header:        placed.Block.Header,
		Proof:         proof,
		Confirmations: 1 + len(later),
		Later:         append([]Header{}, later...),
	}, nil
}
