package p2p

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
	"github.com/multiformats/go-multistream"
	"golang.org/x/time/rate"

	"github.com/agnode/agnode/chain"
)

const (
	// announceDelay gives gossip a head start before a new tip is also told to each peer.
	announceDelay = 200 * time.Millisecond
	// silenceLimit is how many status requests in a row may fail before a peer is dropped.
	silenceLimit = 2
)

var errOtherNetwork = errors.WithHint(errors.New("it is not on this network"),
	"Start both nodes with the same --genesis. A directory keeps its first genesis, so the node that changes needs a new --dir.")

// Peer is a connected node of this network.
type Peer struct {
	ID      string
	Addr    string
	Inbound bool
	Since   time.Time
	Height  uint64 // as it claims
	Tip     chain.Hash
}

// remote is what is known of one connected peer.
type remote struct {
	id    peer.ID
	since time.Time
	ctx   context.Context // ends when it disconnects
	stop  context.CancelFunc
	ask   chan struct{} // exchange statuses now
	spoke chan struct{} // it has sent a status

	gossip  map[string]*rate.Limiter // for each topic
	served  *rate.Limiter            // bytes of answers
	serving chan struct{}            // held while it is sent an answer other than a status

	failedSupply time.Time // guarded by syncer.downloading

	mu     sync.Mutex
	status *status // nil until it has shown itself to be of this network
}

// claim returns what the peer last said of itself, which is never trusted.
func (r *remote) claim() *status {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.status
}

// peerTable follows connections, and runs two goroutines for each peer.
type peerTable struct {
	*Host
	mu      sync.Mutex
	remotes map[peer.ID]*remote
}

func newPeerTable(h *Host) *peerTable {
	t := &peerTable{Host: h, remotes: map[peer.ID]*remote{}}
	changed := func(_ network.Network, conn network.Conn) { t.get(conn.RemotePeer()) }
	h.host.Network().Notify(&network.NotifyBundle{ConnectedF: changed, DisconnectedF: changed})
	return t
}

// get brings the table up to date for one peer, and returns it if it is connected.
func (t *peerTable) get(id peer.ID) *remote {
	t.mu.Lock()
	defer t.mu.Unlock()
	r, connected := t.remotes[id], t.host.Network().Connectedness(id) == network.Connected
	switch {
	case connected && r == nil:
		r = &remote{
			id: id, since: time.Now(), ask: make(chan struct{}, 1), spoke: make(chan struct{}, 1),
			gossip: t.gossipLimits(), served: rate.NewLimiter(servedPerSecond, servedBurst), serving: make(chan struct{}, 1),
		}
		r.ctx, r.stop = context.WithCancel(t.ctx)
		t.remotes[id] = r
		t.spawn(func() { t.tend(r) })
		t.spawn(func() { t.syncer.follow(r) })
	case !connected && r != nil:
		r.stop()
		delete(t.remotes, id)
		if r.claim() != nil && t.ctx.Err() == nil {
			t.log.Info("peer disconnected", "peer", id)
		}
		nudge(t.book.wake)
		return nil
	}
	return r
}

// all returns the peers of this network, the longest connected first.
func (t *peerTable) all() []*remote {
	t.mu.Lock()
	defer t.mu.Unlock()
	remotes := slices.DeleteFunc(slices.Collect(maps.Values(t.remotes)), func(r *remote) bool { return r.claim() == nil })
	slices.SortFunc(remotes, func(a, b *remote) int { return cmp.Or(a.since.Compare(b.since), cmp.Compare(a.id, b.id)) })
	return remotes
}

// dialled reports whether this host chose the peer, and not the other way round.
func (h *Host) dialled(id peer.ID) bool {
	return slices.ContainsFunc(h.host.Network().ConnsToPeer(id), func(c network.Conn) bool { return c.Stat().Direction == network.DirOutbound })
}

// lonely reports whether the host should look for more peers. Inbound peers alone
// are not enough, because an attacker could supply all of them.
func (t *peerTable) lonely() bool {
	peers := t.all()
	return len(peers) < wantedPeers || len(slices.DeleteFunc(peers, func(r *remote) bool { return !t.dialled(r.id) })) < wantedDialled
}

// tend exchanges statuses with a peer: at once, after each new tip, and on a timer.
func (t *peerTable) tend(r *remote) {
	var caughtUp time.Time
	for silences := 0; ; {
		if !t.gate.allows(r.id) { // it connected just as it was banned or cut off
			t.disconnect(r.id)
		}
		tipChanged, _ := t.chain.Watch()
		theirs, err := t.exchangeStatus(r)
		switch {
		case r.ctx.Err() != nil:
			return
		case err == nil:
			silences = 0
			t.heard(r, theirs)
			if theirs.pending > 0 && time.Since(caughtUp) >= t.timing.poll {
				t.catcher.catchUp(r)
				caughtUp = time.Now()
			}
		case errors.As(err, new(multistream.ErrNotSupported[protocol.ID])):
			sleep(r.ctx, announceDelay) // gives it time to find the same, and to tell its operator
			t.ban(r.id, errOtherNetwork)
		default:
			t.log.Debug("no status from a peer", "peer", r.id, "error", err)
			if silences++; silences >= silenceLimit {
				t.disconnect(r.id)
			}
		}
		select {
		case <-tipChanged:
			sleep(r.ctx, announceDelay)
		case <-r.ask:
		case <-time.After(t.timing.poll):
		case <-r.ctx.Done():
			return
		}
	}
}

// heard records a peer's status, whichever side asked.
func (t *peerTable) heard(r *remote, theirs status) {
	r.mu.Lock()
	first := r.status == nil
	// Statuses can arrive out of order. An honest peer's work never falls, so the greater is the newer.
	if first || theirs.work.Cmp(r.status.work) >= 0 {
		r.status = &theirs
	}
	r.mu.Unlock()
	if first {
		t.log.Info("peer connected", "peer", r.id, "height", theirs.height)
		nudge(t.book.wake)
	}
	nudge(r.spoke)
}

// Peers returns the connected nodes of this network, the longest connected first.
func (h *Host) Peers() []Peer {
	var peers []Peer
	for _, r := range h.peers.all() {
		if conns := h.host.Network().ConnsToPeer(r.id); len(conns) > 0 {
			claim := r.claim()
			peers = append(peers, Peer{
				ID: r.id.String(), Addr: conns[0].RemoteMultiaddr().String(), Inbound: conns[0].Stat().Direction == network.DirInbound,
				Since: r.since, Height: claim.height, Tip: claim.tip,
			})
		}
	}
	return peers
}
