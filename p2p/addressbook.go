package p2p

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

const (
	// A host looks for peers until it has wantedPeers, and has dialled wantedDialled of them.
	wantedPeers   = 8
	wantedDialled = 4
	// Even then it tries a remembered peer every idlePolls, which rejoins a network that has split.
	idlePolls = 20

	maxRemembered   = 64
	maxAddrsPerPeer = 8

	// givenTag marks the peers that the operator named, whose connections libp2p never closes.
	givenTag = "given"
)

// The time between two dials of a peer starts at firstRedial, and doubles up to a
// ceiling that depends on how long the peer has been away.
const (
	firstRedial = 100 * time.Millisecond
	// A given peer that was connected is probably restarting, during its first restartTime away.
	restartRedial = time.Second
	restartTime   = 30 * time.Second
	usualRedial   = 10 * time.Second
	// Any other peer has probably gone for good, after goneTime.
	goneRedial = time.Minute
	goneTime   = 5 * time.Minute
	// A peer that was not due for a dial during settleTime was connected, and its next absence is a new one.
	settleTime = 2 * time.Second
)

// addressBook keeps the host connected: always to the peers that it was given,
// and while it has few, to those that it has met.
type addressBook struct {
	*Host
	path  string
	saved []byte
	wake  chan struct{}

	mu       sync.Mutex
	contacts []*contact // the most recently met come last
}

type contact struct {
	peer.AddrInfo
	origin   origin
	worked   multiaddr.Multiaddr // the last address at which the host reached it, which is never forgotten
	dialing  bool
	took     time.Duration // by the last dial that succeeded
	away     time.Time     // when the current series of dials began
	wait     time.Duration // between the last dial and the next
	due      time.Time
	failures int // of this series, in a row
}

// restarting reports whether a peer is expected back at any moment.
func (c *contact) restarting() bool {
	return c.origin == given && c.worked != nil && time.Since(c.away) < restartTime
}

// origin is how a contact became known. A full book forgets the lowest first, so
// strangers who dial in cannot push out the peers that the host has reached.
type origin int

const (
	calledIn origin = iota
	reached
	given
)

func newAddressBook(h *Host, path string) *addressBook {
	b := &addressBook{Host: h, path: path, wake: make(chan struct{}, 1)}
	if err := b.load(); err != nil {
		h.log.Warn("forgetting the known peers", "file", path, "error", err)
	}
	return b
}

// AddPeer dials a multiaddr that ends in /p2p/ID, and redials it for as long as the host runs.
func (h *Host) AddPeer(address string) error {
	info, err := parsePeer(address)
	if err != nil {
		return err
	}
	h.host.ConnManager().Protect(info.ID, givenTag)
	h.book.add(info, given, nil)
	h.book.retryNow()
	return nil
}

// add records a peer's addresses, the best first, and the one at which it was reached, if any.
func (b *addressBook) add(info peer.AddrInfo, from origin, worked multiaddr.Multiaddr) {
	if info.ID == b.host.ID() {
		return // so that every machine may be given the same list
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	c := &contact{AddrInfo: peer.AddrInfo{ID: info.ID}}
	if i := slices.IndexFunc(b.contacts, func(c *contact) bool { return c.ID == info.ID }); i >= 0 {
		c = b.contacts[i]
		b.contacts = slices.Delete(b.contacts, i, i+1)
	}
	b.contacts = append(b.contacts, c)
	if worked != nil {
		c.worked = worked
	}
	if c.origin == given && from != given {
		return // the operator's addresses stay, and libp2p also tries those that it has learnt
	}
	c.origin = max(c.origin, from)
	var kept []multiaddr.Multiaddr
	for _, address := range slices.Concat([]multiaddr.Multiaddr{c.worked}, info.Addrs, c.Addrs) {
		if address != nil && len(kept) < maxAddrsPerPeer && !multiaddr.Contains(kept, address) {
			kept = append(kept, address)
		}
	}
	c.Addrs = kept

	if len(b.contacts) > maxRemembered {
		least := slices.MinFunc(b.contacts, func(a, b *contact) int { return cmp.Compare(a.origin, b.origin) })
		b.contacts = slices.DeleteFunc(b.contacts, func(c *contact) bool { return c == least && c.origin != given })
	}
}

func (b *addressBook) retryNow() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, c := range b.contacts {
		c.wait, c.due = 0, time.Time{}
	}
	nudge(b.wake)
}

func (b *addressBook) run() {
	for tried := time.Now(); ; {
		b.remember()
		room := 0
		if b.peers.lonely() {
			room = wantedPeers
		} else if time.Since(tried) > idlePolls*b.timing.poll {
			room, tried = 1, time.Now()
		}
		select {
		case <-time.After(b.dialDue(room)):
		case <-b.wake:
		case <-b.ctx.Done():
			return
		}
	}
}

