package p2p

import (
	"bytes"
	"encoding/binary"
	"math/big"
	"slices"
	"testing"

	"github.com/agnode/agnode/chain"
)

// FuzzMessage checks that no message is read past its limit, and that whatever
// is accepted, as a frame and as each kind of body, has no second spelling.
func FuzzMessage(f *testing.F) {
	f.Add(frame(kindStatus, status{height: 7, work: big.NewInt(14), pending: 1}.bytes()), true)
	f.Add(frame(kindHeaders, make([]byte, 2*hashSize)), true)
	f.Add(frame(kindHeaders, chain.Header{Version: 1, Height: 1}.Bytes()), false)
	f.Add(frame(kindPayloads, appendItem(appendItem(nil, []byte("payload")), nil)), false)
	f.Add(frame(kindTransactions, []byte{0xff, 0xff, 0xff, 0xff, 0}), false)
	f.Add(frame(kindPending, nil), true)
	f.Add(claimSize(kindPayloads, maxAnswerSize+1), false)
	f.Fuzz(func(t *testing.T, data []byte, request bool) {
		k, body, err := readMessage(bytes.NewReader(data), request)
		if cap(body) > maxAnswerSize || request && cap(body) > maxPoolIDs*poolIDSize {
			t.Fatalf("%d bytes were allocated", cap(body))
		}
		if err != nil {
			return
		}
		var written bytes.Buffer
		if err := writeMessage(&written, k, body); err != nil || !bytes.HasPrefix(data, written.Bytes()) {
			t.Fatalf("the frame is written back as %x: %v", written.Bytes(), err)
		}
		roundTrip(t, body, parseStatus, status.bytes)
		roundTrip(t, body, parseHashes, hashBytes)
		roundTrip(t, body, parseHeaders, headerBytes)
		roundTrip(t, body, func(b []byte) ([][]byte, error) { return parseItems(b, maxAskedIDs) }, func(items [][]byte) (b []byte) {
			if len(items) > maxAskedIDs {
				t.Fatalf("%d items were accepted", len(items))
			}
			for _, item := range items {
				b = appendItem(b, item)
			}
			return b
		})
	})
}

func roundTrip[Value any](t *testing.T, body []byte, parse func([]byte) (Value, error), encode func(Value) []byte) {
	t.Helper()
	if value, err := parse(body); err == nil && !bytes.Equal(encode(value), body) {
		t.Fatalf("a %T is written back as %x", value, encode(value))
	}
}

// FuzzFraming checks that a gossip stream is refused exactly when a plain
// reader would meet an oversized length, however the stream is cut into reads.
func FuzzFraming(f *testing.F) {
	f.Add([]byte{3, 0xff, 0xff, 0xff, 0, 1, 0xff}, uint8(0))
	f.Add(binary.AppendUvarint([]byte{1, 0}, maxGossipSize), uint8(1))
	f.Add(binary.AppendUvarint([]byte{1, 0}, maxGossipSize+1), uint8(2))
	f.Add(bytes.Repeat([]byte{0x80}, 12), uint8(4))
	f.Fuzz(func(t *testing.T, data []byte, step uint8) {
		want := true
		for rest := data; len(rest) > 0 && want; {
			// The zero ends a length that is cut short.
			length, size := binary.Uvarint(append(slices.Clone(rest[:min(len(rest), 5)]), 0))
			want = length <= maxGossipSize && min(size, len(rest)) <= 4
			rest = rest[min(uint64(len(rest)), uint64(size)+length):]
		}
		var state framing
		got := true
		for read := range slices.Chunk(data, int(step)+1) {
			got = got && state.follow(read)
		}
		if got != want {
			t.Fatalf("accepted is %v, not %v", got, want)
		}
	})
}

// FuzzCompactBlock checks that a compact block has one spelling and a bounded size, and that any can be matched.
func FuzzCompactBlock(f *testing.F) {
	tx := chain.Transaction{Amount: 1}
	f.Add(newCompactBlock(chain.Header{Version: 1}, []byte("proof"), []chain.Transaction{tx, {}}).bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		roundTrip(t, data, parseCompactBlock, compactBlock.bytes)
		if compact, err := parseCompactBlock(data); err == nil {
			txs, missing := compact.match([]chain.PendingTransaction{{ID: tx.ID(), Transaction: tx}})
			if len(data) > maxCompactSize || len(txs) != len(compact.ids) || !slices.IsSorted(missing) {
				t.Fatalf("%d bytes gave %d transactions for %d IDs, and the gaps %v", len(data), len(txs), len(compact.ids), missing)
			}
		}
	})
}

// FuzzGaps checks a request for a block's transactions, and its answer.
func FuzzGaps(f *testing.F) {
	f.Add(gapRequest{positions: []int{0, 9, 15}}.bytes(), uint8(0))
	f.Add(appendItem(nil, chain.Transaction{}.Bytes()), uint8(1))
	f.Add([]byte(busyAnswer), uint8(1))
	f.Fuzz(func(t *testing.T, data []byte, count uint8) {
		roundTrip(t, data, parseGapRequest, gapRequest.bytes)
		roundTrip(t, data, func(b []byte) ([]chain.Transaction, error) { return parseGapAnswer(b, int(count)) }, func(txs []chain.Transaction) (b []byte) {
			if len(txs) != int(count) {
				t.Fatalf("%d transactions were accepted for %d positions", len(txs), count)
			}
			for _, tx := range txs {
				b = appendItem(b, tx.Bytes())
			}
			return b
		})
	})
}

// FuzzMempoolMessages checks announcements, summaries and answers of pending transactions.
func FuzzMempoolMessages(f *testing.F) {
	tx := chain.Transaction{Amount: 1}
	asked := []poolID{{}, newPoolID(tx.ID())}
	f.Add(poolIDBytes(asked))
	f.Add(newSummary([]chain.Hash{tx.ID()}).bytes())
	f.Add(appendItem(appendItem(nil, nil), tx.Bytes()))
	f.Fuzz(func(t *testing.T, data []byte) {
		roundTrip(t, data, parsePoolIDs, poolIDBytes)
		roundTrip(t, data, parseSummary, summary.bytes)
		if s, err := parseSummary(data); err == nil {
			// Whatever the sums, a transaction is listed for a mempool with it or for one without it.
			ids := []chain.Hash{tx.ID()}
			before := len(s.differing(ids))
			if s.toggle(ids); before+len(s.differing(ids)) == 0 {
				t.Fatal("a summary hides a difference")
			}
		}
		txs, answered, err := parsePoolAnswer(data, asked)
		if err == nil && (answered > len(asked) || len(txs) > 1 || len(txs) == 1 && txs[0].ID() != tx.ID()) {
			t.Fatalf("it accepted %v for %d IDs", txs, answered)
		}
	})
}
