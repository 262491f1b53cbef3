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
}

// Account returns where an address stands.
func (c *Chain) Account(address Address) (Standing, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	account, err := c.account(address)
	if err != nil {
		return Standing{}, err
	}
	pending := c.pool.Standing(address, account.forPool())
	return Standing{Account: account, NextSequence: pending.NextSequence, Spendable: pending.Spendable}, nil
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

// History returns up to limit of the main chain's blocks that involved an
// address, the latest first. It starts at height from, which is 0 for the
// latest or else the Before.Touched of an earlier result.
func (c *Chain) History(address Address, from uint64, limit int) ([]Activity, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if from == 0 {
		account, err := c.store.Account(address)
		if err != nil {
			return nil, err
		}
		from = account.Touched
	}
	var history []Activity
	for from > 0 && len(history) < limit {
		block, err := c.entryAt(from)
		if err != nil {
			return nil, err
		}
		changes, err := required(c.store.Changes(block.ID))
		if err != nil {
			return nil, err
		}
		i := slices.IndexFunc(changes, func(change AccountChange) bool { return change.Address == address })
		if i < 0 {
			return nil, errors.Newf("account %w in block %d", ErrNotFound, from)
		}
		history, from = append(history, Activity{block, changes[i]}), changes[i].Before.Touched
	}
	return history, nil
}

// Placed is a transaction, and where it is.
type Placed struct {
	Transaction   Transaction
	Confirmations uint64 // 0 while it waits in the mempool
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

// locate leaves a confirmed transaction itself to be decoded outside the lock.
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
