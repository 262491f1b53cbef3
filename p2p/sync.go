package p2p

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
)

// maxDoublings caps the wait before a peer whose sync failed is tried again.
const maxDoublings = 6

var errOverclaimed = errors.New("its headers show less work than it claimed")

// A syncer catches up with the peers that claim more work than our tip has.
//
// A claim costs nothing to make, so it only decides whom to ask. One pass over
// one peer's chain is called a pull, and has two stages that run side by side.
//
// The first stage fetches headers. We send a locator, which lists the IDs of
// our last ten blocks and then of blocks at doubling distances. The peer finds
// the first of them on its main chain, and answers with a run of up to 2,048
// headers from there. We verify each header's proof of work, and ask for the
// next run until one is short.
//
// The second stage starts only when the verified headers hold more work than
// our tip, so a peer cannot fill our disk with a cheap fork. It downloads the
// payloads from up to four peers, checks each against its header's hash, and
// stores the blocks in order. For the last few blocks it first tries the compact
// form that relay.go describes, since their transactions may be in the mempool.
//
// For example, our tip is block 100, and a peer has 5,000 blocks of equal
// difficulty on a branch that leaves ours after block 95. The locator lists
// 100, 99, …, 91, 89, 85, 77, 61, 29 and 0, and the peer recognises 95. Its
// first run, from 96 to 2,143, already outweighs our tip, so we download those
// payloads while we verify the second run. The chain switches branch when
// block 101 is stored. The third run is short, and ends the pull.
//
// Several peers usually claim the same chain, so they take turns, in the order
// in which they began to wait. When a pull takes longer than its turn, it keeps
// running and the next peer's pull starts as well. A peer that stalls thus
// delays the others by one turn only, and a long honest fork is never cut off.
// A pull stops early when it finds that another has stored its blocks.
//
// A pull holds at most keptRuns+2 runs of headers. Only one pull downloads at a
// time, and it holds at most maxHeld bytes of payloads and one answer from each
// supplier. Stored blocks are the only lasting state, so a sync resumes after a restart.
type syncer struct {
	*Host
	turn        chan struct{}
	proving     sync.Mutex    // held to verify a run of headers, which already uses every core
	downloading chan struct{} // held to download, so that two pulls do not fetch the same payloads
	target      atomic.Uint64 // the height claimed by the last peer to show more work
}

func newSyncer(h *Host) *syncer {
	return &syncer{Host: h, turn: make(chan struct{}, 1), downloading: make(chan struct{}, 1)}
}

// SyncTarget returns the height that the host is catching up to, as a peer claims it, or 0.
func (h *Host) SyncTarget() uint64 { return h.syncer.target.Load() }

// follow keeps up with one peer until it disconnects.
func (s *syncer) follow(source *remote) {
	for failures := 0; source.ctx.Err() == nil; {
		if !s.behind(source.claim()) {
			select {
			case <-source.spoke:
				s.awaitGossip(source)
			case <-source.ctx.Done():
			}
		} else if err := s.takeTurn(source); err == nil {
			failures = 0
		} else {
			s.explain(source, err)
			failures = min(failures+1, maxDoublings)
			sleep(source.ctx, s.timing.poll/4<<failures)
		}
	}
}

// awaitGossip gives gossip a head start when a peer reports the very next block.
// A legacy peer delays its status for the same reason.
func (s *syncer) awaitGossip(source *remote) {
	tipChanged, _ := s.chain.Watch()
	justConnected := time.Since(source.since) < time.Second // gossip does not flow yet
	if !source.legacy() && !justConnected && source.claim().height == s.chain.Tip().Header.Height+1 {
		select {
		case <-tipChanged:
		case <-time.After(gossipHeadStart):
		case <-source.ctx.Done():
		}
	}
}

func (s *syncer) behind(claim *status) bool {
	return claim != nil && claim.work.Cmp(s.chain.Tip().TotalWork) > 0
}

func (s *syncer) takeTurn(source *remote) error {
	select {
	case s.turn <- struct{}{}:
	case <-source.ctx.Done():
		return nil
	}
	pass := sync.OnceFunc(func() { <-s.turn })
	defer pass()
	ends := time.Now().Add(s.timing.poll)
	defer time.AfterFunc(s.timing.poll, pass).Stop()

	claim := source.claim()
	if !s.behind(claim) {
		return nil
	}
	p := &pull{syncer: s, source: source, from: s.chain.Tip().State, started: time.Now(), reported: time.Now()}
	err := p.run()
	s.target.CompareAndSwap(p.goal, 0)
	if err == nil && p.added > 0 {
		s.announceBlock(s.chain.Tip().ID)
	}
	switch {
	case errors.Is(err, errOutweighed):
		return nil
	case errors.Is(err, errOvertaken):
		sleep(source.ctx, time.Until(ends)) // another pull is making progress, and the next peer's would only repeat it
		return nil
	case err == nil && s.behind(claim):
		return errOverclaimed
	case err == nil && p.added > 1:
		s.log.Info("caught up", "height", s.chain.Tip().Header.Height, "blocks", p.added, "took", time.Since(p.started).Round(time.Millisecond))
	}
	return err
}

// explain logs why a pull failed, and bans its source if it sent an invalid block.
func (s *syncer) explain(source *remote, err error) {
	switch {
	case s.ctx.Err() != nil:
	case errors.Is(err, chain.ErrInvalid):
		s.ban(source.id, err)
	case errors.Is(err, chain.ErrDamaged):
		s.log.Error("cannot sync", "error", err)
	default:
		s.log.Warn("a sync stopped short", "peer", source.id, "reason", err)
	}
}
