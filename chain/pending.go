package chain

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain/internal/mempool"
)

// poolLimit is the load above which the mempool evicts. Transactions that it
// has promised to keep can take it to twice as much.
var poolLimit = mempool.Load{Count: 8192, Bytes: 16 << 20}

// rememberedReplacements is how many of the latest replacements can be looked up.
const rememberedReplacements = 8192

var errExcluded = newRule("the transaction was dropped from this devnet on request")

type pooled = mempool.Tx[Transaction]

func newPooled(tx Transaction, id Hash, pinned bool) *pooled {
	tx.Data = bytes.Clone(tx.Data) // it may be part of a whole block's memory
	return &pooled{
		ID: id, Sender: tx.From, Recipient: tx.To, Sequence: tx.Sequence,
		Amount: tx.Amount, Fee: tx.Fee, Size: tx.Size(), Pinned: pinned, Body: tx,
	}
}

// admission says on what terms transactions enter the mempool.
type admission struct{ pin, mayReplace bool }

// AddTransaction puts a transaction from a peer in the mempool, where it may
// replace a pending one that pays clearly less. Only [ErrMalformed] and
// [ErrSignature] show that the peer is at fault. The other refusals depend on a
// ledger and a mempool that the peer may see differently.
func (c *Chain) AddTransaction(tx Transaction) error { return c.AddTransactions([]Transaction{tx})[0] }

// AddTransactions is [Chain.AddTransaction] for many transactions, in any order,
// at about half the cost of each. It returns an error or nil for each.
func (c *Chain) AddTransactions(txs []Transaction) []error {
	refusals := c.admit(txs, admission{mayReplace: true})
	_ = c.savePool(false) // nobody relies on these being stored, and the next save tries again
	return refusals
}

// KeepTransactions adds transactions for a user who will rely on them. Each one
// for which it returns nil or [ErrKnown] is on disk, if the store is a
// [MempoolStore], and is not evicted unless it is behind a gap. Unless mayReplace is
// set, a sequence number that is taken is refused whatever the fee.
func (c *Chain) KeepTransactions(txs []Transaction, mayReplace bool) []error {
	refusals := c.admit(txs, admission{pin: true, mayReplace: mayReplace})
	kept := func(err error) bool { return err == nil || errors.Is(err, ErrKnown) }
	if !slices.ContainsFunc(refusals, kept) {
		return refusals
	}
	if err := c.savePool(true); err != nil {
		err = errors.WithHint(errors.Wrap(err, "the transaction is pending, but could not be stored"),
			"It may still be mined. Check the node's disk, and submit the same transaction again.")
		for i := range refusals {
			if kept(refusals[i]) {
				refusals[i] = err
			}
		}
	}
	return refusals
}

// admit verifies signatures without the lock, and then offers the good transactions to the pool.
func (c *Chain) admit(txs []Transaction, terms admission) []error {
	ids, order := make([]Hash, len(txs)), make([]int, len(txs))
	for i, tx := range txs {
		ids[i], order[i] = tx.ID(), i
	}
	refusals := c.verifyEach(txs, ids)
	// Transactions go in as given, but that each sender's must go in by sequence number.
	if !inSequence(txs) {
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(txs[a].Sequence, txs[b].Sequence) })
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.signalPoolChange(c.pool.Version())
	for _, i := range order {
		if refusals[i] == nil {
			refusals[i] = c.offer(txs[i], ids[i], terms)
		}
	}
	return refusals
}

// inSequence reports whether each sender's transactions come in the order of their sequence numbers.
func inSequence(txs []Transaction) bool {
	latest := map[Address]uint64{}
	for _, tx := range txs {
		if tx.Sequence < latest[tx.From] {
			return false
		}
		latest[tx.From] = tx.Sequence
	}
	return true
}

// signalPoolChange wakes the watchers of the mempool if it has changed since it had a version.
func (c *Chain) signalPoolChange(since uint64) {
	if c.pool.Version() != since {
		signal(&c.poolChanged)
	}
}

// offer gives the pool a transaction whose signature is good.
func (c *Chain) offer(tx Transaction, id Hash, terms admission) error {
	if held := c.pool.Get(id); held != nil {
		if terms.pin && !held.Pinned {
			held.Pinned = true
			c.log.note(idRecord(pinnedRecord, id))
		}
		return ErrKnown
	}
	if c.excluded[id] {
		return errExcluded
	}
	if _, fits := tx.cost(); !fits {
		return because(ErrOverflow, "the amount and the fee")
	}
	account, err := c.poolAccount(tx.From)
	if err != nil {
		return err
	}
	entry := newPooled(tx, id, terms.pin)
	outcome := c.pool.Add(entry, account, terms.mayReplace)
	if outcome.Verdict != mempool.Accepted {
		return explainRefusal(tx, outcome, c.pool.Standing(tx.From, account))
	}
	c.log.note(additionRecord(entry))
	if outcome.Rival != nil {
		c.noteReplacement(outcome.Rival.ID, id)
	}
	return nil
}

func (c *Chain) poolAccount(address Address) (mempool.Account, error) {
	account, err := c.account(address)
	return account.forPool(), err
}

