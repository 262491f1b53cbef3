package p2p

import (
	"context"
	"io"
	"sync/atomic"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p/core/network"
)

// ask sends a request and parses its answer.
func ask[Answer any](ctx context.Context, h *Host, r *remote, k kind, request []byte, parse func([]byte) (Answer, error)) (answer Answer, err error) {
	body, err := h.roundTrip(ctx, r, k, request, new(atomic.Int64))
	if err == nil {
		answer, err = parse(body)
	}
	return answer, h.banIfViolation(r, err)
}

// banIfViolation bans a peer if err shows that it broke the protocol, and returns err.
func (h *Host) banIfViolation(r *remote, err error) error {
	if errors.Is(err, errProtocol) {
		h.ban(r.id, err)
	}
	return err
}

// roundTrip sends a request and reads its answer, whose bytes it adds to received as they arrive.
func (h *Host) roundTrip(ctx context.Context, r *remote, k kind, request []byte, received *atomic.Int64) (_ []byte, err error) {
	ctx, cancel := r.whileMoving(ctx, h.timing.request)
	defer cancel()
	defer func() {
		if err != nil && ctx.Err() != nil {
			err = context.Cause(ctx) // which says more than "stream reset"
		}
	}()
	stream, err := h.host.NewStream(network.WithNoDial(ctx, "request"), r.id, h.requestProtocols()...)
	if err != nil {
		return nil, err
	}
	// The context bounds only the opening of a stream, not its reads or its closing.
	defer context.AfterFunc(ctx, func() { _ = stream.Reset() })()
	defer stream.Close()
	r.version.Store(h.versionOf(stream))
	if err := writeMessage(stream, k, request); err != nil {
		return nil, err
	}
	answered, body, err := readMessage(io.TeeReader(stream, io.MultiWriter(meter{&r.moved}, meter{received})), false)
	if err == nil && answered != k {
		return nil, violation("an answer of kind %d to a request of kind %d", answered, k)
	}
	return body, err
}

func (h *Host) ownStatus() status {
	tip := h.chain.Tip()
	return status{tip: tip.ID, height: tip.Header.Height, work: tip.TotalWork, pending: uint32(h.chain.PendingCount())}
}

func (h *Host) exchangeStatus(r *remote) (status, error) {
	return ask(r.ctx, h, r, kindStatus, h.ownStatus().bytes(), parseStatus)
}
