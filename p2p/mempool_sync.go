package p2p

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/cockroachdb/errors"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/agnode/agnode/chain"
)

const (
	// maxPoolIDs bounds a list of pool IDs. It is twice what a mempool holds.
	maxPoolIDs = 1 << 15
	// A request names up to maxFetchedIDs transactions, and its answer stops once it
	// has fullPoolAnswer bytes. That is small, so that a block never waits long behind it.
	firstFetchedIDs = 32
	maxFetchedIDs   = 1024
	fullPoolAnswer  = 128 << 10
	// fetchLease is how long other peers' offers of a transaction wait for the peer that was asked for it.
	fetchLease = 8 * time.Second
	// refusalPause slows a peer for each transaction that the mempool refuses, which bounds the work that junk can cause.
	refusalPause = 2 * time.Millisecond
	// retryPolls is how long, in polls, a transaction that is not in the mempool is left
	// alone after it was seen. The wait doubles with each refusal, up to maxDoublings times.
	retryPolls = 5
)

// A mempoolSync keeps the mempool equal to those of the peers of version 2.
//
// Gossip would send each transaction to a node once from every neighbour in its
// mesh, since the copies are all under way before the node can say that it has one.
// So a node only announces the eight-byte pool IDs of its new transactions, in
// batches, on a lasting stream to each peer. The peer queues these offers, and
// fetches each transaction that it lacks from the first peer that offered it.
//
// A peer's offers are fetched in order. If the next one is already being fetched
// from another peer, the queue waits rather than skips it, because a mempool refuses
// a transaction that arrives far ahead of its sender's earlier ones.
//
// Announcements cover only what arrives while two nodes are connected. For the
// rest a node reconciles: it sends a summary of its mempool, and the peer offers
// what the summary shows to be missing. It does so when they connect, and again
// only if it has reason to think that it lacks something.
type mempoolSync struct {
	*Host
	seen *lru.Cache[poolID, sighting]

	mu       sync.Mutex
	fetching map[poolID]*fetch
}

// A sighting is what is remembered of a transaction that the node has or had.
type sighting struct {
	id       chain.Hash
	at       time.Time
	refusals int
}

// A fetch is one request for transactions.
type fetch struct {
	from *remote
	ids  []poolID
	ctx  context.Context // ends with the request, or with its lease
	end  context.CancelFunc
}

// offers is what one peer has offered. It is guarded by the peer's lock.
type offers struct {
	queue     []poolID
	theirs    map[poolID]struct{} // which need not be announced back to it
	missed    bool                // some offer was dropped, refused or not delivered
	reconcile bool                // due before the next fetch
}

func newMempoolSync(h *Host) *mempoolSync {
	seen, _ := lru.New[poolID, sighting](maxPoolIDs) // fails only on a size below 1
	return &mempoolSync{Host: h, seen: seen, fetching: map[poolID]*fetch{}}
}

// note remembers a transaction, so that it can be served by its pool ID and is not fetched.
func (m *mempoolSync) note(id chain.Hash) poolID {
	short := newPoolID(id)
	m.seen.Add(short, sighting{id: id, at: time.Now()})
	return short
}

// updateOffers changes a peer's offers, and wakes the goroutine that fetches them.
func (r *remote) updateOffers(change func(*offers)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.offers)
	if len(r.offers.queue) > maxPoolIDs {
		r.offers.queue, r.offers.missed = r.offers.queue[:maxPoolIDs], true
	}
	if len(r.offers.queue) > 0 || r.offers.reconcile {
		nudge(r.offered)
	}
}

// add queues offers, behind the others or else ahead of them.
func (o *offers) add(ids []poolID, ahead bool) {
	if o.theirs == nil || len(o.theirs)+len(ids) > maxPoolIDs {
		o.theirs = map[poolID]struct{}{}
	}
	for _, id := range ids {
		o.theirs[id] = struct{}{}
	}
	if ahead {
		o.queue = slices.Concat(ids, o.queue)
	} else {
		o.queue = append(o.queue, ids...)
	}
}

// review reconciles again if the peer's status gives a reason to.
func (m *mempoolSync) review(r *remote, theirs status) {
	more := int64(theirs.pending) > int64(m.chain.PendingCount())
	r.updateOffers(func(o *offers) {
		o.reconcile = o.reconcile || len(o.queue) == 0 && theirs.pending > 0 && (more || o.missed)
	})
}

// follow fetches what a peer offers, until it disconnects.
func (m *mempoolSync) follow(r *remote) {
	for count := firstFetchedIDs; m.awaitTurn(r); {
		err := m.reconcileIfDue(r)
		if err == nil {
			count, err = m.fetchNext(r, count)
		}
		if err != nil {
			m.log.Debug("cannot fetch a peer's transactions", "peer", r.id, "error", err)
			r.updateOffers(func(o *offers) { o.queue, o.missed = nil, true })
			sleep(r.ctx, m.timing.poll) // meanwhile other peers' offers go first
		}
	}
}

// awaitTurn waits until a peer has offered something and no block comes first. A
// block that is arriving may hold the offered transactions, and one that the peer
// has and we lack may fund them. The wait for arriving blocks is bounded, because one
// supplier can drag it out. It returns false if the peer disconnects.
func (m *mempoolSync) awaitTurn(r *remote) bool {
	select {
	case <-r.offered:
	case <-r.ctx.Done():
	}
	for patience := time.After(fetchLease); r.ctx.Err() == nil; {
		wait, _ := m.chain.Watch()
		if arrived := m.arriving.next(); arrived != nil && patience != nil {
			wait = arrived
		} else if !m.syncer.behind(r.claim()) {
			return true
		}
		select {
		case <-wait:
		case <-patience:
			patience = nil
		case <-r.ctx.Done():
		}
	}
	return false
}

