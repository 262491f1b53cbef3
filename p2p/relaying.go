package p2p

import (
	"slices"

	"github.com/libp2p/go-libp2p/core/peer"
)

// Relaying reports whether a block or a transaction that is announced now will be sent to a peer.
func (h *Host) Relaying(peerID string) bool {
	id, err := peer.Decode(peerID)
	return err == nil && slices.Contains(h.gossip.blocks.ListPeers(), id) && slices.Contains(h.gossip.transactions.ListPeers(), id)
}
