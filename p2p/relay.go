package p2p

import (
	"bytes"
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cockroachdb/errors"
	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/agnode/agnode/chain"
)

const (
	// recentBlocks is how far below the tip a block is still served in compact form.
	// The transactions of an older one have left the mempools, and would cost a decode.
	recentBlocks = 3
	// busyPause is how long a node waits before it asks again, after a peer was busy.
	busyPause = 50 * time.Millisecond
	// maxAttempts is how many pairs of a block and a peer are remembered.
	maxAttempts = 1024
)

var (
	errLacksBlock = errors.New("it lacks a block that it claimed to have")
	errBusy       = errors.New("its uplink is busy")
)

// A blockRelay sends and receives new blocks in compact form, after Bitcoin's
// BIP 152 by Matt Corallo.
//
// The transactions of a new block have usually reached every mempool already. So
// a block is gossiped as its header, its proof and a five-byte short ID for each
// transaction. The receiver verifies the header and the proof, finds the
// transactions in its mempool, and asks a peer for those that it lacks. It then
// encodes the payload itself. If that matches the header's payload hash, it has
// the very block that was mined, and verifies and forwards it like any other.
//
// For example, a block of 256 transactions of 4 kB travels as 6 kB. A node that
// lacks two of them spends one more round trip, and 8 kB.
//
// Short IDs are only hints, as the header does not commit to them. If the payload
// does not match, or no peer supplies the missing transactions, nobody is blamed:
// the node is then simply behind its peers, and a sync downloads the whole payload.
type blockRelay struct {
	*Host
	compacted *lru.Cache[chain.Hash, []byte] // the encodings of recent blocks
	failed    *lru.Cache[attempt, struct{}]  // or that had to fetch transactions
}

// An attempt is one peer's announcement of one block, or its request for one. A peer gets only one, since each costs a rebuild or an upload.
type attempt struct {
	block chain.Hash
	from  peer.ID
}

func newBlockRelay(h *Host) *blockRelay {
	b := &blockRelay{Host: h}
	b.compacted, _ = lru.New[chain.Hash, []byte](2 * recentBlocks) // fails only on a size below 1
	b.failed, _ = lru.New[attempt, struct{}](maxAttempts)
	return b
}

// AnnounceBlock gossips a block that has become the chain's tip.
func (h *Host) AnnounceBlock(block chain.Block) {
	if h.extended == nil {
		h.gossip.publish(h.gossip.wholeBlocks, block.Bytes())
	} else if h.enter() {
		defer h.leave()
		h.announceBlock(block.Header.ID())
	}
}

// announceBlock gossips a stored block in the form that each peer knows. Gossipsub
// skips a form that it has already forwarded. A failure is only logged, because
// the next status tells the peers of the block.
func (h *Host) announceBlock(block chain.Hash) {
	if h.extended == nil {
		return
	}
	entry, err := h.chain.Entry(block)
	var compact []byte
	if err == nil {
		compact, err = h.relay.encode(entry)
	}
	if err == nil {
		h.gossip.publish(h.gossip.compactBlocks, compact)
		err = h.announceWholeBlock(entry)
	}
	if err != nil {
		h.log.Warn("cannot announce a block", "error", err)
	}
}

// encode returns a stored block in compact form.
func (b *blockRelay) encode(block chain.Entry) ([]byte, error) {
	if encoded, ok := b.compacted.Get(block.ID); ok {
		return encoded, nil
	}
	proof, err := b.extended.Proof(block)
	if err != nil {
		return nil, err
	}
	txs, err := b.extended.Transactions(block)
	if err != nil {
		return nil, err
	}
	encoded := newCompactBlock(block.Header, proof, txs).bytes()
	b.compacted.Add(block.ID, encoded)
	return encoded, nil
}

// take handles a gossiped compact block. It forwards the message only if the block
// is the tip and the short IDs are right, so that false ones travel no further.
func (b *blockRelay) take(from *remote, data []byte) (forward bool, offence error) {
	compact, err := parseCompactBlock(data)
	if err != nil {
		return false, err
	}
	id := compact.header.ID()
	err = b.rebuild(from, compact)
	if err == nil && b.chain.Tip().ID == id {
		b.announceBlock(id)
		correct, _ := b.compacted.Get(id)
		return bytes.Equal(data, correct), nil
	}
	return false, b.judge(from, err)
}

// fetch asks a peer for a block in compact form, and rebuilds it.
func (b *blockRelay) fetch(from *remote, block chain.Hash) error {
	if b.failed.Contains(attempt{block, from.id}) {
		return chain.ErrNotRebuilt
	}
	answer, err := b.askForBlockData(from.ctx, from, kindCompactBlock, block[:], need{
		replaceable: func() bool { return true }, // by the whole payload
		obsolete:    func() bool { return b.has(block) },
	})
	if err != nil {
		return b.banIfViolation(from, err)
	} else if len(answer) == 0 {
		return errLacksBlock
	}
	compact, err := parseCompactBlock(answer)
	if err == nil && compact.header.ID() != block {
		err = violation("a block that was not asked for")
	}
	if err != nil {
		return b.banIfViolation(from, err)
	}
	return b.rebuild(from, compact)
}

