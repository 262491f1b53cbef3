package p2p

import (
	"testing"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain/chaintest"
)

const somePeer = "/p2p/12D3KooWD3eckifWpRn9wQpMG9R9hX3sD158z7EqHWmweQAJU5SA"

func TestCheckAddresses(t *testing.T) {
	for text, want := range map[string]struct{ listen, peer bool }{
		loopbackTCP:                            {listen: true},
		loopbackQUIC:                           {listen: true},
		"/ip6zone/lo/ip6/fe80::1/tcp/1":        {listen: true},
		loopbackQUIC + somePeer:                {listen: true, peer: true},
		"/dns4/node.example/tcp/1" + somePeer:  {peer: true},
		"/dnsaddr/node.example" + somePeer:     {peer: true},
		"":                                     {},
		"127.0.0.1:8740":                       {},
		"/tcp/1":                               {},
		"/ip4/127.0.0.1":                       {},
		"/ip4/127.0.0.1/tcp/65536":             {},
		"/ip4/127.0.0.1/udp/1" + somePeer:      {},
		"/ip4/127.0.0.1/udp/1/quic" + somePeer: {},
		loopbackTCP + "/ws" + somePeer:         {},
		somePeer:                               {},
	} {
		listenErr, peerErr := Config{Listen: []string{text}}.Check(), Config{Peers: []string{text}}.Check()
		if (listenErr == nil) != want.listen || (peerErr == nil) != want.peer {
			t.Errorf("%q gave %v to listen on, and %v as a peer", text, listenErr, peerErr)
		}
		for _, err := range []error{listenErr, peerErr} {
			if err != nil && errors.FlattenHints(err) == "" {
				t.Errorf("%v has no hint", err)
			}
		}
	}
}

func TestRepeatedAddressesCountOnce(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	server := startNode(t, n, withListen(loopbackQUIC, loopbackQUIC, loopbackQUIC+"/", loopbackQUIC+somePeer,
		"/ip4/127.0.0.1/udp/00/quic-v1", "/ip6/::ffff:127.0.0.1/udp/0/quic-v1", loopbackTCP, loopbackTCP))
	if addresses := server.Addrs(); len(addresses) != 2 {
		t.Fatalf("it listens on %v", addresses)
	}
	client := startNode(t, n, func(n *testNode) { n.config.Peers = append(server.Addrs(), server.Addrs()...) })
	eventually(t, "the two are peers", func() bool { return len(client.Peers()) == 1 })
	client.book.mu.Lock()
	defer client.book.mu.Unlock()
	if contacts := client.book.contacts; len(contacts) != 1 || len(contacts[0].Addrs) != 2 {
		t.Errorf("it has %d contacts, the first at %v", len(contacts), contacts[0].Addrs)
	}
}

// FuzzAddress checks that the canonical spelling of an address is stable, which is what makes repeats visible.
func FuzzAddress(f *testing.F) {
	f.Add(loopbackQUIC + somePeer)
	f.Add("/ip6zone/lo/ip6/::ffff:127.0.0.1/tcp/01")
	f.Fuzz(func(t *testing.T, text string) {
		if info, err := parsePeer(text); err == nil && (info.ID == "" || len(info.Addrs[0]) == 0) {
			t.Fatalf("the peer %v cannot be dialled", info)
		}
		if address, err := parseListen(text); err == nil {
			if again, err := parseListen(address.String()); err != nil || !again.Equal(address) {
				t.Fatalf("%v is read back as %v: %v", address, again, err)
			}
		}
	})
}
