package p2p

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p"
	libp2pquic "github.com/libp2p/go-libp2p/p2p/transport/quic"
	"github.com/libp2p/go-libp2p/p2p/transport/quicreuse"
	"github.com/marcopolo/simnet"
	"github.com/quic-go/quic-go"
	"go.uber.org/fx"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/pow"
)

// A simulation runs real hosts, chains and Badger stores in virtual time. They
// speak QUIC over simnet, which delays and queues packets in memory.
//
// Virtual time advances only when every goroutine waits on a channel or a timer,
// so computing takes none. A goroutine that waits for a mutex stops the clock: if
// a simulation hangs, look in the stacks that -timeout prints for a mutex that
// is held across a request. Runs do not repeat exactly, so tests assert bounds.
type simulation struct {
	*testing.T
	link    link
	network *chain.Network
	packets *simnet.Simnet
	random  *rand.Rand
	nodes   []*simNode

	mu       sync.Mutex
	arrivals map[chain.Hash][]time.Time // when each node stored a block, in order
}

// link describes every node's connection to the network.
type link struct {
	delay         time.Duration // one way, between any two nodes
	bitsPerSecond int           // in each direction, shared by all of a node's peers
	loss          float64       // the share of packets that are dropped
}

var (
	broadband = link{delay: 50 * time.Millisecond, bitsPerSecond: 20e6}
	slowLink  = link{delay: 50 * time.Millisecond, bitsPerSecond: 2e6}
)

// senders sign the simulation's transactions.
var senders = func() (keys [16]chain.Key) {
	for i := range keys {
		keys[i] = chain.PublicDevKey(fmt.Sprint("sender ", i))
	}
	return keys
}()

// optIn skips a simulation that is too long for every run.
func optIn(t *testing.T) {
	if os.Getenv("AGNODE_SIM") == "" {
		t.Skip("set AGNODE_SIM=1 to run the long simulations")
	}
}

func simulate(t *testing.T, l link, run func(*simulation)) {
	synctest.Test(t, func(t *testing.T) {
		s := &simulation{T: t, link: l, random: rand.New(rand.NewPCG(1, 2)), arrivals: map[chain.Hash][]time.Time{}}
		s.network = chaintest.Network(t, func(g *chain.Genesis) {
			g.Masks, g.Time = pow.DefaultMasks, uint64(time.Now().UnixMilli()) // the virtual clock starts in 2000
			for _, key := range senders {
				g.Funds[key.Address()] = chaintest.Funds
			}
		})
		s.packets = &simnet.Simnet{LatencyFunc: simnet.StaticLatency(l.delay), Logger: slog.New(slog.DiscardHandler)}
		s.packets.Start()
		t.Cleanup(func() { // runs after the nodes have closed
			s.packets.Close()
			time.Sleep(time.Minute) // lets libp2p's last timers fire, which takes no real time
		})
		run(s)
		for _, n := range s.nodes {
			wantNoBans(t, n.testNode)
		}
	})
}

type simNode struct {
	*testNode
	endpoint *endpoint
}

// endpoint is a node's UDP socket.
type endpoint struct {
	*simnet.SimConn
	loss float64
	dead atomic.Bool // it sends nothing more, as if its process had been killed
}

func (e *endpoint) WriteTo(packet []byte, to net.Addr) (int, error) {
	if e.dead.Load() || rand.Float64() < e.loss {
		return len(packet), nil
	}
	return e.SimConn.WriteTo(packet, to)
}

type sourceIP net.IP

func (ip sourceIP) PreferredSourceIPForDestination(*net.UDPAddr) (net.IP, error) {
	return net.IP(ip), nil
}

// add starts a node that knows no peer. It has an IP address of its own, so that libp2p's limits on one address do not apply.
func (s *simulation) add(options ...option) *simNode {
	n, ip := &simNode{}, simnet.IntToPublicIPv4(len(s.nodes))
	n.testNode = startNode(s, s.network, append([]option{func(t *testNode) {
		t.config.timing, t.onChange = defaultTiming, s.record
		t.config.Listen = []string{fmt.Sprintf("/ip4/%s/udp/8740/quic-v1", ip)}
		t.config.transports = s.transport(n, ip)
	}}, options...)...)
	s.nodes = append(s.nodes, n)
	return n
}

