package p2p

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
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
	// gossipHeadStart is how long gossip gets to bring a new block before a status makes a node ask for it.
	gossipHeadStart = 200 * time.Millisecond
	// statusPause keeps a fast miner from sending statuses without a break.
	statusPause = 20 * time.Millisecond
	// quietPolls is how many polls pass between statuses to a peer of version 2 while the tip stands still.
	quietPolls = 5
	// shunTimeouts is how long a peer that failed to supply a block is avoided, in request timeouts.
	shunTimeouts = 4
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
	id      peer.ID
	since   time.Time
	ctx     context.Context // ends when it disconnects
	stop    context.CancelFunc
	version atomic.Int32 // of the protocols that it speaks, or 0 until the first request
	moved   atomic.Int64 // bytes of answers, to it and from it

	ask     chan struct{} // exchange statuses now
	spoke   chan struct{} // it has sent a status
	offered chan struct{} // its offers have changed

	gossip    map[string]*rate.Limiter // for each topic
	announced *rate.Limiter            // pool IDs
	served    *rate.Limiter            // bytes of answers
	serving   chan struct{}            // held while it is sent an answer other than a status
	fetching  chan struct{}            // held while transactions are fetched from it
	listed    int                      // how much of the mempool a legacy peer has been told; guarded by serving

	mu           sync.Mutex
	status       *status // nil until it has shown itself to be of this network
	offers       offers
	failedSupply time.Time
}

// legacy reports whether the host and the peer have only version 1 in common.
func (r *remote) legacy() bool { return r.version.Load() == legacyVersion }

// shun records that the peer failed to supply a block.
func (r *remote) shun() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.failedSupply = time.Now()
}

// shuns reports whether a peer failed to supply a block recently, and so should be asked only as a last resort.
func (h *Host) shuns(r *remote) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return time.Since(r.failedSupply) < shunTimeouts*h.timing.request
}

// claim returns what the peer last said of itself, which is never trusted.
func (r *remote) claim() *status {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.status
}

// peerTable follows connections, and starts the goroutines that look after each peer.
type peerTable struct {
	*Host
	mu      sync.Mutex
	remotes map[peer.ID]*remote
}

func newPeerTable(h *Host) *peerTable {
	t := &peerTable{Host: h, remotes: map[peer.ID]*remote{}}
	h.host.Network().Notify(&network.NotifyBundle{
		ConnectedF: func(_ network.Network, conn network.Conn) {
			t.get(conn.RemotePeer())
			t.dropIfRestarted(conn)
		},
		DisconnectedF: func(_ network.Network, conn network.Conn) { t.get(conn.RemotePeer()) },
	})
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
			id: id, since: time.Now(),
			ask: make(chan struct{}, 1), spoke: make(chan struct{}, 1), offered: make(chan struct{}, 1),
			gossip: t.gossipLimits(), announced: newAnnouncementLimit(), served: rate.NewLimiter(servedPerSecond, servedBurst),
			serving: make(chan struct{}, 1), fetching: make(chan struct{}, 1),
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
	return slices.ContainsFunc(h.host.Network().ConnsToPeer(id), isOutbound)
}

func isOutbound(conn network.Conn) bool { return conn.Stat().Direction == network.DirOutbound }

// lonely reports whether the host should look for more peers. Inbound peers alone
// are not enough, because an attacker could supply all of them.
func (t *peerTable) lonely() bool {
	peers := t.all()
	return len(peers) < wantedPeers || len(slices.DeleteFunc(peers, func(r *remote) bool { return !t.dialled(r.id) })) < wantedDialled
}

// anyLegacy reports whether some peer speaks only version 1.
func (t *peerTable) anyLegacy() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, r := range t.remotes {
		if r.legacy() {
			return true
		}
	}
	return false
}

// tend exchanges statuses with a peer: at once, after each new tip, and on a timer.
func (t *peerTable) tend(r *remote) {
	var polled time.Time // when its mempool was last compared with ours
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
			if r.legacy() && theirs.pending > 0 && time.Since(polled) >= t.timing.poll {
				t.poller.poll(r)
				polled = time.Now()
			} else if !r.legacy() && min(time.Since(polled), time.Since(r.since)) >= quietPolls*t.timing.poll {
				t.mempool.review(r, theirs)
				polled = time.Now()
			}
		case errors.As(err, new(multistream.ErrNotSupported[protocol.ID])):
			sleep(r.ctx, gossipHeadStart) // gives it time to find the same, and to tell its operator
			t.ban(r.id, errOtherNetwork)
		default:
			t.log.Debug("no status from a peer", "peer", r.id, "error", err)
			if silences++; silences >= silenceLimit {
				t.disconnect(r.id)
			}
		}
		if !t.awaitNextStatus(r, tipChanged, err == nil) {
			return
		}
	}
}

// awaitNextStatus waits until a peer is due another status, and returns false if it disconnects first.
func (t *peerTable) awaitNextStatus(r *remote, tipChanged <-chan struct{}, answered bool) bool {
	interval := t.timing.poll
	if t.host.ConnManager().IsProtected(r.id, givenTag) {
		interval /= 3 // it may be unable to dial us, and over QUIC only traffic shows that it has restarted
	} else if answered && !r.legacy() {
		interval *= quietPolls
	}
	sleep(r.ctx, statusPause)
	select {
	case <-tipChanged:
		if r.legacy() { // it would ask for the block at once, though gossip is bringing it
			sleep(r.ctx, gossipHeadStart)
		}
	case <-r.ask:
	case <-time.After(interval):
	case <-r.ctx.Done():
	}
	return r.ctx.Err() == nil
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
	if first && !r.legacy() {
		t.spawn(func() { t.mempool.offer(r) })
		t.spawn(func() { t.mempool.follow(r) })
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
