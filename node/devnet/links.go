package devnet

import (
	"context"
	"net"
	"sync"
	"time"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

const (
	// Beyond these limits the nodes' own timeouts would take a link for a dead one.
	maxDelay     = 2 * time.Second
	minBandwidth = 64_000
	maxBandwidth = 1_000_000_000_000
	// handshakeDelay caps the delay while nodes connect, as libp2p gives a local
	// peer only a few seconds for a handshake of several round trips.
	handshakeDelay = 250 * time.Millisecond
)

// links holds a wire for each direction between any two nodes. Every connection
// inside the devnet is dialled by one of its nodes, and that node's end carries
// both directions through the wires, so no privileges are needed.
type links struct {
	wires [][]wire // from, to

	mu       sync.Mutex
	shapes   map[[2]int]shape // by the two nodes, the lower first
	maxDelay time.Duration
}

func newLinks(nodes int) *links {
	l := &links{wires: make([][]wire, nodes), shapes: map[[2]int]shape{}, maxDelay: maxDelay}
	for i := range l.wires {
		l.wires[i] = make([]wire, nodes)
	}
	return l
}

// SetLink slows one link between two nodes, or all of them. It takes effect at
// once, even on data that is on its way and while another operation waits for that
// data. Connections to outside peers are not affected.
func (d *Devnet) SetLink(_ context.Context, request api.LinkRequest) error {
	if err := d.checkLink(request); err != nil {
		return err
	}
	l := d.links
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, pair := range l.pairs() {
		if ends := request.Nodes; len(ends) == 2 && pair != [2]int{min(ends[0], ends[1]), max(ends[0], ends[1])} {
			continue
		}
		shape := l.shapes[pair]
		if request.Delay != nil {
			shape.delay = time.Duration(*request.Delay) * time.Millisecond
		}
		if request.Bandwidth != nil {
			shape.bandwidth = *request.Bandwidth
		}
		l.shapes[pair] = shape
	}
	l.apply()
	return nil
}

func (d *Devnet) checkLink(request api.LinkRequest) error {
	const endsHint = "Name two different nodes, or none for every link."
	for _, end := range request.Nodes {
		if _, err := d.member(end); err != nil {
			return err
		}
	}
	switch ends, delay, bandwidth := request.Nodes, request.Delay, request.Bandwidth; {
	case len(ends) != 0 && len(ends) != 2:
		return refusal(api.CodeBadRequest, endsHint, "a link has two ends, not %d", len(ends))
	case len(ends) == 2 && ends[0] == ends[1]:
		return refusal(api.CodeBadRequest, endsHint, "node %d has no link to itself", ends[0])
	case len(d.members) == 1:
		return refusal(api.CodeBadRequest, "Start a devnet with more nodes.", "a devnet of one node has no links")
	case delay == nil && bandwidth == nil:
		return refusal(api.CodeBadRequest, "Give a delay, a bandwidth or both. 0 lifts either.", "nothing about the link is to change")
	case delay != nil && *delay > uint64(maxDelay.Milliseconds()):
		return refusal(api.CodeBadRequest, "Nodes drop a peer that answers more slowly. To cut a link, partition the devnet.",
			"a delay of %d ms is over the limit of %v", *delay, maxDelay)
	case bandwidth != nil && *bandwidth != 0 && (*bandwidth < minBandwidth || *bandwidth > maxBandwidth):
		return refusal(api.CodeBadRequest, "Use 0 for no limit. To cut a link, partition the devnet.",
			"a bandwidth of %d bit/s is not between 64 kbit/s and 1,000 Gbit/s", *bandwidth)
	}
	return nil
}

// pairs lists every link in order.
func (l *links) pairs() (pairs [][2]int) {
	for a := range l.wires {
		for b := a + 1; b < len(l.wires); b++ {
			pairs = append(pairs, [2]int{a, b})
		}
	}
	return pairs
}

// apply is called with l.mu held.
func (l *links) apply() {
	for pair, shape := range l.shapes {
		shape.delay = min(shape.delay, l.maxDelay)
		l.wires[pair[0]][pair[1]].reshape(shape)
		l.wires[pair[1]][pair[0]].reshape(shape)
	}
}

// hurry caps every link's delay until the returned function is called.
func (l *links) hurry(limit time.Duration) (restore func()) {
	set := func(limit time.Duration) {
		l.maxDelay = limit
		l.apply()
		l.mu.Unlock()
	}
	l.mu.Lock()
	before := l.maxDelay
	set(min(limit, before))
	return func() {
		l.mu.Lock()
		set(before)
	}
}

// describe lists the links that are slowed.
func (l *links) describe() (described []api.Link) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, pair := range l.pairs() {
		if s := l.shapes[pair]; s != (shape{}) {
			described = append(described, api.Link{Nodes: pair, Delay: uint64(s.delay.Milliseconds()), Bandwidth: s.bandwidth})
		}
	}
	return described
}

// slowestBlock returns a generous time for a few full blocks to cross the slowest link.
func (l *links) slowestBlock() (slowest time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, s := range l.shapes {
		slowest = max(slowest, 16*s.delay+s.timeToSend(4*chain.MaxBlockSize))
	}
	return slowest
}

// wrapDialed sends a connection that a node has dialled through the wires, if the peer is in the devnet.
func (d *Devnet) wrapDialed(from *member, peerID string, conn net.Conn) net.Conn {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, to := range d.members {
		if to.peerID == peerID {
			return newShapedConn(conn, &d.links.wires[from.index][to.index], &d.links.wires[to.index][from.index])
		}
	}
	return conn
}