func (s *simulation) transport(n *simNode, ip net.IP) libp2p.Option {
	newManager := func(life fx.Lifecycle, reset quic.StatelessResetKey, token quic.TokenGeneratorKey, options ...quicreuse.Option) (*quicreuse.ConnManager, error) {
		manager, err := quicreuse.NewConnManager(reset, token, options...)
		if err == nil {
			life.Append(fx.StopHook(manager.Close))
		}
		return manager, err
	}
	speed := simnet.LinkSettings{BitsPerSecond: s.link.bitsPerSecond}
	return libp2p.ChainOptions(libp2p.Transport(libp2pquic.NewTransport), libp2p.QUICReuse(newManager,
		quicreuse.OverrideSourceIPSelector(func() (quicreuse.SourceIPSelector, error) { return sourceIP(ip), nil }),
		quicreuse.OverrideListenUDP(func(_ string, address *net.UDPAddr) (net.PacketConn, error) {
			conn := s.packets.NewEndpoint(address, simnet.NodeBiDiLinkSettings{Uplink: speed, Downlink: speed})
			n.endpoint = &endpoint{SimConn: conn, loss: s.link.loss}
			return n.endpoint, nil
		})))
}

// grow starts count nodes. Each dials half of degree random others, and so has
// about degree peers. It refuses all the rest: discovery would otherwise connect
// most pairs, which costs far more to simulate and makes every path short.
func (s *simulation) grow(count, degree int) {
	for range count {
		s.add()
	}
	linked := map[[2]int]bool{}
	var dials [][2]int
	for i := range count {
		others := slices.DeleteFunc(s.random.Perm(count), func(j int) bool { return j == i || linked[[2]int{i, j}] })
		if degree < count-1 {
			others = others[:min(len(others), degree/2)]
		}
		for _, j := range others {
			linked[[2]int{i, j}], linked[[2]int{j, i}] = true, true
			dials = append(dials, [2]int{i, j})
		}
	}
	for i, n := range s.nodes {
		var strangers []string
		for j, other := range s.nodes {
			if !linked[[2]int{i, j}] {
				strangers = append(strangers, other.ID())
			}
		}
		must(s, n.CutOff(strangers...))
	}
	for _, dial := range dials {
		from, to := s.nodes[dial[0]], s.nodes[dial[1]]
		from.book.add(to.host.Peerstore().PeerInfo(to.host.ID()), reached, nil)
		must(s, from.dial(to.host.Peerstore().PeerInfo(to.host.ID()), time.Minute))
	}
	time.Sleep(5 * time.Second) // gossipsub forms its meshes on a heartbeat
}

func (s *simulation) record(change chain.Change) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, block := range change.Added {
		s.arrivals[block.ID] = append(s.arrivals[block.ID], time.Now())
	}
}

// delays returns how long after its miner each other node stored a block, the shortest first.
func (s *simulation) delays(block chain.Hash) (delays []time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, at := range s.arrivals[block][1:] {
		delays = append(delays, at.Sub(s.arrivals[block][0]).Round(time.Millisecond))
	}
	return delays
}

// received returns the UDP payload bytes that a node has received, on average over the given nodes.
func received(nodes ...*simNode) (bytes int) {
	for _, n := range nodes {
		bytes += n.endpoint.Stats().BytesRcvd
	}
	return bytes / len(nodes)
}

// await waits up to limit for a condition, and returns how long that took.
func (s *simulation) await(what string, limit time.Duration, holds func() bool) time.Duration {
	s.Helper()
	started := time.Now()
	for ; !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Since(started) > limit {
			s.Errorf("after %v it is still not so that %s", limit, what)
			break
		}
	}
	return time.Since(started)
}

// wallet makes transactions of random data, from each sender in turn.
type wallet struct {
	network *chain.Network
	made    int
}

func (w *wallet) next(size int) chain.Transaction {
	tx := chain.Transaction{To: chaintest.Carol.Address(), Sequence: uint64(w.made / len(senders))}
	tx.Data = make([]byte, size-tx.Size())
	_, _ = rand.NewChaCha8([32]byte{byte(w.made), byte(w.made >> 8)}).Read(tx.Data) // never fails
	key := senders[w.made%len(senders)]
	w.made++
	return tx.Sign(key, w.network.ID())
}

// fill returns as many transactions of one size as a block holds.
func (w *wallet) fill(size int) []chain.Transaction {
	txs := make([]chain.Transaction, chain.MaxPayloadSize/size)
	for i := range txs {
		txs[i] = w.next(size)
	}
	return txs
}

// send adds a transaction as the node's API would.
func (n *testNode) send(tx chain.Transaction) {
	n.tb.Helper()
	must(n.tb, n.chain.AddTransaction(tx))
	n.AnnounceTransaction(tx)
}

// mineWith publishes a block of these transactions, which need not be in any mempool.
func (n *testNode) mineWith(txs ...chain.Transaction) chain.Hash {
	n.tb.Helper()
	block := chaintest.Solve(n.network, n.network.Assemble(n.chain.Tip().State, chaintest.Carol.Address(), uint64(time.Now().UnixMilli()), txs))
	n.publish(block)
	return block.Header.ID()
}
