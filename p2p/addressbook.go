package p2p

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io/fs"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/multiformats/go-multiaddr"
	"github.com/natefinch/atomic"
)

const (
	// A host looks for peers until it has wantedPeers, and has dialled wantedDialled of them.
	wantedPeers   = 8
	wantedDialled = 4
	// Even then it tries a remembered one every idlePolls, which mends a network that has split.
	idlePolls = 20

	maxRemembered   = 64
	maxAddrsPerPeer = 8
	firstRedial     = 100 * time.Millisecond
	slowestRedial   = 10 * time.Second
	peerFileVersion = 1
)

// addressBook keeps the host connected: always to the peers that it was given,
// and while it has few, to those that it has met.
type addressBook struct {
	*Host
	path  string
	saved []byte
	wake  chan struct{}

	mu       sync.Mutex
	contacts []*contact // the last met come last
}

type contact struct {
	peer.AddrInfo
	origin  origin
	dialing bool
	wait    time.Duration // after its last failed dial
	due     time.Time
}

// origin is how a contact became known. A full book forgets the lowest first, so
// strangers who dial in cannot push out the peers that the host has reached.
type origin int

const (
	calledIn origin = iota
	reached
	given
)

type peerFile struct {
	Version int      `json:"version"`
	Peers   []string `json:"peers"`
}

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
	h.host.ConnManager().Protect(info.ID, "given")
	h.book.add(info, given)
	h.book.retryNow()
	return nil
}

func (b *addressBook) add(info peer.AddrInfo, from origin) {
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
	if c.origin == given && from != given {
		return // what the operator said stands, and libp2p also tries the addresses it has learnt
	}
	c.origin = max(c.origin, from)
	// The new addresses come first, in a fixed order so that the file changes only when they do.
	old := slices.DeleteFunc(slices.Clone(c.Addrs), func(a multiaddr.Multiaddr) bool { return multiaddr.Contains(info.Addrs, a) })
	all := append(slices.SortedFunc(slices.Values(info.Addrs), multiaddr.Multiaddr.Compare), old...)
	c.Addrs = slices.Clone(all[:min(len(all), maxAddrsPerPeer)])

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
		from := calledIn
		if b.dialled(r.id) {
			from = reached
		}
		if info := b.host.Peerstore().PeerInfo(r.id); len(info.Addrs) > 0 {
			b.add(info, from)
		}
	}
	if err := b.save(); err != nil {
		b.log.Warn("cannot remember peers", "file", b.path, "error", err)
	}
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
		info := c.AddrInfo
		b.spawn(func() { b.backOff(c, b.dial(info)) })
	}
	return next
}

func (h *Host) dial(info peer.AddrInfo) error {
	// libp2p's own backoff grows to five minutes, too slow for a peer that restarts.
	ctx, cancel := context.WithTimeout(network.WithForceDirectDial(h.ctx, "redial"), h.timing.request)
	defer cancel()
	h.host.Peerstore().AddAddrs(info.ID, info.Addrs, peerstore.TempAddrTTL)
	_, err := h.host.Network().DialPeer(ctx, info.ID)
	return err
}

func (b *addressBook) backOff(c *contact, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	// Even success backs off, in case the peer hangs up at once; a quiet spell starts the count again.
	if time.Since(c.due) > 2*slowestRedial+b.timing.request {
		c.wait = 0
	}
	if err != nil && c.origin == given && c.wait == 0 && b.ctx.Err() == nil {
		b.log.Warn("cannot reach a peer, and will keep trying", "peer", dialable(c.AddrInfo)[0], "error", err)
	}
	c.wait = min(max(2*c.wait, firstRedial), slowestRedial)
	c.dialing, c.due = false, time.Now().Add(c.wait)
	nudge(b.wake)
}

func (b *addressBook) load() error {
	text, err := os.ReadFile(b.path)
	if b.path == "" || errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	var file peerFile
	if err := json.Unmarshal(text, &file); err != nil {
		return err
	}
	if file.Version != peerFileVersion {
		return errors.Newf("its version is %d, and this build knows %d", file.Version, peerFileVersion)
	}
	for _, address := range file.Peers {
		// Peers choose their own addresses, so a bad one must not cost the others.
		if info, err := peer.AddrInfoFromString(address); err == nil && len(info.Addrs) > 0 {
			b.add(*info, reached)
		}
	}
	return nil
}

func (b *addressBook) save() error {
	file := peerFile{Version: peerFileVersion}
	b.mu.Lock()
	for _, c := range b.contacts {
		file.Peers = append(file.Peers, dialable(c.AddrInfo)...)
	}
	b.mu.Unlock()
	slices.Sort(file.Peers)
	text, err := json.MarshalIndent(file, "", "  ")
	if err != nil || b.path == "" || len(file.Peers) == 0 || bytes.Equal(text, b.saved) {
		return err
	}
	b.saved = text
	return atomic.WriteFile(b.path, bytes.NewReader(text))
}
