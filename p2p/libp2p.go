package p2p

import (
	"net/netip"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/protocol"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/libp2p/go-libp2p/p2p/net/connmgr"
	"github.com/libp2p/go-libp2p/x/rate"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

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
func (h *Host) newLibp2pHost(identity chain.Key, transports libp2p.Option) (host.Host, error) {
	key, err := crypto.UnmarshalEd25519PrivateKey(identity.Ed25519())
	if err != nil {
		return nil, err
	}
	resources, err := newResourceManager(h.requestProtocols(), h.mempoolProtocol())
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
		libp2p.ConnectionGater(h.gate),
		libp2p.ConnectionManager(connections),
		libp2p.ResourceManager(resources),
		libp2p.BandwidthReporter(&h.counters),
		// After 100 failed dials, these detectors would block 99 of every 100 dials
		// over UDP or IPv6. Redialling one stopped peer is enough to trigger them.
		libp2p.UDPBlackHoleSuccessCounter(nil),
		libp2p.IPv6BlackHoleSuccessCounter(nil),
	)
}

// newResourceManager sets fixed limits. By default they follow the machine's
// memory, which each of several nodes on one machine would claim for itself.
// Every shared limit on streams has room for each peer's share, so that a few
// peers cannot use it up and lock out the others.
func newResourceManager(requests []protocol.ID, announcements protocol.ID) (network.ResourceManager, error) {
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
		ProtocolPeer:    map[protocol.ID]rcmgr.ResourceLimits{announcements: {StreamsInbound: 2}},
	}
	for _, id := range requests {
		limits.ProtocolPeer[id] = rcmgr.ResourceLimits{StreamsInbound: requestsPerPeer}
	}
	const memory, descriptors = 256 << 20, 512
	manager, err := rcmgr.NewResourceManager(rcmgr.NewFixedLimiter(limits.Build(defaults.Scale(memory, descriptors))),
		rcmgr.WithMetricsDisabled(), rcmgr.WithConnRateLimiters(&rate.Limiter{})) // inboundLimits has the rates
	if err != nil {
		return nil, err
	}
	perAddress := rate.Limit{RPS: 0.2, Burst: 16}
	return &inboundLimits{ResourceManager: manager, rates: rate.SubnetLimiter{
		IPv4SubnetLimits: []rate.SubnetLimit{{PrefixLength: 32, Limit: perAddress}},
		IPv6SubnetLimits: []rate.SubnetLimit{{PrefixLength: 56, Limit: perAddress}, {PrefixLength: 48, Limit: rate.Limit{RPS: 0.5, Burst: 80}}},
		GracePeriod:      time.Minute,
	}}, nil
}

var errConnectionRate = errors.New("too many new connections from one address")

// inboundLimits applies libp2p's limits for one IP address to inbound connections
// only. libp2p counts the host's own dials too, so redialling a few stopped nodes
// would use up their address's allowance, and lock out a new node at that address.
type inboundLimits struct {
	network.ResourceManager
	rates rate.SubnetLimiter
}

func (l *inboundLimits) OpenConnection(direction network.Direction, usesFile bool, endpoint multiaddr.Multiaddr) (network.ConnManagementScope, error) {
	if direction == network.DirOutbound {
		_, endpoint = splitTransport(endpoint) // without an IP address, only the overall limits apply
	} else if ip, err := manet.ToIP(endpoint); err == nil && !ip.IsLoopback() {
		if address, _ := netip.AddrFromSlice(ip); !l.rates.Allow(address.Unmap(), time.Now()) {
			return nil, errConnectionRate
		}
	}
	return l.ResourceManager.OpenConnection(direction, usesFile, endpoint)
}
