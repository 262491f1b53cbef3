package p2p

import (
	"context"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"golang.org/x/time/rate"

	"github.com/agnode/agnode/chain"
)

const (
	// A node waits gatherDelay after a transaction arrives, so that a burst fits in one
	// announcement, and then leaves at least announcePause before the next to that peer.
	gatherDelay   = 10 * time.Millisecond
	announcePause = 200 * time.Millisecond
	// A peer's announcements are read at this many IDs a second, and each counts as announcementCost more.
	announcedPerSecond = maxPoolIDs
	announcementCost   = 256
)

// offer announces the mempool's new transactions to a peer, until it disconnects.
func (m *mempoolSync) offer(r *remote) {
	for ok := true; ok; ok = sleep(r.ctx, m.timing.poll) {
		if err := m.announceOnStream(r); r.ctx.Err() == nil {
			m.log.Debug("cannot announce transactions", "peer", r.id, "error", err)
		}
	}
}

func (m *mempoolSync) announceOnStream(r *remote) error {
	stream, err := m.host.NewStream(network.WithNoDial(r.ctx, "announcements"), r.id, m.mempoolProtocol())
	if err != nil {
		return err
	}
	reset := func() { _ = stream.Reset() }
	defer reset()
	defer context.AfterFunc(r.ctx, reset)()

	// The first announcement is empty. It makes the peer reconcile, which brings it all that came before the mark.
	_, changed := m.chain.Watch()
	_, mark := m.extended.PendingSince(0)
	if err := writeMessage(stream, kindAnnouncement, nil); err != nil {
		return err
	}
	for {
		select {
		case <-changed:
		case <-r.ctx.Done():
			return r.ctx.Err()
		}
		sleep(r.ctx, gatherDelay)
		var arrivals []chain.PendingTransaction
		_, changed = m.chain.Watch()
		arrivals, mark = m.extended.PendingSince(mark)
		if ids := m.newsFor(r, arrivals); len(ids) > 0 {
			if err := writeMessage(stream, kindAnnouncement, poolIDBytes(ids)); err != nil {
				return err
			}
			sleep(r.ctx, announcePause)
		}
	}
}

// newsFor returns the pool IDs of the transactions that the peer has not itself offered.
func (m *mempoolSync) newsFor(r *remote, arrivals []chain.PendingTransaction) []poolID {
	ids := make([]poolID, min(len(arrivals), maxPoolIDs))
	for i := range ids {
		ids[i] = m.note(arrivals[i].ID)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(ids, func(id poolID) bool {
		_, has := r.offers.theirs[id]
		delete(r.offers.theirs, id)
		return has
	})
}

// readAnnouncements queues what a peer announces on its stream.
func (m *mempoolSync) readAnnouncements(stream network.Stream) {
	defer func() { _ = stream.Reset() }()
	r := m.peers.get(stream.Conn().RemotePeer())
	for first := true; r != nil; first = false {
		k, body, err := readMessage(stream, true)
		var ids []poolID
		if err == nil && k != kindAnnouncement {
			err = violation("a message of kind %d among announcements", k)
		} else if err == nil {
			ids, err = parsePoolIDs(body)
		}
		if m.banIfViolation(r, err) != nil || r.announced.WaitN(r.ctx, len(ids)+announcementCost) != nil {
			return
		}
		r.updateOffers(func(o *offers) {
			o.add(ids, false)
			o.reconcile = o.reconcile || first
		})
		if first { // a reconciliation costs a pass over the mempool, so reopening the stream must not be free
			r.announced.ReserveN(time.Now(), announcedPerSecond)
		}
	}
}

func newAnnouncementLimit() *rate.Limiter { return rate.NewLimiter(announcedPerSecond, 3*maxPoolIDs) }

// answerReconcile lists what may be missing from the mempool that a summary
// describes. It is in a miner's order, in which each sender's transactions rise.
func (m *mempoolSync) answerReconcile(request []byte) ([]byte, error) {
	theirs, err := parseSummary(request)
	if err != nil {
		return nil, err
	}
	differing := theirs.differing(m.chain.Pending())
	ids := make([]poolID, min(len(differing), maxPoolIDs))
	for i := range ids {
		ids[i] = m.note(differing[i])
	}
	return poolIDBytes(ids), nil
}

func (m *mempoolSync) answerTransactions(request []byte) ([]byte, error) {
	ids, err := parsePoolIDs(request)
	if err != nil {
		return nil, err
	}
	return answerItems(ids, fullPoolAnswer, func(id poolID) ([]byte, error) {
		seen, _ := m.seen.Peek(id)
		return m.pendingTransaction(seen.id)
	})
}

func (h *Host) pendingTransaction(id chain.Hash) ([]byte, error) {
	if !h.chain.IsPending(id) { // one in a block would cost a decode
		return nil, chain.ErrNotFound
	}
	placed, err := h.chain.Transaction(id)
	if err != nil {
		return nil, err
	}
	return placed.Transaction.Bytes(), nil
}
