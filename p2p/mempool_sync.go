package p2p

import (
	"slices"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/agnode/agnode/chain"
)

// poolCatcher fetches the pending transactions that gossip did not bring: those
// sent before two nodes met, dropped under load, or returned to the mempool by a reorg.
type poolCatcher struct {
	*Host
	refused *lru.Cache[chain.Hash, time.Time] // so that they are not fetched at every poll
}

func newPoolCatcher(h *Host) *poolCatcher {
	refused, _ := lru.New[chain.Hash, time.Time](4 * maxPendingIDs) // fails only on a size below 1
	return &poolCatcher{Host: h, refused: refused}
}

func (c *poolCatcher) catchUp(r *remote) {
	if err := c.fetchMissing(r); err != nil {
		c.log.Debug("cannot fetch a peer's mempool", "peer", r.id, "error", err)
	}
}

func (c *poolCatcher) fetchMissing(r *remote) error {
	ids, err := ask(r.ctx, c.Host, r, kindPending, nil, parseHashes)
	if err != nil {
		return err
	}
	ids = slices.DeleteFunc(ids, func(id chain.Hash) bool {
		when, refused := c.refused.Get(id)
		return refused && time.Since(when) < 5*c.timing.poll || c.chain.IsPending(id)
	})
	// What a few requests leave behind waits for the next poll.
	for requests := 0; len(ids) > 0 && requests < maxPendingIDs/maxAskedIDs; requests++ {
		asked := ids[:min(len(ids), maxAskedIDs)]
		items, err := c.askItems(r.ctx, r, kindTransactions, asked)
		if err != nil {
			return err
		}
		for i, item := range items {
			if len(item) == 0 {
				continue
			}
			// A peer could name one transaction and send another, to have the first counted as refused.
			if tx, err := chain.ParseTransaction(item); err == nil && tx.ID() != asked[i] {
				err = violation("a transaction that was not asked for")
				c.ban(r.id, err)
				return err
			}
			if taken, offence := c.takeTransaction(r.id, item); offence != nil {
				c.ban(r.id, offence)
				return offence
			} else if !taken {
				c.refused.Add(asked[i], time.Now())
			}
		}
		ids = ids[len(items):]
	}
	return nil
}
