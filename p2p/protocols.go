package p2p

import (
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
)

const (
	legacyVersion  = 1
	currentVersion = 2
)

// ProtocolVersion returns the newest version of the peer protocols that a Host
// speaks. With each peer it uses the highest that both know.
func ProtocolVersion() int { return currentVersion }

// OldestProtocolVersion returns the oldest version that a Host still speaks.
func OldestProtocolVersion() int { return legacyVersion }

// prefix starts the name of every protocol and topic, so that networks do not mix.
func (h *Host) prefix() string { return "/agnode/" + h.chain.Network().ID().String() }

func (h *Host) legacyProtocol() protocol.ID  { return protocol.ID(h.prefix() + "/sync/1") }
func (h *Host) requestProtocol() protocol.ID { return protocol.ID(h.prefix() + "/sync/2") }
func (h *Host) mempoolProtocol() protocol.ID { return protocol.ID(h.prefix() + "/mempool/2") }

func (h *Host) compactBlockTopic() string { return h.prefix() + "/blocks/2" }
func (h *Host) wholeBlockTopic() string   { return h.prefix() + "/blocks/1" }
func (h *Host) transactionTopic() string  { return h.prefix() + "/transactions/1" }

// requestProtocols lists the protocols in which the host asks and answers, the preferred one first.
func (h *Host) requestProtocols() []protocol.ID {
	if h.extended == nil {
		return []protocol.ID{h.legacyProtocol()}
	}
	return []protocol.ID{h.requestProtocol(), h.legacyProtocol()}
}

// versionOf returns the version that was agreed for a request's stream.
func (h *Host) versionOf(stream network.Stream) int32 {
	if stream.Protocol() == h.requestProtocol() {
		return currentVersion
	}
	return legacyVersion
}
