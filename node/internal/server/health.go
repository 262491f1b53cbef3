package server

import (
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

const (
	// stuckAfter is how long a node may be unable to add a block before it is unhealthy.
	stuckAfter = 10 * time.Second
	// earlyBlockMemory is how long a peer's block from the future is reported. It
	// is longer than the pause between two attempts to sync from that peer.
	earlyBlockMemory = 2 * time.Minute

	clockHint = "Check the date, the time and the time zone of the node's machine."
)

// Vitals collects the signs that a node cannot add blocks. The zero value is ready.
type Vitals struct {
	mu        sync.Mutex
	notifying time.Time // when the chain's listener was called, if it has not returned
	tipAhead  time.Time // since when the tip has been too far ahead of the clock, if it is
	early     uint64    // the time of the latest block that a peer sent too early
	earlySeen time.Time
	reading   *reading // of the tip, if one is under way
}

// reading is an attempt to read the tip from the store.
type reading struct {
	started time.Time
	done    chan struct{}
	tip     chain.Entry
	err     error
}

// Notifying records that the chain's listener is running, until the returned
// function is called. The chain cannot change meanwhile.
func (v *Vitals) Notifying(now time.Time) (done func()) {
	set := func(since time.Time) {
		v.mu.Lock()
		defer v.mu.Unlock()
		v.notifying = since
	}
	set(now)
	return func() { set(time.Time{}) }
}

// SawEarlyBlock records that a peer offered a block that is dated in the future.
func (v *Vitals) SawEarlyBlock(blockTime uint64, now time.Time) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if blockTime >= v.early || now.Sub(v.earlySeen) > earlyBlockMemory {
		v.early, v.earlySeen = blockTime, now
	}
}

// Clock says whether the clock keeps the node from adding blocks. It returns nil if it does not.
func (v *Vitals) Clock(tip chain.Header, now time.Time) *api.ClockWarning {
	v.mu.Lock()
	defer v.mu.Unlock()
	limit := chain.UnixMilli(now.Add(chain.MaxLead))
	warn := func(blockTime uint64, format string) *api.ClockWarning {
		lead := chain.Lead(blockTime, now)
		return &api.ClockWarning{Behind: uint64(lead.Milliseconds()), Message: fmt.Sprintf(format, lead)}
	}
	if tip.Time > limit {
		if v.tipAhead.IsZero() {
			v.tipAhead = now
		}
		if tip.Height == 0 {
			return warn(tip.Time, "the node's clock is %v behind the time in the genesis, so no block can be added yet")
		}
		return warn(tip.Time, "the node's clock is %v behind the latest block, so no block can be added yet")
	}
	v.tipAhead = time.Time{}
	if v.early > limit && now.Sub(v.earlySeen) <= earlyBlockMemory {
		return warn(v.early, "the node's clock is at least %v behind the blocks that a peer offers, so they have to wait; one of the two clocks is wrong")
	}
	return nil
}

// stuck returns the reason why the node has been unable to add a block for too
// long, or nil. What a peer claims is never a reason, or any peer could make a
// supervisor restart the node.
func (v *Vitals) stuck(clock *api.ClockWarning, now time.Time) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if since := v.notifying; !since.IsZero() && now.Sub(since) >= stuckAfter {
		return refusal(api.CodeStuck, "A program that embeds the node has blocked in its OnChange or its logger.",
			"the node is stuck: reporting a new block has taken %v so far", now.Sub(since).Round(time.Second))
	}
	if since := v.tipAhead; clock != nil && !since.IsZero() && now.Sub(since) >= stuckAfter {
		return refusal(api.CodeStuck, clockHint, "%s", clock.Message)
	}
	return nil
}

// readTip starts a reading unless one is under way. Requests share it, so that a
// node that is stuck does not gain a blocked goroutine with each health check.
func (s *Server) readTip() *reading {
	v := s.Vitals
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.reading == nil {
		r := &reading{started: s.Now(), done: make(chan struct{}), err: http.ErrServerClosed}
		v.reading = r
		go func() {
			s.Task(func() { r.tip, r.err = s.Chain.Entry(s.Chain.Tip().ID) })
			v.mu.Lock()
			defer v.mu.Unlock()
			v.reading = nil
			close(r.done)
		}()
	}
	return v.reading
}

// health does not ask how old the tip is, because a healthy network may be paused for weeks.
func (s *Server) health(request *http.Request) (api.Health, error) {
	r := s.readTip()
	select {
	case <-r.done:
	case <-time.After(max(stuckAfter-s.Now().Sub(r.started), 0)):
		return api.Health{}, refusal(api.CodeStuck, "Check the disk. A very deep reorg can also take this long, and then ends by itself.",
			"the node is stuck: its chain has not answered for %v", s.Now().Sub(r.started).Round(time.Second))
	case <-request.Context().Done():
		return api.Health{}, request.Context().Err()
	}
	if r.err != nil {
		return api.Health{}, r.err
	}
	now := s.Now()
	clock := s.Vitals.Clock(r.tip.Header, now)
	return api.Health{Height: r.tip.Header.Height, Clock: clock}, s.Vitals.stuck(clock, now)
}
