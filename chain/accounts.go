package chain

import (
	"slices"

	"github.com/cockroachdb/errors"
)

// Standing is an account at the tip, with what the mempool adds to it.
type Standing struct {
	Account
	NextSequence uint64 // for a new transaction, after the pending ones
	Spendable    uint64 // the balance, less what those will take
	Incoming     uint64 // what pending transactions would pay it, which it cannot spend yet
}

// Account returns an address's account at the tip, and what its pending transactions do to it.
func (c *Chain) Account(address Address) (Standing, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	account, err := c.account(address)
	if err != nil {
		return Standing{}, err
	}
	pending := c.pool.Standing(address, account.forPool())
	return Standing{Account: account, NextSequence: pending.NextSequence, Spendable: pending.Spendable, Incoming: pending.Incoming}, nil
}

// account returns an account at the tip. The caller holds the lock, for reading
// at least. Each commit writes its accounts through to the cache.
func (c *Chain) account(address Address) (Account, error) {
	if account, cached := c.accounts.Get(address); cached {
		return account, nil
	}
	account, err := c.store.Account(address)
	if err == nil {
		c.accounts.Add(address, account)
	}
	return account, err
}

// Activity is one block's effect on an account.
type Activity struct {
	Block Entry
	AccountChange
}

// maxHistorySearch bounds the blocks that History reads to find its place again.
// A reorg changes only the latest few, but a stranger may name any height.
const maxHistorySearch = 256

// History returns up to limit of the main chain's blocks that involved an
// address, the latest first. It starts at height from, which is 0 for the latest
// or else the Before.Touched of an earlier result. If a reorg has replaced that
// block since, it starts at the latest block below it that involved the address.
func (c *Chain) History(address Address, from uint64, limit int) ([]Activity, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	account, err := c.account(address)
	if err != nil {
		return nil, err
	}
	height := account.Touched
	if from == 0 {
		from = height
	} else if _, err := c.activityAt(address, from); err == nil {
		height = from
	} else if !errors.Is(err, ErrNotFound) {
		return nil, err
	}
	var history []Activity
	for skipped := 0; height > 0 && len(history) < limit; {
		activity, err := required(c.activityAt(address, height))
		if err != nil {
			return nil, err
		}
		if height <= from {
			history = append(history, activity)
		} else if skipped++; skipped > maxHistorySearch {
			return nil, errors.WithHint(errors.Newf("account %w in block %d", ErrNotFound, from), "List its history again from the start.")
		}
		height = activity.Before.Touched
	}
	return history, nil
}

// activityAt returns what the main chain's block at a height did to an address, or [ErrNotFound].
func (c *Chain) activityAt(address Address, height uint64) (Activity, error) {
	block, err := c.entryAt(height)
	if err != nil {
		return Activity{}, err
	}
	changes, err := required(c.store.Changes(block.ID))
	if err != nil {
		return Activity{}, err
	}
	i := slices.IndexFunc(changes, func(change AccountChange) bool { return change.Address == address })
	if i < 0 {
		return Activity{}, errors.Newf("account %w in block %d", ErrNotFound, height)
	}
	return Activity{block, changes[i]}, nil
}

// Placed is a transaction, and where it is.
type Placed struct {
	Transaction   Transaction
	Confirmations uint64 // 0 while it is pending
	Block         Entry
	Index         int
}

// Transaction finds a transaction on the main chain or in the mempool, or returns [ErrNotFound].
func (c *Chain) Transaction(id Hash) (Placed, error) {
	placed, err := c.locate(id)
	if err != nil || placed.Confirmations == 0 {
		return placed, err
	}
	b, err := c.bodyOf(c.store, placed.Block)
	if err != nil {
		return Placed{}, err
	}
	if placed.Index >= len(b.ids) || b.ids[placed.Index] != id {
		return Placed{}, because(ErrDamaged, "transaction %v is not where its index says", id)
	}
	placed.Transaction = b.txs[placed.Index]
	return placed, nil
}

// locate finds where a transaction is. For one in a block it leaves Transaction
// empty, so that the caller can decode the block outside the lock.
func (c *Chain) locate(id Hash) (Placed, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if pending := c.pool.Get(id); pending != nil {
		return Placed{Transaction: pending.Body}, nil
	}
	location, err := c.store.Locate(id)
	if err != nil {
		return Placed{}, err
	}
	placed := Placed{Index: int(location.Index)}
	if placed.Block, err = required(c.store.Entry(location.Block)); err != nil {
		return Placed{}, err
	}
	if placed.Confirmations, err = c.confirmations(placed.Block); err == nil && placed.Confirmations == 0 {
		err = errors.Newf("transaction %v %w: a reorg dropped its block", id, ErrNotFound)
	}
	return placed, err
}
