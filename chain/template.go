package chain

import (
	"bytes"
	"crypto/sha256"
	"sync"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/codec/parallel"
)

// stretchSize is the unit in which a template's payload is reused: enough frames to fill a kernel's lanes.
const stretchSize = 8 * codec.FrameSize

// templateCache holds the contents of the last template, which are expensive to compute.
type templateCache struct {
	sync.Mutex
	tip         Hash
	poolVersion uint64
	contents    contents

	// Frames are coded independently, and new transactions mostly join the end of
	// a block, so the leading stretches of one template usually serve the next.
	plain     []byte
	stretches [][]byte // the frames of each whole stretch of plain
	spare     []byte   // memory for the next plain
}

// Template returns the block to mine next: a child of the tip that holds the
// best of the mempool. The caller must not modify its payload.
func (c *Chain) Template(miner Address, now time.Time) (Block, error) {
	cache := &c.template
	cache.Lock()
	defer cache.Unlock()
	c.mu.RLock()
	tip, poolVersion := c.view.tip, c.pool.Version()
	stale := cache.tip != tip.ID || cache.poolVersion != poolVersion
	var txs []*pooled
	var err error
	if stale {
		txs, err = c.selectTransactions()
	}
	c.mu.RUnlock()
	if err != nil {
		return Block{}, err
	}
	if stale {
		cache.tip, cache.poolVersion = tip.ID, poolVersion
		cache.fill(txs)
	}
	return c.network.assemble(tip.State, miner, UnixMilli(now), cache.contents), nil
}

// selectTransactions takes transactions in the mempool's order, and skips those
// that do not fit or that the ledger does not allow.
func (c *Chain) selectTransactions() ([]*pooled, error) {
	ordered := c.pool.Ordered()
	selected := ordered[:0]
	l, room := newLedger(c.account, c.view.tip.Header.Height+1, c.network.genesis.Reward), MaxPayloadSize
	// Once one of a sender's transactions is skipped, none of its later ones can be mined.
	blocked := map[Address]bool{}
	for _, tx := range ordered {
		if room < bareTransactionSize {
			break
		}
		if tx.Size > room || blocked[tx.Sender] {
			blocked[tx.Sender] = true
		} else if err := l.pay(tx.Body); err == nil {
			selected, room = append(selected, tx), room-tx.Size
		} else if errors.Is(err, ErrInvalid) {
			blocked[tx.Sender] = true
		} else {
			return nil, err
		}
	}
	return selected, nil
}

// fill computes the contents of a block that holds txs.
func (t *templateCache) fill(txs []*pooled) {
	plain, ids := t.spare[:0], make([]Hash, len(txs))
	for i, tx := range txs {
		plain, ids[i] = tx.Body.appendTo(plain), tx.ID
	}
	payload := t.encode(plain)
	t.contents = contents{payload: payload, payloadHash: sha256.Sum256(payload), root: merkleRoot(ids)}
}

// encode returns codec.EncodeFramed(plain), and encodes only what differs from the last call.
func (t *templateCache) encode(plain []byte) []byte {
	whole := len(plain) / stretchSize
	parts := make([][]byte, whole+1)
	_, _ = parallel.FirstFailure(whole, 1, func(i, next int) (int, error) {
		stretch := plain[i*stretchSize:][:stretchSize]
		if i < len(t.stretches) && bytes.Equal(stretch, t.plain[i*stretchSize:][:stretchSize]) {
			parts[i] = t.stretches[i]
		} else {
			// Whole frames are followed by an empty one, which belongs only at the payload's end.
			parts[i] = bytes.TrimSuffix(codec.EncodeFramed(stretch), emptyPayload)
		}
		return next, nil
	})
	parts[whole] = codec.EncodeFramed(plain[whole*stretchSize:])
	t.plain, t.spare, t.stretches = plain, t.plain, parts[:whole]
	return bytes.Join(parts, nil)
}
