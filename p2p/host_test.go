package p2p

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/test"
	"github.com/multiformats/go-multiaddr"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

// listening returns a node's addresses as --listen takes them.
func (n *testNode) listening() []string {
	addresses := n.Addrs()
	for i, address := range addresses {
		addresses[i], _, _ = strings.Cut(address, "/p2p/")
	}
	return addresses
}

func TestTransports(t *testing.T) {
	t.Parallel()
	for name, listen := range map[string]string{"tcp": loopbackTCP, "quic-v1": loopbackQUIC} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := chaintest.Network(t)
			branch := chaintest.NewBranch(n)
			blocks := minePayments(&branch, 5)
			source, node := startNode(t, n, withListen(listen)).feed(blocks...), startNode(t, n, withListen())
			node.connect(source)
			node.awaitTip(blocks...)
			if p := node.Peers()[0]; !strings.Contains(p.Addr, name) || p.Inbound || p.Height != 5 || p.Tip != branch.Tip.ID || !source.Peers()[0].Inbound {
				t.Errorf("the peer is %+v", p)
			}

			_, err := Start(node.chain, Config{Identity: newKey(), Listen: []string{loopbackTCP, source.listening()[0]}})
			if err == nil || !strings.Contains(err.Error(), source.listening()[0]) || !strings.Contains(errors.FlattenHints(err), "--listen") {
				t.Errorf("a busy port beside a free one gave: %v", err)
			}
		})
	}
}

func TestBadAddressesAreRefusedWithAHint(t *testing.T) {
	t.Parallel()
	node := startNode(t, chaintest.Network(t))
	for _, config := range []Config{
		{Listen: []string{"127.0.0.1:0"}},
		{Listen: []string{loopbackTCP + "/ws"}},
		{Peers: node.listening()},
		{Peers: []string{"/p2p/" + node.ID()}},
	} {
		config.Identity = newKey()
		if _, err := Start(node.chain, config); errors.FlattenHints(err) == "" {
			t.Errorf("%v and %v gave: %v", config.Listen, config.Peers, err)
		}
	}
	if node.CutOff("nobody") == nil {
		t.Error("a word was taken for a peer ID")
	}
}

func TestGivenPeerIsRedialled(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	// Neither side remembers the other, and the one that was given cannot be dialled.
	forgetful := func(n *testNode) { n.config.PeerFile = "" }
	server := startNode(t, n, forgetful)
	server.config.Listen = server.listening()
	address := server.Addrs()[0]
	server.close()
	client := startNode(t, n, forgetful, withListen(), func(n *testNode) { n.config.Peers = []string{address} })
	client.awaitLog("cannot reach a peer")

	branch := chaintest.NewBranch(n)
	for range 3 {
		server.start()
		block := branch.Mine()
		server.publish(block)
		client.awaitTip(block)
		server.close()
	}
	eventually(t, "it warns of the lost peer too", func() bool { return strings.Count(client.logs.String(), "cannot reach a peer") > 1 })
	wantNoBans(t, client)
}

func TestNetworksDoNotMix(t *testing.T) {
	t.Parallel()
	ours, theirs := chaintest.Network(t), chaintest.Network(t, func(g *chain.Genesis) { g.Reward++ })
	node, stranger := startNode(t, ours), startNode(t, theirs).feed(mineEmpty(theirs, 3)...)
	must(t, stranger.chain.AddTransaction(pay(theirs, chaintest.Alice, 0)))
	must(t, node.AddPeer(stranger.Addrs()[0]))
	// Whichever finds out first hangs up.
	eventually(t, "one turns the other away", func() bool {
		return slices.ContainsFunc(append(node.Bans(), stranger.Bans()...), func(b Ban) bool { return b.Reason == errOtherNetwork.Error() })
	})
	if strings.Contains(node.logs.String()+stranger.logs.String(), "peer connected") {
		t.Error("a node of another network counted as a peer")
	}
	if node.chain.Tip().ID != ours.ID() || node.chain.PendingCount() > 0 {
		t.Error("another network's data got in")
	}
}

func TestDiscoveryFromOnePeer(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	nodes := []*testNode{startNode(t, n)}
	for i := range 4 {
		nodes = append(nodes, startNode(t, n, func(n *testNode) { n.config.Peers = nodes[i].Addrs() }))
	}
	for _, node := range nodes {
		eventually(t, "a node has found all the others", func() bool { return len(node.Peers()) == len(nodes)-1 })
	}
}

