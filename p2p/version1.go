package p2p

import (
	"slices"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/agnode/agnode/chain"
)

// This file holds what is used only with legacy peers, those that speak no more
// than version 1. They gossip whole blocks and whole transactions, and they poll
// each other's lists of pending transactions for what gossip lost.

const (
	maxPendingIDs = 1024
	// maxGossipedPayload is the largest payload that is pushed to legacy peers. They
	// fetch a larger one when they see our status, and so receive it only once.
	maxGossipedPayload = 64 << 10
)

// announceWholeBlock gossips a small block to the legacy peers.
func (h *Host) announceWholeBlock(entry chain.Entry) error {
	if entry.PayloadSize > maxGossipedPayload || !h.peers.anyLegacy() {
		return nil
	}
	proof, err := h.extended.Proof(entry)
	if err != nil {
		return err
	}
	payload, err := h.chain.Payload(entry)
	if err == nil {
		h.gossip.publish(h.gossip.wholeBlocks, chain.Block{Header: entry.Header, Proof: proof, Payload: payload}.Bytes())
	}
	return err
}

// AnnounceTransaction tells the peers of a transaction that the chain's mempool has taken.
func (h *Host) AnnounceTransaction(tx chain.Transaction) {
	if h.peers.anyLegacy() { // the others are told of every new transaction without this call
		h.gossip.publish(h.gossip.transactions, tx.Bytes())
	}
}

// takeWholeBlock forwards a block only if it became the tip. Its payments have
// then been checked too, so no honest peer ever forwards an invalid block.
func (h *Host) takeWholeBlock(from *remote, data []byte) (forward bool, offence error) {
	block, err := chain.ParseBlock(data)
	if err == nil {
		err = h.chain.Screen(block.Header, h.now())
	}
	if err == nil {
		defer h.arriving.mark(block.Header.ID())()
		err = h.gossip.verify(from, func() (err error) {
			forward, err = h.chain.Submit(block, h.now())
			return err
		})
	}
	if forward {
		h.announceBlock(block.Header.ID())
	}
	return forward, h.judge(from, err)
}

func (h *Host) takeTransaction(_ *remote, data []byte) (forward bool, offence error) {
	tx, err := chain.ParseTransaction(data)
	if err == nil {
		err = h.chain.AddTransaction(tx)
	}
	return err == nil, h.judgeTransaction(err)
}

// answerPending lists the next part of the mempool, so that a peer which keeps polling learns all of it.
func (h *Host) answerPending(r *remote) []byte {
	pending := h.chain.Pending()
	if r.listed >= len(pending) {
		r.listed = 0
	}
	part := pending[r.listed:min(r.listed+maxPendingIDs, len(pending))]
	r.listed += len(part)
	return hashBytes(part)
}

// A mempoolPoller fetches the pending transactions of legacy peers that gossip did not bring.
type mempoolPoller struct {
	*Host
	refused *lru.Cache[chain.Hash, time.Time] // so that they are not fetched at every poll
}

func newMempoolPoller(h *Host) *mempoolPoller {
	refused, _ := lru.New[chain.Hash, time.Time](4 * maxPendingIDs) // fails only on a size below 1
	return &mempoolPoller{Host: h, refused: refused}
}

func (p *mempoolPoller) poll(r *remote) {
	if err := p.fetchMissing(r); err != nil {
		p.log.Debug("cannot fetch a peer's mempool", "peer", r.id, "error", err)
	}
}

func (p *mempoolPoller) fetchMissing(r *remote) error {
	ids, err := ask(r.ctx, p.Host, r, kindPending, nil, parseHashes)
	if err != nil {
		return err
	}
	ids = slices.DeleteFunc(ids, func(id chain.Hash) bool {
		when, refused := p.refused.Get(id)
		return refused && time.Since(when) < retryPolls*p.timing.poll || p.chain.IsPending(id)
	})
	// What a few requests leave behind waits for the next poll.
	for requests := 0; len(ids) > 0 && requests < maxPendingIDs/maxAskedIDs; requests++ {
		asked := ids[:min(len(ids), maxAskedIDs)]
		items, err := ask(r.ctx, p.Host, r, kindTransactions, hashBytes(asked), func(answer []byte) ([][]byte, error) {
			return parseAnswerItems(answer, len(asked), fullAnswer)
		})
		if err != nil {
			return err
		}
		for i, item := range items {
			if len(item) == 0 {
				continue
			}
			// A peer could name one transaction and send another, to have the first counted as refused.
			if tx, err := chain.ParseTransaction(item); err == nil && tx.ID() != asked[i] {
				return p.banIfViolation(r, violation("a transaction that was not asked for"))
			}
			if taken, offence := p.takeTransaction(r, item); offence != nil {
				p.ban(r.id, offence)
				return offence
			} else if !taken {
				p.refused.Add(asked[i], time.Now())
			}
		}
		ids = ids[len(items):]
	}
	return nil
}
