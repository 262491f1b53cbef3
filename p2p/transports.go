package p2p

import (
	"context"
	"net"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/transport"
	quic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/tcp"
	manet "github.com/multiformats/go-multiaddr/net"
)

// chooseTransports returns TCP and QUIC. They are named because libp2p's
// defaults add relays and browser transports.
func (c Config) chooseTransports() libp2p.Option {
	if c.transports != nil {
		return c.transports
	}
	newTCP := func(upgrader transport.Upgrader, resources network.ResourceManager) (*tcp.TcpTransport, error) {
		if c.WrapDialed != nil {
			upgrader = wrappingUpgrader{upgrader, c.WrapDialed}
		}
		// With port reuse, two nodes could bind the same port without noticing.
		return tcp.NewTCPTransport(upgrader, resources, nil, tcp.DisableReuseport())
	}
	return libp2p.ChainOptions(libp2p.Transport(newTCP), libp2p.Transport(quic.NewTransport))
}

// wrappingUpgrader replaces a dialled socket just before libp2p secures it. At
// that point the peer's ID is known and the socket's options are already set.
type wrappingUpgrader struct {
	transport.Upgrader
	wrap func(peerID string, conn net.Conn) net.Conn
}

func (u wrappingUpgrader) Upgrade(ctx context.Context, t transport.Transport, socket manet.Conn,
	direction network.Direction, id peer.ID, scope network.ConnManagementScope,
) (transport.CapableConn, error) {
	conn := u.wrap(id.String(), socket)
	wrapped, err := manet.WrapNetConn(conn)
	if err != nil {
		conn.Close()
		return nil, err
	}
	return u.Upgrader.Upgrade(ctx, t, wrapped, direction, id, scope)
}
