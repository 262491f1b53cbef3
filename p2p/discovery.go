package p2p

import (
	"context"
	"crypto/rand"
	"io"

	dht "github.com/libp2p/go-libp2p-kad-dht"
	"github.com/libp2p/go-libp2p/core/protocol"
)

// startDiscovery joins a Kademlia DHT that is this network's alone, holds no
// records and has no bootstrap peers: it starts from whoever connects.
func startDiscovery(h *Host) (io.Closer, error) {
	table, err := dht.New(h.host,
		dht.ProtocolPrefix(protocol.ID(h.prefix())),
		dht.Mode(dht.ModeServer), // the default waits to be reachable from the internet
		dht.DisableProviders(),
		dht.DisableValues(),
	)
	if err != nil {
		return nil, err
	}
	h.spawn(func() {
		// On a small network the host never has enough peers, so the pause between lookups grows.
		for pause := h.timing.poll; sleep(h.ctx, pause); {
			if table.RoutingTable().Size() == 0 || !h.peers.lonely() {
				pause = h.timing.poll
				continue
			}
			pause = min(2*pause, idlePolls*h.timing.poll)
			// The result does not matter: the lookup connects to the peers that it asks.
			ctx, cancel := context.WithTimeout(h.ctx, h.timing.request)
			if _, err := table.GetClosestPeers(ctx, rand.Text()); err != nil {
				h.log.Debug("looking for peers", "error", err)
			}
			cancel()
		}
	})
	return table, nil
}
