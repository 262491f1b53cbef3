package p2p

import (
	"net"
	"slices"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"
)

// Check returns an error, with a hint, if an address in Listen or Peers is
// malformed or names a transport that the host lacks. It does no I/O.
func (c Config) Check() error {
	for _, text := range c.Listen {
		if _, err := parseListen(text); err != nil {
			return err
		}
	}
	for _, text := range c.Peers {
		if _, err := parsePeer(text); err != nil {
			return err
		}
	}
	return nil
}

// parseListen returns the canonical spelling of an address to listen on.
func parseListen(text string) (multiaddr.Multiaddr, error) {
	refuse := func(reason string) error {
		return errors.WithHint(errors.Newf("cannot listen on %.200q: %s", text, reason),
			"Write it like /ip4/127.0.0.1/tcp/8740 or /ip4/0.0.0.0/udp/8740/quic-v1.")
	}
	address, err := multiaddr.NewMultiaddr(text)
	if err != nil {
		return nil, refuse("it is not a multiaddr")
	}
	address, _ = peer.SplitAddr(address) // an address copied from `agnode status` ends in the node's ID
	place, transport := splitTransport(address)
	if transport == nil {
		return nil, refuse("it does not end in /tcp/PORT or /udp/PORT/quic-v1")
	}
	if !isIP(place) {
		return nil, refuse("it does not start with /ip4/ADDRESS or /ip6/ADDRESS")
	}
	// An IPv4 address can also be spelled in IPv6, as ::ffff:127.0.0.1.
	if ip := net.IP(place[len(place)-1].RawValue()).To4(); ip != nil {
		if place, err = manet.FromIP(ip); err != nil {
			return nil, refuse(err.Error())
		}
	}
	return place.Encapsulate(transport), nil
}

func parsePeer(text string) (peer.AddrInfo, error) {
	refuse := func(reason string) (peer.AddrInfo, error) {
		return peer.AddrInfo{}, errors.WithHint(errors.Newf("%.200q is not a peer's address: %s", text, reason),
			"Give all of one that `agnode status` prints, like /ip4/127.0.0.1/tcp/8740/p2p/12D3KooW….")
	}
	whole, err := multiaddr.NewMultiaddr(text)
	if err != nil {
		return refuse("it is not a multiaddr")
	}
	address, id := peer.SplitAddr(whole)
	if id == "" {
		return refuse("it does not end in /p2p/ID")
	}
	// A /dnsaddr name resolves to whole addresses, with their transports.
	if place, _ := splitTransport(address); !isIP(place) && !isName(place) && !hasParts(address, multiaddr.P_DNSADDR) {
		return refuse("it lacks a host followed by /tcp/PORT or /udp/PORT/quic-v1")
	}
	return peer.AddrInfo{ID: id, Addrs: []multiaddr.Multiaddr{address}}, nil
}

// splitTransport cuts an address before its TCP or QUIC ending. It returns nil for any other address.
func splitTransport(address multiaddr.Multiaddr) (place, transport multiaddr.Multiaddr) {
	for i := range address {
		if hasParts(address[i:], multiaddr.P_TCP) || hasParts(address[i:], multiaddr.P_UDP, multiaddr.P_QUIC_V1) {
			return address[:i:i], address[i:]
		}
	}
	return nil, nil
}

func isIP(place multiaddr.Multiaddr) bool {
	return hasParts(place, multiaddr.P_IP4) || hasParts(place, multiaddr.P_IP6) || hasParts(place, multiaddr.P_IP6ZONE, multiaddr.P_IP6)
}

func isName(place multiaddr.Multiaddr) bool {
	return hasParts(place, multiaddr.P_DNS) || hasParts(place, multiaddr.P_DNS4) || hasParts(place, multiaddr.P_DNS6)
}

// hasParts reports whether an address consists of exactly these protocols.
func hasParts(address multiaddr.Multiaddr, codes ...int) bool {
	return slices.EqualFunc(address, codes, func(part multiaddr.Component, code int) bool { return part.Code() == code })
}

// listen binds each address by itself, because libp2p reports success when any
// one of several binds. It skips repeats, on which libp2p's QUIC transport panics.
func listen(h host.Host, addresses []string) error {
	var bound []multiaddr.Multiaddr
	for _, text := range addresses {
		address, err := parseListen(text)
		if err != nil {
			return err
		}
		if multiaddr.Contains(bound, address) {
			continue
		}
		if err := h.Network().Listen(address); err != nil {
			return errors.WithHint(errors.Wrapf(err, "cannot listen for peers on %s", address),
				"Choose another --listen, on TCP or QUIC. Port 0 picks a free one.")
		}
		bound = append(bound, address)
	}
	return nil
}

// dialable writes each of a peer's addresses with its /p2p/ ending.
func dialable(info peer.AddrInfo) []string {
	addresses := make([]string, len(info.Addrs))
	for i, address := range info.Addrs {
		addresses[i] = address.String() + "/p2p/" + info.ID.String()
	}
	return addresses
}
