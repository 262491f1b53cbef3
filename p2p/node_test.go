package p2p

import (
	"bytes"
	"crypto/rand"
	"flag"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/errors"
	"go.uber.org/goleak"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/store"
)

// TestMain fails the run if any goroutine outlives the hosts that the tests close.
func TestMain(m *testing.M) {
	// The tests mostly wait, so more of them run at once than there are cores.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

const (
	loopbackTCP  = "/ip4/127.0.0.1/tcp/0"
	loopbackQUIC = "/ip4/127.0.0.1/udp/0/quic-v1"
	never        = time.Hour
)

var eventually = chaintest.Eventually

// testNode is a real host, chain and store. Options change it before it starts.
type testNode struct {
	*Host
	tb        testing.TB
	network   *chain.Network
	dir       string
	config    Config
	wrapStore func(chain.Store) chain.Store
	onChange  func(chain.Change)
	legacy    bool
	wrapChain func(extendedBackend) extendedBackend
	chain     *chain.Chain
	logs      logBuffer
	close     func()
}

type option func(*testNode)

// neverPolls makes a node that acts only on what happens, and whose peers' turns to sync never run out.
func neverPolls(n *testNode) { n.config.timing.poll = never }

// onlyVersion1 hides the methods of the chain that version 2 needs.
func onlyVersion1(n *testNode) { n.legacy = true }

func withTimeout(d time.Duration) option { return func(n *testNode) { n.config.timing.request = d } }
func withListen(at ...string) option     { return func(n *testNode) { n.config.Listen = at } }

func withChain(wrap func(extendedBackend) extendedBackend) option {
	return func(n *testNode) { n.wrapChain = wrap }
}

// gossipOnly makes a node that cannot sync or list its mempool to a legacy peer, so that neither can mask a failure of gossip.
var gossipOnly = withChain(func(b extendedBackend) extendedBackend { return noRequests{b} })

type noRequests struct{ extendedBackend }

func (noRequests) Locator() ([]chain.Hash, error) { return nil, errors.New("sync is off in this test") }
func (noRequests) PendingCount() int              { return 0 }

func startNode(tb testing.TB, network *chain.Network, options ...option) *testNode {
	tb.Helper()
	n := &testNode{tb: tb, network: network, dir: tb.TempDir()}
	n.config = Config{
		Identity: newKey(), Listen: []string{loopbackTCP}, PeerFile: filepath.Join(n.dir, "peers.json"),
		Logger: slog.New(slog.NewTextHandler(&n.logs, &slog.HandlerOptions{Level: slog.LevelDebug, ReplaceAttr: withoutStack})),
		timing: timing{poll: 100 * time.Millisecond, request: 30 * time.Second, ban: never},
	}
	for _, option := range options {
		option(n)
	}
	n.start()
	tb.Cleanup(func() {
		if n.close(); tb.Failed() {
			text := n.logs.String()
			tb.Logf("the log of %s ends:\n%s", n.ID(), text[max(len(text)-4000, 0):])
		}
	})
	return n
}

// start opens the node's directory, for the first time or after close.
func (n *testNode) start() {
	n.tb.Helper()
	opened, err := store.Open(n.dir, store.Options{Network: n.network})
	must(n.tb, err)
	var s chain.Store = opened
	if n.wrapStore != nil {
		s = n.wrapStore(s)
	}
	n.chain, err = chain.Open(n.network, s, n.onChange)
	must(n.tb, err)
	var b backend = n.chain
	if n.wrapChain != nil {
		b = n.wrapChain(n.chain)
	}
	if n.legacy {
		b = struct{ backend }{b}
	}
	n.Host, err = Start(b, n.config)
	must(n.tb, err)
	n.close = sync.OnceFunc(func() {
		if err := errors.CombineErrors(n.Close(), opened.Close()); err != nil {
			n.tb.Error(err)
		}
	})
}

// feed adds blocks to the node's chain, and announces nothing.
func (n *testNode) feed(blocks ...chain.Block) *testNode {
	n.tb.Helper()
	must(n.tb, chaintest.Feed(n.chain, blocks...))
	return n
}

// publish adds a block as the node's miner would.
func (n *testNode) publish(block chain.Block) {
	n.tb.Helper()
	_, err := n.chain.Submit(block, time.Now())
	must(n.tb, err)
	n.AnnounceBlock(block)
}

func (n *testNode) connect(to *testNode) {
	n.tb.Helper()
	must(n.tb, n.AddPeer(to.Addrs()[0]))
	eventually(n.tb, "two nodes are peers", func() bool { return n.hasPeer(to.ID()) && to.hasPeer(n.ID()) })
}

func (n *testNode) hasPeer(id string) bool {
	return slices.ContainsFunc(n.Peers(), func(p Peer) bool { return p.ID == id })
}

func (n *testNode) awaitTip(blocks ...chain.Block) {
	n.tb.Helper()
	want := blocks[len(blocks)-1].Header.ID()
	eventually(n.tb, "the node has the expected tip", func() bool { return n.chain.Tip().ID == want })
}

func (n *testNode) awaitLog(text string) {
	n.tb.Helper()
	eventually(n.tb, "the node logs "+text, func() bool { return strings.Contains(n.logs.String(), text) })
}

// awaitBan waits until the peer is banned and gone, and checks the reason.
func (n *testNode) awaitBan(id, reason string) {
	n.tb.Helper()
	var ban Ban
	eventually(n.tb, "the peer is banned and disconnected", func() bool {
		bans := n.Bans()
		i := slices.IndexFunc(bans, func(b Ban) bool { return b.ID == id })
		if i >= 0 {
			ban = bans[i]
		}
		return i >= 0 && !n.hasPeer(id)
	})
	if !strings.Contains(ban.Reason, reason) {
		n.tb.Errorf("the ban's reason is %q, which lacks %q", ban.Reason, reason)
	}
}

func wantNoBans(tb testing.TB, nodes ...*testNode) {
	tb.Helper()
	for _, n := range nodes {
		if bans := n.Bans(); len(bans) > 0 {
			tb.Errorf("a peer that did no wrong was banned: %v", bans)
		}
	}
}

func withoutStack(_ []string, attr slog.Attr) slog.Attr {
	if err, ok := attr.Value.Any().(error); ok {
		return slog.String(attr.Key, err.Error())
	}
	return attr
}

type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func newKey() chain.Key { return chain.PublicDevKey(rand.Text()) }

// mineEmpty returns the first blocks of a chain that no other call returns.
func mineEmpty(network *chain.Network, count int) []chain.Block {
	branch := chaintest.NewBranch(network)
	branch.Miner = newKey().Address()
	return branch.MineEmpty(count)
}

// minePayments adds blocks that each hold a payment of Alice's, who has made none before.
func minePayments(branch *chaintest.Branch, count int) []chain.Block {
	blocks := make([]chain.Block, count)
	for i := range blocks {
		blocks[i] = branch.Mine(pay(branch.Network, chaintest.Alice, uint64(i)))
	}
	return blocks
}

func pay(network *chain.Network, from chain.Key, sequence uint64) chain.Transaction {
	return chaintest.Pay(network, from, chaintest.Carol.Address(), 1, sequence)
}
