package chain

import (
	"time"

	"github.com/cockroachdb/errors"
)

// ErrNotRebuilt means that some transactions do not give the payload that a
// header commits to. It says nothing about the block, or about whoever named the
// transactions: the caller may have picked the wrong ones, and needs the payload itself.
var ErrNotRebuilt = errors.New("the transactions do not give the header's payload")

// ScreenProof applies the checks of [Chain.Submit] that need no payload: those of
// [Chain.Screen], and decode-reencode of the proof. Call it before fetching a
// block's transactions for [Chain.SubmitRebuilt].
func (c *Chain) ScreenProof(h Header, proof []byte, now time.Time) (Proven, error) {
	header, err := c.screen(h, now)
	if err == nil {
		err = c.network.checkProof(h, proof)
	}
	if err != nil {
		return Proven{}, inBlock(err, h.Height, h.ID())
	}
	return header, nil
}

// SubmitRebuilt is [Chain.Submit] for a block whose transactions are at hand. It
// encodes them, and compares the result with the header's payload hash.
//
// The two accept exactly the same blocks. Every byte string has one valid
// encoding, and decode-reencode accepts only that one. So if the hashes match, the
// payload is one that Submit would accept and decode to these transactions, and the
// remaining checks are shared. If they differ, the result is [ErrNotRebuilt].
// The chain keeps txs, which the caller must not modify.
func (c *Chain) SubmitRebuilt(header Proven, txs []Transaction, now time.Time) (tip bool, err error) {
	h, id := header.state.Header, header.state.ID
	defer func() { err = inBlock(err, h.Height, id) }()
	if header, err = c.screen(h, now); err != nil { // the chain may have moved since the header was proven
		return false, err
	}
	// The decoder refuses what is over these limits, so the encoder must not be given it.
	size := 0
	for _, tx := range txs {
		if size += tx.Size(); size > MaxPayloadSize || len(tx.Data) > MaxDataSize {
			return false, ErrNotRebuilt
		}
	}
	b := newBody(txs)
	if h.MatchPayload(b.payload) != nil {
		return false, ErrNotRebuilt
	}
	if err = c.checkTransactions(h, b); err == nil {
		tip, err = c.addBlock(header, b)
	}
	return tip, c.rememberIfInvalid(id, err)
}