func (a Account) forPool() mempool.Account {
	return mempool.Account{Balance: a.Balance, Sequence: a.Sequence}
}

// explainRefusal puts the pool's verdict into words.
func explainRefusal(tx Transaction, outcome mempool.Outcome[Transaction], sender mempool.Standing) error {
	switch outcome.Verdict {
	case mempool.SequenceUsed:
		return because(ErrSequenceTaken, "it is %d, and the next free one is %d", tx.Sequence, sender.NextSequence)
	case mempool.SequenceHeld:
		err := because(ErrSequenceTaken, "it is %d, and the next free one is %d", tx.Sequence, sender.NextSequence)
		if fee, possible := outcome.Rival.ReplacementFee(tx.Size()); possible && tx.Fee < fee {
			err = errors.WithHintf(err, "To replace the pending transaction %v, offer a fee of at least %d.", Hash(outcome.Rival.ID), fee)
		}
		return err
	case mempool.SequenceAhead:
		return because(ErrSequence, "it is %d, far past %d", tx.Sequence, sender.NextSequence)
	case mempool.Unaffordable:
		cost, _ := tx.cost()
		err := because(ErrFunds, "%v has %d to spend, and they come to %d", tx.From, outcome.Spendable, cost)
		if sender.Incoming > 0 {
			err = errors.Newf("%w; payments of %d to it are still pending in the mempool", err, sender.Incoming)
		}
		if sender.Incoming >= cost-outcome.Spendable {
			return errors.WithHint(err, "Funds can be spent once they are in a block. Try again after the next one.")
		}
		return errors.WithHint(err, "Send less, or first pay that account or mine to it.")
	default:
		return errors.WithHint(ErrPoolFull, "Offer a higher fee, or try again after a few blocks.")
	}
}

func (c *Chain) noteReplacement(old, by Hash) {
	c.replaced.Add(old, by)
	c.log.note(replacementRecord(old, by))
}

// ReplacedBy returns the transaction that took the sequence number of one that
// was pending, by paying more or by being mined first. That one may have been
// replaced in turn. Only the latest 8,192 replacements are remembered. Ask only
// about a transaction that [Chain.Transaction] does not find, since one that was
// replaced on this node can still be mined by another.
func (c *Chain) ReplacedBy(id Hash) (replacement Hash, replaced bool) { return c.replaced.Peek(id) }

// IsPending reports whether the mempool holds a transaction.
func (c *Chain) IsPending(id Hash) bool {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.pool.Get(id) != nil
}

// PendingCount returns how many transactions the mempool holds.
func (c *Chain) PendingCount() int {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.pool.Load().Count
}

// Pending returns the IDs in the mempool, in the order that a miner takes them.
func (c *Chain) Pending() []Hash {
	c.mu.RLock()
	defer c.mu.RUnlock()
	ids := make([]Hash, 0, c.pool.Load().Count)
	for _, tx := range c.pool.Ordered() {
		ids = append(ids, tx.ID)
	}
	return ids
}

// PendingTransaction is a transaction of the mempool, with its ID.
type PendingTransaction struct {
	ID          Hash
	Transaction Transaction // its data must not be modified
}

// PendingSince returns the transactions that entered the mempool after a mark and
// are still in it, oldest first, and the mark for the next call. A mark of 0
// gives the whole mempool. The cost depends only on how many it returns.
func (c *Chain) PendingSince(mark uint64) (txs []PendingTransaction, next uint64) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	arrivals := c.pool.Since(mark)
	txs = make([]PendingTransaction, len(arrivals))
	for i, tx := range arrivals {
		txs[i] = PendingTransaction{ID: tx.ID, Transaction: tx.Body}
	}
	return txs, c.pool.Version()
}

// ReplacePending makes txs the whole mempool, on disk too, and forgets past
// replacements. It leaves out those that the ledger no longer allows. A devnet
// uses it to return to a snapshot.
func (c *Chain) ReplacePending(txs []Transaction) error {
	c.mu.Lock()
	err := c.replacePending(txs)
	c.mu.Unlock()
	return cmp.Or(err, c.savePool(true))
}

// replacePending needs the lock. The result reaches the disk at the next savePool.
func (c *Chain) replacePending(txs []Transaction) error {
	defer c.signalPoolChange(c.pool.Version())
	c.pool.Clear()
	c.replaced.Purge()
	c.accounts.Purge()
	c.log.outdate()
	entries := make([]*pooled, len(txs))
	for i, tx := range txs {
		entries[i] = newPooled(tx, tx.ID(), true)
	}
	err := c.restoreVerified(entries)
	c.pool.DropUnfunded()
	return err
}

// Exclude drops transactions from the mempool, and keeps them out whoever brings
// them, a reorg included. Each call replaces the set of the call before. Later
// transactions of their senders stay, behind the gap. Blocks may still hold them.
func (c *Chain) Exclude(ids []Hash) error {
	c.mu.Lock()
	version := c.pool.Version()
	c.excluded = make(map[Hash]bool, len(ids))
	for _, id := range ids {
		c.excluded[id] = true
		c.pool.Remove(id)
	}
	c.signalPoolChange(version)
	c.mu.Unlock()
	return c.savePool(true)
}
