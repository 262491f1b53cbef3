package p2p

import (
	"context"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/p2p/protocol/ping"
	"github.com/multiformats/go-multistream"
)

const (
	// probeMargin is how much longer than two round trips an older connection gets to answer.
	probeMargin = 200 * time.Millisecond
	// Connections that are made within sameDial of each other may come from one dial, or from both sides dialling at once.
	sameDial = time.Second
)

// dropIfRestarted checks a peer that has made a second connection. When a process
// is killed, nothing closes its QUIC connections, and libp2p would go on sending
// over the dead one for 30 s after the peer has returned.
//
// If an older connection is dead, all of them are closed, and the two nodes dial
// again. That costs two round trips, but gives gossipsub a clean start: it forgets a
// peer's topics when one connection closes, and learns them only when a peer connects.
func (h *Host) dropIfRestarted(latest network.Conn) {
	for _, older := range h.host.Network().ConnsToPeer(latest.RemotePeer()) {
		gap := latest.Stat().Opened.Sub(older.Stat().Opened)
		if older == latest || gap < 0 {
			continue
		}
		h.spawn(func() {
			ctx, cancel := context.WithTimeout(h.ctx, h.timing.request)
			defer cancel()
			margin := probeMargin
			if gap < sameDial {
				margin *= 10 // both are very likely alive, and a busy machine must not make one look dead
			}
			started, answered := time.Now(), make(chan bool, 1)
			go func() { answered <- answers(ctx, older) }()
			if !answers(ctx, latest) {
				return
			}
			select {
			case alive := <-answered:
				if alive || gap < sameDial { // a peer may close the spare connection of one dial
					return
				}
			case <-time.After(time.Since(started) + margin):
			}
			h.log.Debug("a peer has restarted", "peer", latest.RemotePeer())
			h.disconnect(latest.RemotePeer())
		})
	}
}

// answers reports whether a round trip over one connection succeeds.
func answers(ctx context.Context, conn network.Conn) bool {
	stream, err := conn.NewStream(ctx)
	if err != nil {
		return false
	}
	reset := func() { _ = stream.Reset() }
	defer reset()
	defer context.AfterFunc(ctx, reset)()
	return multistream.SelectProtoOrFail(ping.ID, stream) == nil
}