// remember notes where the connected peers listen.
func (b *addressBook) remember() {
	for _, r := range b.peers.all() {
		conns := b.host.Network().ConnsToPeer(r.id)
		if len(conns) == 0 {
			continue
		}
		info, from := b.host.Peerstore().PeerInfo(r.id), calledIn
		sortByPromise(info.Addrs, conns[0].RemoteMultiaddr())
		var worked multiaddr.Multiaddr
		if i := slices.IndexFunc(conns, isOutbound); i >= 0 {
			from, worked = reached, conns[i].RemoteMultiaddr()
		}
		if len(info.Addrs) > 0 || worked != nil {
			b.add(info, from, worked)
		}
	}
	if err := b.save(); err != nil {
		b.log.Warn("cannot remember peers", "file", b.path, "error", err)
	}
}

// sortByPromise puts first the addresses that are likeliest to work: those at the
// IP address where the peer was seen, then public ones, then private ones. A peer
// advertises every interface that it has, such as bridges that only it can reach.
// The order is otherwise fixed, so that the peer file changes only when the addresses do.
func sortByPromise(addresses []multiaddr.Multiaddr, seenAt multiaddr.Multiaddr) {
	seenIP, _ := splitTransport(seenAt)
	rank := func(address multiaddr.Multiaddr) int {
		switch ip, _ := splitTransport(address); {
		case ip.Equal(seenIP):
			return 0
		case manet.IsPublicAddr(address):
			return 1
		case !manet.IsIPLoopback(address):
			return 2
		}
		return 3
	}
	slices.SortFunc(addresses, func(a, b multiaddr.Multiaddr) int { return cmp.Or(cmp.Compare(rank(a), rank(b)), a.Compare(b)) })
}

// dialDue starts the dials that are due: of every given peer, and of up to room
// others. It returns how long until the next may be.
func (b *addressBook) dialDue(room int) time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	next := b.timing.poll
	for _, i := range rand.Perm(len(b.contacts)) {
		c := b.contacts[i]
		wanted := c.origin == given || room > 0
		if !wanted || c.dialing || !b.gate.allows(c.ID) || b.host.Network().Connectedness(c.ID) == network.Connected {
			continue
		}
		if wait := time.Until(c.due); wait > 0 {
			next = min(next, wait)
			continue
		}
		if c.dialing = true; c.origin != given {
			room--
		}
		if time.Since(c.due) > settleTime {
			c.away, c.wait, c.failures = time.Now(), 0, 0
		}
		info, limit, started := c.AddrInfo, b.timing.request, time.Now()
		if c.restarting() && c.took > 0 {
			limit = max(restartRedial*3/2, 4*c.took) // a long QUIC dial resends its first packet too seldom
		}
		b.spawn(func() { b.backOff(c, started, b.dial(info, limit)) })
	}
	return next
}

func (h *Host) dial(info peer.AddrInfo, limit time.Duration) error {
	// libp2p's own backoff grows to five minutes, too slow for a peer that restarts.
	// A forced direct dial would skip it too, but panics if the host closes meanwhile.
	if dialer, ok := h.host.Network().(*swarm.Swarm); ok {
		dialer.Backoff().Clear(info.ID)
	}
	ctx, cancel := context.WithTimeout(h.ctx, limit)
	defer cancel()
	h.host.Peerstore().AddAddrs(info.ID, info.Addrs, peerstore.TempAddrTTL)
	_, err := h.host.Network().DialPeer(ctx, info.ID)
	return err
}

// backOff sets the time of a contact's next dial. It backs off after success too, in case the peer hangs up at once.
func (b *addressBook) backOff(c *contact, started time.Time, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	// A peer that worked may be gone for only a moment, or may be shutting down together with this node.
	warnAt := 1
	if c.took > 0 {
		warnAt = 3
	}
	if err == nil {
		c.took, c.failures = time.Since(started), 0
	} else if c.failures++; c.origin == given && c.failures == warnAt && b.ctx.Err() == nil && b.gate.allows(c.ID) {
		b.log.Warn("cannot reach a peer, and will keep trying", "peer", dialable(c.AddrInfo)[0], "error", err)
	}
	ceiling := usualRedial
	if c.restarting() {
		ceiling = restartRedial
	} else if c.origin != given && time.Since(c.away) > goneTime {
		ceiling = goneRedial
	}
	c.wait = min(max(2*c.wait, firstRedial), ceiling)
	c.dialing, c.due = false, time.Now().Add(max(c.wait-time.Since(started), 0))
	nudge(b.wake)
}
