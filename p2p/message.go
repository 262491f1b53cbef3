package p2p

import (
	"encoding/binary"
	"io"
	"math/big"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
)

// A stream carries one request and its answer. Each is a kind, a four-byte
// length and that many bytes.
type kind byte

const (
	kindStatus            kind = iota + 1 // status → status
	kindHeaders                           // locator → headers
	kindPayloads                          // block IDs → payloads
	kindPending                           // nothing → transaction IDs
	kindTransactions                      // transaction IDs → transactions
	kindCompactBlock                      // block ID → compact block
	kindBlockTransactions                 // block ID and positions → transactions
	kindReconcile                         // summary → pool IDs
	kindPoolTransactions                  // pool IDs → transactions
	kindAnnouncement                      // pool IDs, on the mempool stream; it has no answer
)

const (
	hashSize   = len(chain.Hash{})
	workSize   = 40
	statusSize = hashSize + 8 + workSize + 4

	maxAskedIDs = 128
	maxHeaders  = 2048
	// An answer of payloads or transactions stops once it is this long.
	fullAnswer    = 1 << 20
	maxAnswerSize = fullAnswer + 4 + chain.MaxEncodedPayloadSize
)

// kinds gives the protocol version that introduced each kind, and the limits on
// its size, which are checked before a message is read.
var kinds = map[kind]struct {
	version         int32
	request, answer int
}{
	kindStatus:            {1, statusSize, statusSize},
	kindHeaders:           {1, maxAskedIDs * hashSize, maxHeaders * chain.HeaderSize},
	kindPayloads:          {1, maxAskedIDs * hashSize, maxAnswerSize},
	kindPending:           {1, 0, maxPendingIDs * hashSize},
	kindTransactions:      {1, maxAskedIDs * hashSize, maxAnswerSize},
	kindCompactBlock:      {2, hashSize, maxCompactSize},
	kindBlockTransactions: {2, hashSize + maxBitmapSize, chain.MaxPayloadSize + 4*maxBlockTransactions},
	kindReconcile:         {2, maxSummarySize, maxPoolIDs * poolIDSize},
	kindPoolTransactions:  {2, maxFetchedIDs * poolIDSize, fullPoolAnswer + 4 + chain.MaxTransactionSize},
	kindAnnouncement:      {2, maxPoolIDs * poolIDSize, 0},
}

// errProtocol is a message that no honest peer sends. A cut stream is not one.
var errProtocol = errors.New("it broke the request protocol")

func violation(format string, args ...any) error {
	return errors.Newf("%w: "+format, append([]any{errProtocol}, args...)...)
}

func frame(k kind, body []byte) []byte { return appendItem([]byte{byte(k)}, body) }

func writeMessage(w io.Writer, k kind, body []byte) error {
	_, err := w.Write(frame(k, body))
	return err
}

// readMessage reads a request, or else an answer.
func readMessage(r io.Reader, request bool) (kind, []byte, error) {
	var head [5]byte
	if _, err := io.ReadFull(r, head[:]); err != nil {
		return 0, nil, err
	}
	k, size := kind(head[0]), int64(binary.BigEndian.Uint32(head[1:]))
	limits, known := kinds[k]
	limit := limits.answer
	if request {
		limit = limits.request
	}
	if !known {
		return 0, nil, violation("a message of unknown kind %d", k)
	} else if size > int64(limit) {
		return 0, nil, violation("a message of %d bytes, over the limit of %d", size, limit)
	}
	body := make([]byte, size)
	_, err := io.ReadFull(r, body)
	return k, body, err
}

// status is what a node says of itself.
type status struct {
	tip     chain.Hash
	height  uint64
	work    *big.Int
	pending uint32 // transactions in its mempool
}

func (s status) bytes() []byte {
	b := binary.BigEndian.AppendUint64(s.tip[:], s.height)
	b = append(b, s.work.FillBytes(make([]byte, workSize))...)
	return binary.BigEndian.AppendUint32(b, s.pending)
}

func parseStatus(b []byte) (status, error) {
	if len(b) != statusSize {
		return status{}, violation("a status of %d bytes", len(b))
	}
	return status{
		tip:     chain.Hash(b),
		height:  binary.BigEndian.Uint64(b[hashSize:]),
		work:    new(big.Int).SetBytes(b[hashSize+8:][:workSize]),
		pending: binary.BigEndian.Uint32(b[statusSize-4:]),
	}, nil
}

func hashBytes(hashes []chain.Hash) []byte {
	b := make([]byte, 0, len(hashes)*hashSize)
	for _, hash := range hashes {
		b = append(b, hash[:]...)
	}
	return b
}

func parseHashes(b []byte) ([]chain.Hash, error) {
	return parseRun(b, hashSize, func(b []byte) (chain.Hash, error) { return chain.Hash(b), nil })
}

func headerBytes(headers []chain.Header) []byte {
	b := make([]byte, 0, len(headers)*chain.HeaderSize)
	for _, header := range headers {
		b = append(b, header.Bytes()...)
	}
	return b
}

func parseHeaders(b []byte) ([]chain.Header, error) {
	return parseRun(b, chain.HeaderSize, chain.ParseHeader)
}

// parseRun reads values of one size that are laid end to end.
func parseRun[Value any](b []byte, size int, parse func([]byte) (Value, error)) ([]Value, error) {
	if len(b)%size != 0 {
		return nil, violation("%d bytes, which is no multiple of %d", len(b), size)
	}
	values := make([]Value, len(b)/size)
	for i := range values {
		var err error
		if values[i], err = parse(b[i*size:][:size]); err != nil {
			return nil, violation("%v", err)
		}
	}
	return values, nil
}

func appendItem(b, item []byte) []byte {
	return append(binary.BigEndian.AppendUint32(b, uint32(len(item))), item...)
}

// parseItems reads up to most byte strings that each follow their length.
func parseItems(b []byte, most int) (items [][]byte, err error) {
	for len(b) > 0 {
		if len(items) == most {
			return nil, violation("more than the %d items that were asked for", most)
		}
		if len(b) < 4 || int64(binary.BigEndian.Uint32(b)) > int64(len(b)-4) {
			return nil, violation("an item that overruns its message")
		}
		end := 4 + int(binary.BigEndian.Uint32(b))
		items, b = append(items, b[4:end:end]), b[end:]
	}
	return items, nil
}

// parseAnswerItems reads an item for each of the leading IDs that were asked for.
// An answer may stop early only because it has reached full bytes. Otherwise a
// peer could slow a sync down by sending one small item at a time.
func parseAnswerItems(b []byte, asked, full int) ([][]byte, error) {
	items, err := parseItems(b, asked)
	if err == nil && len(items) < asked && len(b) < full {
		return nil, violation("%d items for %d IDs", len(items), asked)
	}
	return items, err
}
