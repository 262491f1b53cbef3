package p2p

import (
	"context"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p/core/network"

	"github.com/agnode/agnode/chain"
)

const (
	// Each peer is served this many bytes, and every request counts as at least requestCost.
	servedPerSecond = 16 << 20
	servedBurst     = 16 << 20
	requestCost     = 64 << 10
	answersAtATime  = 4
)

// server answers peers' requests.
type server struct {
	*Host
	answering chan struct{} // limits how many answers are read from the store at once
}

func newServer(h *Host) *server {
	return &server{Host: h, answering: make(chan struct{}, answersAtATime)}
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
	ctx, cancel := context.WithTimeout(r.ctx, s.timing.request)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = stream.Reset() })()

	k, request, err := readMessage(stream, true)
	if err != nil {
		return err
	}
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
	if err != nil {
		return err
	}
	cost := max(len(answer), requestCost)
	if k == kindPending {
		cost = fullAnswer // it sorts the whole mempool
	}
	if err := r.served.WaitN(ctx, cost); err != nil {
		return err
	}
	return writeMessage(stream, k, answer)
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
	ids, err := parseHashes(request)
	if err != nil {
		return nil, err
	}
	s.answering <- struct{}{}
	defer func() { <-s.answering }()
	switch k {
	case kindHeaders:
		headers, err := s.chain.HeadersAfter(ids, maxHeaders)
		return headerBytes(headers), err
	case kindPayloads:
		return answerItems(ids, s.payload)
	case kindPending:
		pending := s.chain.Pending()
		return hashBytes(pending[:min(len(pending), maxPendingIDs)]), nil
	default:
		return answerItems(ids, s.pendingTransaction)
	}
}

// answerItems gives an item for each ID in turn, until the answer is full. An
// empty item stands for one that the node lacks.
func answerItems(ids []chain.Hash, find func(chain.Hash) ([]byte, error)) (answer []byte, err error) {
	for _, id := range ids {
		item, err := find(id)
		if err != nil && !errors.Is(err, chain.ErrNotFound) {
			return nil, err
		}
		if answer = appendItem(answer, item); len(answer) >= fullAnswer {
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

func (s *server) pendingTransaction(id chain.Hash) ([]byte, error) {
	if !s.chain.IsPending(id) { // one in a block would cost a decode
		return nil, chain.ErrNotFound
	}
	placed, err := s.chain.Transaction(id)
	if err != nil {
		return nil, err
	}
	return placed.Transaction.Bytes(), nil
}