func TestKnownPeersSurviveARestart(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	known, node := startNode(t, n), startNode(t, n, withListen()) // so only it can dial
	node.connect(known)
	var text []byte
	eventually(t, "the peer is written down", func() bool {
		text, _ = os.ReadFile(node.config.PeerFile)
		return strings.Contains(string(text), known.ID())
	})
	node.close()
	eventually(t, "the node has left", func() bool { return len(known.Peers()) == 0 })
	withJunk := strings.Replace(string(text), `"peers": [`, `"peers": ["/junk",`, 1)
	must(t, os.WriteFile(node.config.PeerFile, []byte(withJunk), 0o600))
	node.start()
	eventually(t, "the peer is dialled again", func() bool { return node.hasPeer(known.ID()) })

	node.close()
	must(t, os.WriteFile(node.config.PeerFile, text[:len(text)/2], 0o600))
	node.start()
	node.awaitLog("forgetting the known peers")
}

func TestStrangersCannotFillTheAddressBook(t *testing.T) {
	t.Parallel()
	// This book is never run, so nothing in it is dialled.
	book := newAddressBook(startNode(t, chaintest.Network(t)).Host, filepath.Join(t.TempDir(), "peers.json"))
	add := func(from origin) peer.ID {
		info := peer.AddrInfo{ID: test.RandPeerIDFatal(t)}
		for _, port := range "123456789" {
			info.Addrs = append(info.Addrs, multiaddr.StringCast("/ip4/127.0.0.1/tcp/"+string(port)))
		}
		book.add(info, from, nil)
		return info.ID
	}
	kept := []peer.ID{add(given), add(reached)}
	for range 2 * maxRemembered {
		add(calledIn)
	}
	if len(book.contacts) != maxRemembered {
		t.Errorf("the book holds %d peers", len(book.contacts))
	}
	for i, id := range kept {
		if c := book.contacts[i]; c.ID != id || len(c.Addrs) != maxAddrsPerPeer {
			t.Errorf("contact %d is %v, not %v with %d addresses", i, c.AddrInfo, id, maxAddrsPerPeer)
		}
	}
}

func TestInboundPeersDoNotEndTheSearch(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	node, known := startNode(t, n), startNode(t, n)
	for range wantedPeers {
		newRogue(node).dial()
	}
	eventually(t, "the node is surrounded", func() bool { return len(node.Peers()) == wantedPeers })
	if !node.peers.lonely() {
		t.Error("peers that dialled in were enough")
	}
	node.book.add(peer.AddrInfo{ID: known.host.ID(), Addrs: known.host.Addrs()}, reached, nil)
	eventually(t, "it dials a peer that it remembers", func() bool { return node.hasPeer(known.ID()) })
}

// stuck holds up every block until it is released.
type stuck struct {
	extendedBackend
	entered, release chan struct{}
}

func (s *stuck) Submit(block chain.Block, now time.Time) (bool, error) {
	close(s.entered)
	<-s.release
	return s.extendedBackend.Submit(block, now)
}

func TestCloseWaitsForWhateverUsesTheChain(t *testing.T) {
	t.Parallel()
	n, slow := chaintest.Network(t), &stuck{entered: make(chan struct{}), release: make(chan struct{})}
	node := startNode(t, n, withTimeout(never), withChain(func(b extendedBackend) extendedBackend { slow.extendedBackend = b; return slow }))
	blocks := mineEmpty(n, 2)
	sender := newRogue(node, blocks...).tampering(on(kindHeaders, staySilent)).join()
	sender.awaitAsked(kindHeaders, 1)
	_, err := sender.open([]byte{byte(kindHeaders)})
	must(t, err)
	sender.publishBlock(blocks[0])
	<-slow.entered

	closed := make(chan error, 1)
	go func() { closed <- node.Close() }()
	eventually(t, "the host hangs up", func() bool { return len(sender.host.Network().Peers()) == 0 })
	select {
	case err := <-closed:
		t.Errorf("Close returned %v while a block was being added", err)
		close(slow.release)
	case <-time.After(200 * time.Millisecond):
		close(slow.release)
		must(t, <-closed)
	}
	node.AnnounceBlock(blocks[1]) // a miner may be late to hear
}
