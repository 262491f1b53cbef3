package p2p

import (
	"slices"
	"sync"
	"time"

	"github.com/cockroachdb/errors"
	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/libp2p/go-libp2p/core/control"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
)

const maxBans = 4096

// Ban is a peer that is refused for a time.
type Ban struct {
	ID     string
	Reason string
	Until  time.Time
}

// gate refuses connections to and from peers that are banned or cut off.
type gate struct {
	bans *lru.Cache[peer.ID, Ban]

	mu     sync.Mutex
	cutOff []peer.ID
}

func newGate() *gate {
	bans, _ := lru.New[peer.ID, Ban](maxBans) // fails only on a size below 1
	return &gate{bans: bans}
}

func (g *gate) banned(id peer.ID) bool {
	ban, ok := g.bans.Peek(id)
	return ok && time.Now().Before(ban.Until)
}

func (g *gate) allows(id peer.ID) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return !g.banned(id) && !slices.Contains(g.cutOff, id)
}

func (g *gate) InterceptPeerDial(id peer.ID) bool                 { return g.allows(id) }
func (*gate) InterceptAddrDial(peer.ID, multiaddr.Multiaddr) bool { return true }
func (*gate) InterceptAccept(network.ConnMultiaddrs) bool         { return true }

// InterceptSecured is the first to learn who made an inbound connection.
func (g *gate) InterceptSecured(_ network.Direction, id peer.ID, _ network.ConnMultiaddrs) bool {
	return g.allows(id)
}

func (g *gate) InterceptUpgraded(conn network.Conn) (bool, control.DisconnectReason) {
	return g.allows(conn.RemotePeer()), 0
}

// ban disconnects a peer and refuses it for a time. It is only for behaviour that no honest peer shows.
func (h *Host) ban(id peer.ID, reason error) {
	if !h.gate.banned(id) {
		h.gate.bans.Add(id, Ban{ID: id.String(), Reason: reason.Error(), Until: time.Now().Add(h.timing.ban)})
		h.log.Warn("banned a peer", "peer", id, "for", h.timing.ban, "reason", reason)
	}
	h.disconnect(id) // the gate leaves open connections alone
}

func (h *Host) disconnect(id peer.ID) {
	if err := h.host.Network().ClosePeer(id); err != nil {
		h.log.Debug("closing a connection", "peer", id, "error", err)
	}
}

// Bans returns the bans in force, the oldest first.
func (h *Host) Bans() []Ban {
	return slices.DeleteFunc(h.gate.bans.Values(), func(ban Ban) bool { return !time.Now().Before(ban.Until) })
}

// CutOff disconnects the peers with these IDs and refuses them, as a broken
// network would, until the next call. With none it lifts the cut, and redials at once.
func (h *Host) CutOff(ids ...string) error {
	cutOff := make([]peer.ID, len(ids))
	for i, text := range ids {
		var err error
		if cutOff[i], err = peer.Decode(text); err != nil {
			return errors.Newf("%.80q is not a peer ID", text)
		}
	}
	h.gate.mu.Lock()
	h.gate.cutOff = cutOff
	h.gate.mu.Unlock()
	for _, id := range cutOff {
		h.disconnect(id)
	}
	h.book.retryNow()
	return nil
}
