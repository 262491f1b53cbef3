package p2p

import (
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
)

// Joining reports whether the host has just started, and cannot yet tell how far
// behind it is. [Host.SyncTarget] is 0 until a peer's headers are verified, so by
// that alone a new node would seem to have caught up.
//
// Both waits are short, since a peer may be unreachable or may claim work falsely.
func (h *Host) Joining() bool {
	age := time.Since(h.started)
	if age < h.timing.poll && (h.book.anyUntried() || h.peers.anyUnheard()) {
		return true
	}
	return age < h.timing.request && h.SyncTarget() == 0 &&
		slices.ContainsFunc(h.peers.all(), func(r *remote) bool { return h.syncer.behind(r.claim()) })
}

// anyUntried reports whether the first dial of some known peer has yet to end.
func (b *addressBook) anyUntried() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.ContainsFunc(b.contacts, func(c *contact) bool {
		return c.due.IsZero() && b.gate.allows(c.ID) && b.host.Network().Connectedness(c.ID) != network.Connected
	})
}

// anyUnheard reports whether some connected peer has yet to send its status.
func (t *peerTable) anyUnheard() bool {
	for _, id := range t.host.Network().Peers() {
		if r := t.get(id); r != nil && r.claim() == nil {
			return true
		}
	}
	return false
}