func (m *mempoolSync) reconcileIfDue(r *remote) error {
	var due bool
	r.updateOffers(func(o *offers) {
		if due, o.reconcile = o.reconcile, false; due {
			o.missed = false
		}
	})
	if !due {
		return nil
	}
	pool, _ := m.extended.PendingSince(0)
	ours := make([]chain.Hash, len(pool))
	for i, tx := range pool {
		ours[i] = tx.ID
		m.note(tx.ID)
	}
	ids, err := ask(r.ctx, m.Host, r, kindReconcile, newSummary(ours).bytes(), parsePoolIDs)
	// These are older than any that it has announced since, and may have to come before them.
	r.updateOffers(func(o *offers) { o.add(ids, true) })
	return err
}

// fetchNext fetches up to count of a peer's offers, and returns how many to ask for
// next time. That follows the size of its transactions, so that few IDs are sent twice.
func (m *mempoolSync) fetchNext(r *remote, count int) (int, error) {
	f := m.begin(r, count)
	if f == nil {
		return count, nil
	} else if f.from != r {
		<-f.ctx.Done()
		return count, nil
	}
	tip := m.chain.Tip().ID
	answered, refused, err := m.run(f)
	m.finish(f, answered)
	if m.chain.Tip().ID == tip { // otherwise they were probably refused because they have just been mined
		sleep(r.ctx, time.Duration(refused)*refusalPause)
	}
	if answered < len(f.ids) {
		return max(answered, 1), err
	}
	return min(max(count, 4*answered), maxFetchedIDs), err
}

// begin takes the leading offers that are wanted off a peer's queue, and returns a
// fetch for them. If the first is being fetched from another peer, it returns that
// fetch instead, and if none is wanted it returns nil.
func (m *mempoolSync) begin(r *remote, count int) (f *fetch) {
	var queue []poolID
	r.updateOffers(func(o *offers) { queue = o.queue })
	m.mu.Lock()
	defer m.mu.Unlock()
	own, taken, missed := &fetch{from: r}, 0, false
	for _, id := range queue {
		other := m.fetching[id]
		if other != nil && other != own && other.ctx.Err() == nil {
			f = other
			break
		} else if len(own.ids) == count {
			break
		}
		taken++
		if wanted, later := m.wants(id); wanted && other != own {
			own.ids, m.fetching[id] = append(own.ids, id), own
		} else if later {
			missed = true
		}
	}
	r.updateOffers(func(o *offers) { o.queue, o.missed = o.queue[taken:], o.missed || missed })
	if len(own.ids) == 0 {
		return f
	}
	own.ctx, own.end = context.WithTimeout(r.ctx, fetchLease)
	return own
}

// wants reports whether to fetch a transaction now, or else whether it was refused and is worth another try later.
func (m *mempoolSync) wants(id poolID) (now, later bool) {
	seen, known := m.seen.Peek(id)
	if !known {
		return true, false
	} else if m.chain.IsPending(seen.id) {
		return false, false
	}
	now = time.Since(seen.at) > retryPolls*m.timing.poll<<min(max(seen.refusals-1, 0), maxDoublings)
	return now, !now && seen.refusals > 0
}

// finish frees a fetch's IDs for other peers, and puts those that did not fit in the answer back in the queue.
func (m *mempoolSync) finish(f *fetch, answered int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, id := range f.ids {
		if m.fetching[id] == f {
			delete(m.fetching, id)
		}
	}
	f.end()
	if answered < len(f.ids) {
		f.from.updateOffers(func(o *offers) { o.add(f.ids[answered:], true) })
	}
}

// run makes a fetch's request, and adds the transactions to the mempool.
func (m *mempoolSync) run(f *fetch) (answered, refused int, err error) {
	r := f.from
	select {
	case r.fetching <- struct{}{}:
		defer func() { <-r.fetching }()
	case <-r.ctx.Done():
		return 0, 0, r.ctx.Err()
	}
	var txs []chain.Transaction
	answered, err = ask(r.ctx, m.Host, r, kindPoolTransactions, poolIDBytes(f.ids), func(answer []byte) (count int, err error) {
		txs, count, err = parsePoolAnswer(answer, f.ids)
		return count, err
	})
	if err != nil || len(txs) == 0 {
		return answered, 0, err
	}
	for i, refusal := range m.extended.AddTransactions(txs) {
		if offence := m.judgeTransaction(refusal); offence != nil {
			m.ban(r.id, offence)
			return answered, refused, offence
		}
		id := txs[i].ID()
		if refusal == nil || errors.Is(refusal, chain.ErrKnown) {
			m.note(id)
			m.AnnounceTransaction(txs[i])
			continue
		}
		refused++
		earlier, _ := m.seen.Peek(newPoolID(id))
		m.seen.Add(newPoolID(id), sighting{id: id, at: time.Now(), refusals: earlier.refusals + 1})
	}
	r.updateOffers(func(o *offers) { o.missed = o.missed || refused > 0 })
	return answered, refused, nil
}

// judgeTransaction returns the offence, if any, of a peer whose transaction the
// mempool refused. Most refusals are none: the peer's ledger may differ, or it
// may not have seen the transaction's replacement yet.
func (h *Host) judgeTransaction(refusal error) (offence error) {
	switch {
	case errors.IsAny(refusal, chain.ErrMalformed, chain.ErrSignature):
		return refusal
	case errors.Is(refusal, chain.ErrDamaged):
		h.log.Error("cannot add a transaction", "error", refusal)
	}
	return nil
}
