package chain

import (
	"slices"

	"github.com/agnode/agnode/chain/internal/mempool"
)

// maxMinedSlots bounds what one move remembers of the transactions that it mined.
const maxMinedSlots = 1 << 16

// slot is a sequence number of a sender. A chain has room for one transaction in each.
type slot struct {
	sender   Address
	sequence uint64
}

// ledgerNews is what the mempool needs to know of a move of the tip.
type ledgerNews struct {
	senders map[Address]Account // the pool's senders whose accounts changed
	mined   map[slot]Hash       // the mined transactions that the pool did not hold, which may have beaten one that it did
}

func newLedgerNews() ledgerNews {
	return ledgerNews{senders: map[Address]Account{}, mined: map[slot]Hash{}}
}

func (news ledgerNews) noteMined(b body, pool *mempool.Pool[Transaction]) {
	for i, id := range b.ids {
		if len(news.mined) < maxMinedSlots && pool.Get(id) == nil {
			news.mined[slot{b.txs[i].From, b.txs[i].Sequence}] = id
		}
	}
}

// followTip brings the mempool from an old tip to the present one, and returns their fork.
func (c *Chain) followTip(old Entry, news ledgerNews) (fork Entry, err error) {
	defer c.signalPoolChange(c.pool.Version())
	defer c.pool.DropUnfunded()
	for address, account := range news.senders {
		for _, tx := range c.pool.SetAccount(address, account.forPool()) {
			c.noteIfBeaten(tx, news)
		}
	}
	var dropped []Entry
	fork, err = findFork(c.store, c.view.tip, old, func(e Entry) {
		if e.Transactions > 0 {
			dropped = append(dropped, e)
		}
	})
	if err != nil {
		return old, err
	}
	if err := c.takeBack(dropped, news); err != nil {
		return fork, err
	}
	c.log.note(idRecord(tipRecord, c.view.tip.ID))
	return fork, nil
}

// noteIfBeaten records which mined transaction took the sequence number of tx, if another did.
func (c *Chain) noteIfBeaten(tx *pooled, news ledgerNews) {
	if winner, known := news.mined[slot{tx.Sender, tx.Sequence}]; known && winner != tx.ID {
		c.noteReplacement(tx.ID, winner)
	}
}

// takeBack returns to the mempool the transactions of blocks that left the main
// chain, which are given from the top down. They come back pinned, because their
// senders may have been told that they were paid.
func (c *Chain) takeBack(dropped []Entry, news ledgerNews) error {
	// The oldest go first, since the later ones depend on them.
	for _, entry := range slices.Backward(dropped) {
		b, err := c.bodyInMove(c.store, entry)
		if err != nil {
			return err
		}
		for i, tx := range b.txs {
			returned := newPooled(tx, b.ids[i], true)
			switch verdict, err := c.restore(returned); {
			case err != nil:
				return err
			case verdict == mempool.SequenceUsed:
				c.noteIfBeaten(returned, news)
			case verdict == mempool.Full:
				return nil // a deep reorg can drop more than the pool holds
			}
		}
	}
	return nil
}

// restore puts back a transaction that was accepted before and whose signature is good.
func (c *Chain) restore(tx *pooled) (mempool.Verdict, error) {
	if c.excluded[tx.ID] {
		return mempool.Known, nil
	}
	account, err := c.poolAccount(tx.Sender)
	if err != nil {
		return 0, err
	}
	verdict := c.pool.Restore(tx, account)
	if verdict == mempool.Accepted {
		c.log.note(additionRecord(tx))
	}
	return verdict, nil
}

// restoreVerified restores the transactions that pass the checks on a lone transaction.
func (c *Chain) restoreVerified(entries []*pooled) error {
	txs := make([]Transaction, len(entries))
	for i, entry := range entries {
		txs[i] = entry.Body
	}
	for i, refusal := range c.network.checkEachSignature(txs) {
		if _, fits := txs[i].cost(); refusal == nil && fits {
			if _, err := c.restore(entries[i]); err != nil {
				return err
			}
		}
	}
	return nil
}
