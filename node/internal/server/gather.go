package server

import (
	"sync"
	"time"

	"github.com/agnode/agnode/chain"
)

// gatherDelay is how long a group waits for more requests when others have been arriving.
const gatherDelay = time.Millisecond

// gatherer joins the transactions of concurrent requests into groups, each of
// which shares one batch of signatures, one turn at the chain's lock and one disk
// sync. The first request of a group does the work for all. A client that sends
// alone is never delayed.
type gatherer struct {
	mu      sync.Mutex
	open    *group // the one that new requests join
	running *group // the one before it
}

type group struct {
	txs      []chain.Transaction
	requests int
	refusals []error
	done     chan struct{}
}

// join adds txs to a group, and returns their part of what keep returns for the whole group.
func (g *gatherer) join(txs []chain.Transaction, keep func([]chain.Transaction) []error) []error {
	g.mu.Lock()
	leads, previous := g.open == nil, g.running
	if leads {
		g.open = &group{done: make(chan struct{})}
	}
	mine := g.open
	start := len(mine.txs)
	mine.txs, mine.requests = append(mine.txs, txs...), mine.requests+1
	g.mu.Unlock()
	if leads {
		g.lead(mine, previous, keep)
	}
	<-mine.done
	return mine.refusals[start : start+len(txs)]
}

func (g *gatherer) lead(mine, previous *group, keep func([]chain.Transaction) []error) {
	defer close(mine.done)
	if previous != nil {
		busy := previous.requests > 1
		select {
		case <-previous.done:
		default:
			busy = true
			<-previous.done
		}
		// The clients of the previous group have only just been answered. Without
		// a pause, their next requests would all miss this group.
		if busy {
			time.Sleep(gatherDelay)
		}
	}
	g.mu.Lock()
	txs := mine.txs
	g.open, g.running, mine.txs = nil, mine, nil
	g.mu.Unlock()
	mine.refusals = keep(txs)
}
