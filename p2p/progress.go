package p2p

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/errors"
)

// No transfer has a deadline, because none would suit both a fast link and a slow
// one. A transfer is instead checked at intervals, and dropped if it has moved
// too few bytes since the last check.
const (
	// minRate, in bytes a second, separates a slow link from a peer that trickles.
	minRate = 4 << 10
	// A peer that supplies block data is replaced if another could supply it and
	// it is maxSlowdown times slower than the fastest such transfer so far.
	maxSlowdown = 8
	// writeChunk is how much of an answer is written at once, so that progress shows on a slow link.
	writeChunk = 16 << 10
)

var (
	errTimeout  = errors.New("it was silent or too slow")
	errOutpaced = errors.New("it was slow, and another peer has the same blocks")
)

// checkProgress returns a context that ends with cause when, after any interval,
// tooSlow holds for the rate at which moved grew, in bytes a second.
func checkProgress(ctx context.Context, interval time.Duration, moved *atomic.Int64, cause error, tooSlow func(rate float64) bool) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	before, stopped := moved.Load(), make(chan struct{})
	go func() {
		defer close(stopped)
		for sleep(ctx, interval) {
			now := moved.Load()
			if tooSlow(float64(now-before) / interval.Seconds()) {
				cancel(cause)
			}
			before = now
		}
	}()
	return ctx, func() {
		cancel(nil)
		<-stopped // tooSlow may read the caller's variables, and the chain
	}
}

// whileMoving returns a context that ends once the answers to and from a peer fall
// below minRate. It counts them all, as on a slow link one request waits behind another.
func (r *remote) whileMoving(ctx context.Context, interval time.Duration) (context.Context, context.CancelFunc) {
	return checkProgress(ctx, interval, &r.moved, errTimeout, func(rate float64) bool { return rate < minRate })
}

// A need tells askForBlockData how much the node still depends on one supplier.
type need struct {
	replaceable func() bool // the data can be had in another way
	obsolete    func() bool // the data is no longer wanted
}

// askForBlockData is roundTrip for a block's contents. The chain waits for these,
// so it gives up on a slow peer sooner if it can do without it. A peer that fails
// is shunned as a supplier for a while.
func (h *Host) askForBlockData(ctx context.Context, r *remote, k kind, request []byte, n need) ([]byte, error) {
	floor := int64(minRate)
	if k == kindBlockTransactions {
		floor *= maxSuppliers // it does not share our link with other suppliers, as a request for payloads does
	}
	var received atomic.Int64
	ctx, cancel := checkProgress(ctx, h.timing.poll, &received, errOutpaced, func(rate float64) bool {
		return n.obsolete() || rate < float64(max(floor, h.bestRate.Load()/maxSlowdown)) && n.replaceable()
	})
	defer cancel()
	// Other traffic with the peer may delay this answer, but must not excuse it for ever.
	ctx, cancel = checkProgress(ctx, slowReaderTimeouts*h.timing.request, &received, errTimeout, func(rate float64) bool { return rate < minRate/4 })
	defer cancel()
	started := time.Now()
	answer, err := h.roundTrip(ctx, r, k, request, &received)
	if err != nil {
		if !n.obsolete() {
			h.bestRate.Store(0) // our own link may be what became slow
			r.shun()
		}
		return nil, err
	}
	rate := float64(len(answer)) / max(time.Since(started), time.Millisecond).Seconds()
	h.bestRate.Store(max(h.bestRate.Load(), int64(rate)))
	return answer, nil
}

// meter counts the bytes that are written to it.
type meter struct{ bytes *atomic.Int64 }

func (m meter) Write(p []byte) (int, error) {
	m.bytes.Add(int64(len(p)))
	return len(p), nil
}
