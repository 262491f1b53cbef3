package p2p

import (
	"io"
	"sync/atomic"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

func repeated(block chain.Block, count int) (ids []byte) {
	for id := block.Header.ID(); count > 0; count-- {
		ids = append(ids, id[:]...)
	}
	return ids
}

// reading counts the payloads that are read from the store.
type reading struct {
	extendedBackend
	payloads atomic.Int64
}

func (r *reading) Payload(block chain.Entry) ([]byte, error) {
	r.payloads.Add(1)
	return r.extendedBackend.Payload(block)
}

func TestServingIsBounded(t *testing.T) {
	t.Parallel()
	n, reads := chaintest.Network(t), &reading{}
	branch := chaintest.NewBranch(n)
	full := branch.Mine(chaintest.FullPayload(n, chaintest.Alice, 0)...)
	node := startNode(t, n, withTimeout(never), withChain(func(b extendedBackend) extendedBackend { reads.extendedBackend = b; return reads }))
	node.feed(full).feed(branch.MineEmpty(maxHeaders)...)
	origin := n.ID()

	// Each of these opens all the requests that it may, and reads no answer.
	const hoarders = 10
	for range hoarders {
		hoarder := newRogue(node).dial()
		for range requestsPerPeer {
			_, err := hoarder.open(frame(kindPayloads, repeated(full, maxAskedIDs)))
			must(t, err)
		}
		eventually(t, "one more request is refused", func() bool {
			_, err := hoarder.request(kindStatus, node.ownStatus().bytes())
			if err == nil { // it got in ahead of one of the others
				_, _ = hoarder.open(frame(kindPayloads, repeated(full, maxAskedIDs)))
			}
			return err != nil
		})
	}
	eventually(t, "each has an answer waiting", func() bool { return reads.payloads.Load() >= hoarders })

	asker := newRogue(node).dial()
	headers, err := asker.request(kindHeaders, origin[:])
	if err != nil || len(headers) != maxHeaders*chain.HeaderSize {
		t.Errorf("asked for every header, it sent %d bytes: %v", len(headers), err)
	}
	if got := reads.payloads.Load(); got != hoarders {
		t.Errorf("%d answers are held for %d peers that do not read", got, hoarders)
	}

	if answer, err := asker.request(kindPayloads, repeated(full, maxAskedIDs)); err != nil || len(answer) != 4+len(full.Payload) {
		t.Errorf("asked for %d full blocks, it sent %d bytes: %v", maxAskedIDs, len(answer), err)
	}

	// Each of these counts as a full answer, though it is empty.
	started, served := time.Now(), 0
	for ; served < 2*servedBurst; served += fullAnswer {
		_, err := asker.request(kindPending, nil)
		must(t, err)
	}
	if allowed := servedBurst + servedPerSecond*time.Since(started).Seconds(); float64(served) > allowed {
		t.Errorf("it served %d bytes, and the rate allows %.0f", served, allowed)
	}
	wantNoBans(t, node)
}

func TestSlowReadersKeepANodeBusyOnlyOnce(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	txs := chaintest.FullPayload(n, chaintest.Alice, 0)
	branch := chaintest.NewBranch(n)
	full := branch.Mine(txs...)
	node, everything := startNode(t, n, neverPolls, withTimeout(never)).feed(full), gapRequest{block: full.Header.ID()}
	for position := range txs {
		everything.positions = append(everything.positions, position)
	}
	// stall reads the start of an answer, to know that it has begun, and no more.
	stall := func(reader *rogue) network.Stream {
		stream, err := reader.open(frame(kindBlockTransactions, everything.bytes()))
		must(t, err)
		_, err = io.ReadFull(stream, make([]byte, 100))
		must(t, err)
		return stream
	}
	asker, streams := newRogue(node).version2().dial(), map[*rogue]network.Stream{}
	for range uploadsAtATime {
		reader := newRogue(node).version2().dial()
		streams[reader] = stall(reader)
	}
	if answer, err := asker.request(kindBlockTransactions, everything.bytes()); err != nil || string(answer) != busyAnswer {
		t.Fatalf("with every place taken, it sent %d bytes: %v", len(answer), err)
	}
	for reader, stream := range streams {
		must(t, stream.Reset())
		stall(reader)
	}
	if answer, err := asker.request(kindBlockTransactions, everything.bytes()); err != nil || len(answer) < largeUpload {
		t.Errorf("after the slow readers asked again, it sent %d bytes: %v", len(answer), err)
	}
	wantNoBans(t, node)
}

func TestUnfinishedRequestIsDropped(t *testing.T) {
	t.Parallel()
	node := startNode(t, chaintest.Network(t), withTimeout(time.Second))
	stream, err := newRogue(node).dial().open(claimSize(kindHeaders, hashSize))
	must(t, err)
	var dropped atomic.Bool
	go func() {
		_, _, err := readMessage(stream, false)
		dropped.Store(err != nil)
	}()
	eventually(t, "the request is dropped", dropped.Load)
	wantNoBans(t, node)
}