// rebuild verifies a compact block and adds it to the chain.
func (b *blockRelay) rebuild(from *remote, compact compactBlock) error {
	try := attempt{compact.header.ID(), from.id}
	if b.failed.Contains(try) {
		return chain.ErrNotRebuilt
	}
	var header chain.Proven
	err := b.gossip.verify(from, func() (err error) {
		header, err = b.extended.ScreenProof(compact.header, compact.proof, b.now())
		return err
	})
	if err != nil {
		return err
	}

	// Only one task fetches for a block at a time. One that needs nothing need not wait for it.
	txs, missing := b.match(compact)
	release := b.arriving.mark(try.block)
	if len(missing) > 0 {
		release()
		// The attempt counts from here, or one peer's variants of a block could all wait, and fill gossipsub's validators.
		if repeated, _ := b.failed.ContainsOrAdd(try, struct{}{}); repeated {
			return chain.ErrNotRebuilt
		}
		if release, err = b.arriving.acquire(b.ctx, try.block); err != nil {
			return err
		}
		txs, err = b.complete(from, header.State(), compact)
	}
	defer release()
	if err == nil {
		err = b.gossip.verify(from, func() error {
			tip, err := b.extended.SubmitRebuilt(header, txs, b.now())
			for i := 0; tip && i < len(missing); i++ {
				b.mempool.note(txs[missing[i]].ID()) // so that it is not fetched again from a peer that lacks the block
			}
			return err
		})
	}
	if err == nil {
		b.counters.blocksRebuilt.Add(1)
	} else if errors.Is(err, chain.ErrNotRebuilt) {
		b.counters.rebuildsFailed.Add(1)
		b.failed.Add(try, struct{}{})
	}
	return err
}

func (b *blockRelay) match(compact compactBlock) (txs []chain.Transaction, missing []int) {
	if len(compact.ids) == 0 {
		return nil, nil
	}
	pool, _ := b.extended.PendingSince(0)
	return compact.match(pool)
}

// complete returns all of a block's transactions. It asks the announcer for the
// missing ones, and then random peers that have the block. Trying another when one
// is busy is what spreads a block of unknown transactions quickly: each node that
// has it serves a few at full speed, and those then serve others.
func (b *blockRelay) complete(announcer *remote, block chain.State, compact compactBlock) ([]chain.Transaction, error) {
	var failed []*remote
	holders := func() []*remote {
		return slices.DeleteFunc(b.peers.all(), func(r *remote) bool {
			claim := r.claim()
			holds := r == announcer || claim.tip == block.ID || claim.work.Cmp(block.TotalWork) > 0
			return !holds || slices.Contains(failed, r) || r != announcer && b.shuns(r)
		})
	}
	n := need{replaceable: func() bool { return len(holders()) > 1 }, obsolete: func() bool { return b.has(block.ID) }}
	for supplier, started := announcer, time.Now(); !b.has(block.ID); {
		txs, err := b.fillGaps(supplier, compact, n)
		if err == nil {
			return txs, nil
		}
		if !errors.Is(err, errBusy) || time.Since(started) > b.timing.request || !sleep(b.ctx, busyPause) {
			b.log.Debug("a peer did not supply a block's transactions", "peer", supplier.id, "error", err)
			failed = append(failed, supplier)
		}
		others := slices.DeleteFunc(holders(), (*remote).legacy) // a sync can ask those for the payload
		if len(others) == 0 && !n.obsolete() {
			return nil, errors.Wrap(chain.ErrNotRebuilt, "no peer supplied the missing transactions")
		} else if len(others) > 0 {
			supplier = others[rand.N(len(others))]
		}
	}
	return nil, chain.ErrKnown
}

// fillGaps makes one request for the transactions that the mempool lacks.
func (b *blockRelay) fillGaps(supplier *remote, compact compactBlock, n need) ([]chain.Transaction, error) {
	// Transactions that are on their way from this peer to the mempool may be the block's, so they arrive first.
	ctx, cancel := context.WithTimeout(supplier.ctx, b.timing.poll)
	defer cancel()
	select {
	case supplier.fetching <- struct{}{}:
		defer func() { <-supplier.fetching }()
	case <-ctx.Done():
	}
	txs, missing := b.match(compact)
	if len(missing) == 0 {
		return txs, nil
	}
	request := gapRequest{block: compact.header.ID(), positions: missing}
	answer, err := b.askForBlockData(supplier.ctx, supplier, kindBlockTransactions, request.bytes(), n)
	var fetched []chain.Transaction
	if err == nil {
		fetched, err = parseGapAnswer(answer, len(missing))
	}
	if err != nil {
		return nil, b.banIfViolation(supplier, err)
	}
	for i, tx := range fetched {
		txs[missing[i]] = tx
	}
	b.counters.missingTransactions.Add(uint64(len(missing)))
	return txs, nil
}

// recent returns a block that may be served in compact form, or [chain.ErrNotFound].
func (b *blockRelay) recent(block chain.Hash) (chain.Entry, error) {
	entry, err := b.chain.Entry(block)
	if err == nil && (entry.Invalid || entry.Header.Height+recentBlocks <= b.chain.Tip().Header.Height) {
		err = chain.ErrNotFound
	}
	return entry, err
}

func (b *blockRelay) answerCompactBlock(request []byte) ([]byte, error) {
	if len(request) != hashSize {
		return nil, violation("a block ID of %d bytes", len(request))
	}
	entry, err := b.recent(chain.Hash(request))
	if err != nil {
		return nil, err
	}
	return b.encode(entry)
}

func (b *blockRelay) answerGaps(request []byte) (answer []byte, err error) {
	gaps, err := parseGapRequest(request)
	if err != nil {
		return nil, err
	}
	entry, err := b.recent(gaps.block)
	if err != nil {
		return nil, err
	} else if slices.Max(gaps.positions) >= int(entry.Transactions) {
		return nil, chain.ErrNotFound // the asker may have been given false short IDs by someone else
	}
	txs, err := b.extended.Transactions(entry)
	if err != nil {
		return nil, err
	}
	for _, position := range gaps.positions {
		answer = appendItem(answer, txs[position].Bytes())
	}
	return answer, nil
}
