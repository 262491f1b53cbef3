package p2p

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/test"
	"github.com/libp2p/go-libp2p/p2p/net/swarm"
	"github.com/multiformats/go-multiaddr"

	"github.com/agnode/agnode/chain/chaintest"
)

func TestOwnDialsDoNotLockOutAnAddress(t *testing.T) {
	t.Parallel()
	resources, err := newResourceManager(nil, "")
	must(t, err)
	defer resources.Close()
	address := multiaddr.StringCast("/ip4/192.0.2.1/tcp/8740") // only accounted for, never dialled
	for range 40 {
		dial, err := resources.OpenConnection(network.DirOutbound, true, address)
		must(t, err)
		defer dial.Done()
	}
	admitted, started := 0, time.Now()
	for range 40 {
		if conn, err := resources.OpenConnection(network.DirInbound, true, address); err == nil {
			admitted++
			conn.Done()
		}
	}
	if admitted < 16 || admitted > 16+int(time.Since(started)/(5*time.Second)) {
		t.Errorf("%d inbound connections were admitted at once, not 16", admitted)
	}
}

// interruptingGate runs a function in the middle of a dial, just after libp2p has found a transport for the address.
type interruptingGate struct {
	*gate
	interrupt func()
}

func (g interruptingGate) InterceptAddrDial(peer.ID, multiaddr.Multiaddr) bool {
	g.interrupt()
	return true
}

func TestClosingDuringADialFailsTheDial(t *testing.T) {
	t.Parallel()
	other, err := peer.AddrInfoFromString(startNode(t, chaintest.Network(t)).Addrs()[0])
	must(t, err)
	h := &Host{ctx: t.Context()}
	h.host, err = libp2p.New(libp2p.NoListenAddrs, libp2p.DisableRelay(), libp2p.DisableMetrics(),
		libp2p.ConnectionGater(interruptingGate{newGate(), func() { h.host.Close() }}))
	must(t, err)
	if err := h.dial(*other, time.Minute); !errors.Is(err, swarm.ErrSwarmClosed) {
		t.Errorf("the dial ended with %v", err)
	}
}

// The simulated addresses are public ones, to which libp2p's black-hole detector would apply.
func TestSimulatedRedialAfterManyFailures(t *testing.T) {
	simulate(t, broadband, func(s *simulation) {
		node, away := s.add(), s.add(func(n *testNode) { n.config.PeerFile = "" })
		address := away.Addrs()[0]
		away.close()
		for port := range 20 {
			must(s, node.AddPeer(fmt.Sprintf("/ip4/1.0.1.1/udp/%d/quic-v1/p2p/%s", port+1, test.RandPeerIDFatal(s))))
		}
		must(s, node.AddPeer(address))
		time.Sleep(time.Minute) // over 200 dials fail
		away.start()
		s.await("the peer is redialled", usualRedial+time.Second, func() bool { return node.hasPeer(away.ID()) })
	})
}

func TestAddressThatWorkedIsRemembered(t *testing.T) {
	t.Parallel()
	// These books are never run, so nothing in them is dialled.
	host, path := startNode(t, chaintest.Network(t)).Host, filepath.Join(t.TempDir(), "peers.json")
	advertised := peer.AddrInfo{ID: test.RandPeerIDFatal(t)}
	for _, ip := range []string{"127.0.0.1", "172.17.0.1", "172.18.0.1", "172.19.0.1", "172.20.0.1", "192.168.1.9"} {
		advertised.Addrs = append(advertised.Addrs, multiaddr.StringCast("/ip4/"+ip+"/tcp/8740"), multiaddr.StringCast("/ip4/"+ip+"/udp/8740/quic-v1"))
	}
	// The peer was reached through a forwarded port, which it does not advertise.
	worked := multiaddr.StringCast("/ip4/192.168.1.9/tcp/9999")
	sortByPromise(advertised.Addrs, worked)
	book := newAddressBook(host, path)
	book.add(advertised, reached, worked)
	must(t, book.save())

	book = newAddressBook(host, path)
	book.add(advertised, calledIn, nil)
	if got := book.contacts[0].Addrs; len(got) != maxAddrsPerPeer || !got[0].Equal(worked) || got[1].String() != "/ip4/192.168.1.9/tcp/8740" {
		t.Errorf("after a restart it remembers %v", got)
	}
}
