package p2p

import (
	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/p2p/net/connmgr"

	"github.com/agnode/agnode/chain"
)

const (
	// Above mostPeers connections, libp2p closes the least useful ones until
	// plentyOfPeers remain, not counting the up to 64 that the DHT and gossip protect.
	plentyOfPeers = 16
	mostPeers     = 48
	// libp2p refuses connections beyond these limits. They are well above
	// mostPeers, to leave room for new peers and for the host's own dials.
	maxInbound     = 96
	maxConnections = 160
	// What one peer may hold open: requests, streams of every protocol, and their buffers.
	requestsPerPeer = 8
	streamsPerPeer  = 32
	memoryPerPeer   = 16 << 20
)

// newLibp2pHost returns a host that does not listen yet.
func newLibp2pHost(identity chain.Key, gate *gate, requests protocol.ID, transports libp2p.Option) (host.Host, error) {
	key, err := crypto.UnmarshalEd25519PrivateKey(identity.Ed25519())
	if err != nil {
		return nil, err
	}
	resources, err := newResourceManager(requests)
	if err != nil {
		return nil, err
	}
	connections, err := connmgr.NewConnManager(plentyOfPeers, mostPeers)
	if err != nil {
		return nil, errors.CombineErrors(err, resources.Close())
	}
	return libp2p.New(
		libp2p.Identity(key),
		libp2p.UserAgent("agnode"),
		libp2p.NoListenAddrs,
		libp2p.DisableRelay(),
		libp2p.DisableMetrics(),
		transports,
		libp2p.ConnectionGater(gate),
		libp2p.ConnectionManager(connections),
		libp2p.ResourceManager(resources),
	)
}

// newResourceManager sets fixed limits. By default they follow the machine's
// memory, which each of several nodes on one machine would claim for itself.
// Every shared limit on streams has room for each peer's share, so that a few
// peers cannot use it up and lock out the others.
func newResourceManager(requests protocol.ID) (network.ResourceManager, error) {
	defaults := rcmgr.DefaultLimits
	libp2p.SetDefaultServiceLimits(&defaults)
	share := func(peers rcmgr.LimitVal) rcmgr.ResourceLimits {
		streams := peers * streamsPerPeer
		return rcmgr.ResourceLimits{StreamsInbound: streams, StreamsOutbound: streams, Streams: 2 * streams, Memory: rcmgr.LimitVal64(peers) * memoryPerPeer}
	}
	system := share(maxConnections)
	system.ConnsInbound, system.Conns = maxInbound, maxConnections
	limits := rcmgr.PartialLimitConfig{
		System:          system,
		Transient:       share(maxConnections),
		ProtocolDefault: share(maxConnections),
		PeerDefault:     share(1),
		ProtocolPeer:    map[protocol.ID]rcmgr.ResourceLimits{requests: {StreamsInbound: requestsPerPeer}},
	}
	const memory, descriptors = 256 << 20, 512
	return rcmgr.NewResourceManager(rcmgr.NewFixedLimiter(limits.Build(defaults.Scale(memory, descriptors))), rcmgr.WithMetricsDisabled())
}
