package chain

import (
	"bytes"
	"crypto/sha256"
	"slices"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec"
)

var (
	emptyPayload     = codec.EncodeFramed(nil)
	emptyPayloadHash = Hash(sha256.Sum256(emptyPayload))
)

// ImpliedPayload returns the payload of a block with no transactions, which nobody
// needs to store or fetch because the header's hash identifies it. For any other block it returns nil.
func (h Header) ImpliedPayload() []byte {
	if h.PayloadHash != emptyPayloadHash {
		return nil
	}
	return bytes.Clone(emptyPayload)
}

// MatchPayload returns [ErrPayloadMismatch] unless payload is the one that the header commits to.
func (h Header) MatchPayload(payload []byte) error {
	if sha256.Sum256(payload) != h.PayloadHash {
		return ErrPayloadMismatch
	}
	return nil
}

// body is a block's transactions, both encoded and parsed.
type body struct {
	payload []byte
	txs     []Transaction
	ids     []Hash
	size    int // of the transactions, before they are encoded
}

func newBody(txs []Transaction) body {
	b := body{txs: txs}
	var plain []byte
	for _, tx := range txs {
		plain = tx.appendTo(plain)
		b.ids = append(b.ids, tx.ID())
	}
	b.payload, b.size = codec.EncodeFramed(plain), len(plain)
	return b
}

// decodeBody verifies a payload by decode-reencode, and parses its transactions.
func decodeBody(payload []byte) (body, error) {
	plain, err := codec.DecodeFramed(payload, MaxPayloadSize)
	if errors.Is(err, codec.ErrLimit) {
		return body{}, because(ErrPayloadSize, "%v", err)
	} else if err != nil {
		return body{}, because(ErrPayloadCode, "%v", err)
	}
	b := body{payload: payload, size: len(plain)}
	most := len(plain) / bareTransactionSize
	b.txs, b.ids = slices.Grow(b.txs, most), slices.Grow(b.ids, most)
	for r := (reader{rest: plain}); len(r.rest) > 0; {
		tx := readTransaction(&r)
		if r.err != nil {
			return body{}, because(ErrTransactions, "transaction %d: %v", len(b.txs), r.err)
		}
		b.txs, b.ids = append(b.txs, tx), append(b.ids, tx.ID())
	}
	return b, nil
}
