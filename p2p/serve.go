package p2p

import (
	"context"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/cockroachdb/errors"
	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/libp2p/go-libp2p/core/network"

	"github.com/agnode/agnode/chain"
)

const (
	// Each peer is served this many bytes, and every request counts as at least requestCost.
	servedPerSecond = 16 << 20
	servedBurst     = 16 << 20
	requestCost     = 64 << 10
	answersAtATime  = 4
	// Over largeUpload bytes of a block's transactions go to only uploadsAtATime peers
	// at once. If more shared the uplink, all would finish late, and none could pass the block on.
	largeUpload    = 64 << 10
	uploadsAtATime = 2
	// slowReaderTimeouts is how often, in request timeouts, a reader's progress is
	// checked. It is lenient, as a slow reader delays only itself, and buffers hide its progress.
	slowReaderTimeouts = 4
)

// server answers peers' requests.
type server struct {
	*Host
	answering chan struct{}                 // limits how many answers are read from the store at once
	uploading chan struct{}                 // limits large uploads of a block's transactions
	uploaded  *lru.Cache[attempt, struct{}] // the peers that have had their place there for a block
}

func newServer(h *Host) *server {
	s := &server{Host: h, answering: make(chan struct{}, answersAtATime), uploading: make(chan struct{}, uploadsAtATime)}
	s.uploaded, _ = lru.New[attempt, struct{}](maxAttempts) // fails only on a size below 1
	return s
}

func (s *server) handle(stream network.Stream) {
	id := stream.Conn().RemotePeer()
	err := s.serve(stream)
	if err == nil {
		stream.Close()
		return
	}
	_ = stream.Reset() // the asker sees a cut stream, which is no offence
	switch {
	case errors.Is(err, errProtocol):
		s.ban(id, err)
	case errors.Is(err, chain.ErrDamaged):
		s.log.Error("cannot serve a peer", "error", err)
	default:
		s.log.Debug("cannot serve a peer", "peer", id, "error", err)
	}
}

func (s *server) serve(stream network.Stream) (err error) {
	defer func() {
		if cause := recover(); cause != nil { // libp2p would let it end the process
			s.log.Error("a request caused a panic", "cause", cause)
			err = errors.AssertionFailedf("panic: %v", cause)
		}
	}()
	r := s.peers.get(stream.Conn().RemotePeer())
	if r == nil || !s.enter() {
		return network.ErrNoConn
	}
	defer s.leave()
	ctx, cancel := r.whileMoving(r.ctx, slowReaderTimeouts*s.timing.request)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = stream.Reset() })()

	if err := stream.SetReadDeadline(time.Now().Add(s.timing.request)); err != nil {
		return err
	}
	k, request, err := readMessage(stream, true)
	if err != nil {
		return err
	}
	version := s.versionOf(stream)
	if k == kindAnnouncement || kinds[k].version > version {
		return violation("a request of kind %d in version %d", k, version)
	}
	r.version.Store(version)
	// A peer gets one answer at a time, so one that does not read ties up little memory and delays only itself.
	if k != kindStatus {
		select {
		case r.serving <- struct{}{}:
			defer func() { <-r.serving }()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	answer, err := s.answer(r, k, request)
	if err != nil && !errors.Is(err, chain.ErrNotFound) { // an empty answer says that the node lacks the block
		return err
	}
	cost := max(len(answer), requestCost)
	if k == kindPending || k == kindReconcile {
		cost = fullAnswer // it sorts the whole mempool
	}
	if err := r.served.WaitN(ctx, cost); err != nil {
		return err
	}
	if k == kindBlockTransactions && len(answer) > largeUpload {
		return s.upload(r, stream, chain.Hash(request[:hashSize]), answer)
	}
	return r.send(stream, k, answer)
}

// upload sends a large answer of a block's transactions, or says that the node is busy.
func (s *server) upload(r *remote, stream network.Stream, block chain.Hash, answer []byte) error {
	// A peer gets one place for each block, or a few that keep asking could make the node busy for all others.
	if s.uploaded.Contains(attempt{block, r.id}) {
		return r.send(stream, kindBlockTransactions, answer)
	}
	select {
	case s.uploading <- struct{}{}:
		s.uploaded.Add(attempt{block, r.id}, struct{}{})
	default:
		return r.send(stream, kindBlockTransactions, []byte(busyAnswer))
	}
	// A slow reader gives up its place after one poll, and carries on without it.
	release := sync.OnceFunc(func() { <-s.uploading })
	defer release()
	defer time.AfterFunc(s.timing.poll, release).Stop()
	return r.send(stream, kindBlockTransactions, answer)
}

// send writes an answer in chunks, and counts each as progress.
func (r *remote) send(stream io.Writer, k kind, answer []byte) error {
	for chunk := range slices.Chunk(frame(k, answer), writeChunk) {
		if _, err := stream.Write(chunk); err != nil {
			return err
		}
		r.moved.Add(int64(len(chunk)))
	}
	return nil
}

func (s *server) answer(r *remote, k kind, request []byte) ([]byte, error) {
	if k == kindStatus {
		theirs, err := parseStatus(request)
		if err != nil {
			return nil, err
		}
		s.peers.heard(r, theirs)
		return s.ownStatus().bytes(), nil
	}
	s.answering <- struct{}{}
	defer func() { <-s.answering }()
	switch k {
	case kindCompactBlock:
		return s.relay.answerCompactBlock(request)
	case kindBlockTransactions:
		return s.relay.answerGaps(request)
	case kindReconcile:
		return s.mempool.answerReconcile(request)
	case kindPoolTransactions:
		return s.mempool.answerTransactions(request)
	case kindPending:
		return s.answerPending(r), nil
	}
	ids, err := parseHashes(request)
	if err != nil {
		return nil, err
	}
	switch k {
	case kindHeaders:
		headers, err := s.chain.HeadersAfter(ids, maxHeaders)
		return headerBytes(headers), err
	case kindPayloads:
		return answerItems(ids, fullAnswer, s.payload)
	default:
		return answerItems(ids, fullAnswer, s.pendingTransaction)
	}
}

// answerItems gives an item for each ID in turn, until the answer has full bytes.
// An empty item stands for one that the node lacks.
func answerItems[ID any](ids []ID, full int, find func(ID) ([]byte, error)) (answer []byte, err error) {
	for _, id := range ids {
		item, err := find(id)
		if err != nil && !errors.Is(err, chain.ErrNotFound) {
			return nil, err
		}
		if answer = appendItem(answer, item); len(answer) >= full {
			break
		}
	}
	return answer, nil
}

func (s *server) payload(block chain.Hash) ([]byte, error) {
	entry, err := s.chain.Entry(block)
	if err != nil {
		return nil, err
	}
	return s.chain.Payload(entry)
}
