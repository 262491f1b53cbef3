package p2p

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/agnode/agnode/chain"
)

// backend is what a Host needs of the chain.
type backend interface {
	Network() *chain.Network
	Tip() chain.Entry
	Watch() (tip, pool <-chan struct{})

	// For gossip.
	Screen(chain.Header, time.Time) error
	Submit(chain.Block, time.Time) (tip bool, err error)
	AddTransaction(chain.Transaction) error

	// To catch up.
	Locator() ([]chain.Hash, error)
	Prove(parent chain.State, headers []chain.Header, now time.Time) ([]chain.Proven, error)
	Extend(headers []chain.Proven, payloads [][]byte) error
	IsPending(tx chain.Hash) bool

	// To serve peers.
	Entry(chain.Hash) (chain.Entry, error)
	HeadersAfter(locator []chain.Hash, limit int) ([]chain.Header, error)
	Payload(chain.Entry) ([]byte, error)
	PendingCount() int
	Pending() []chain.Hash
	Transaction(chain.Hash) (chain.Placed, error)
}

// extendedBackend is what version 2 of the protocols needs as well. It is separate
// because a program may give Start its own backend, which then speaks version 1.
type extendedBackend interface {
	backend
	ScreenProof(h chain.Header, proof []byte, now time.Time) (chain.Proven, error)
	SubmitRebuilt(chain.Proven, []chain.Transaction, time.Time) (tip bool, err error)
	Proof(chain.Entry) ([]byte, error)
	Transactions(chain.Entry) ([]chain.Transaction, error)
	PendingSince(mark uint64) (txs []chain.PendingTransaction, next uint64)
	AddTransactions([]chain.Transaction) []error
}

var _ extendedBackend = (*chain.Chain)(nil)

// Config describes a Host. Only Identity is required.
type Config struct {
	Identity chain.Key
	// Listen holds multiaddrs, on TCP or QUIC. With none, the host only dials.
	Listen []string
	// Peers holds multiaddrs that end in /p2p/ID. They are redialled for as long as the host runs.
	Peers []string
	// PeerFile, if set, is where the peers that were met are remembered across restarts.
	PeerFile string
	Logger   *slog.Logger     // nil logs nothing
	Now      func() time.Time // the clock that block times are checked against; nil is the system's
	// CutOff holds the IDs of peers to refuse from the start, as [Host.CutOff] does.
	CutOff []string
	// WrapDialed, if set, may replace each TCP connection that the host dials, before
	// it is encrypted. A devnet uses it to add delay and to limit bandwidth.
	WrapDialed func(peerID string, conn net.Conn) net.Conn

	timing     timing
	transports libp2p.Option // replaces TCP and QUIC in simulations
}

// timing is set only by tests, which cannot wait for the real values.
type timing struct {
	poll    time.Duration // the unit of periodic work, such as status exchanges and turns to sync
	request time.Duration // how long a peer may be silent on a request
	ban     time.Duration
}

var defaultTiming = timing{poll: 3 * time.Second, request: 15 * time.Second, ban: 10 * time.Minute}

// Host connects one node to its network. It is safe for concurrent use.
type Host struct {
	chain    backend
	extended extendedBackend // the same chain, or nil if it lacks those methods
	host     host.Host
	log      *slog.Logger
	now      func() time.Time
	timing   timing
	started  time.Time

	gate    *gate
	peers   *peerTable
	book    *addressBook
	gossip  *gossip
	syncer  *syncer
	server  *server
	relay   *blockRelay
	mempool *mempoolSync
	poller  *mempoolPoller

	arriving arrivingBlocks
	bestRate atomic.Int64 // of a transfer of block data, in bytes a second
	counters counters

	ctx       context.Context
	stop      context.CancelFunc
	discovery io.Closer
	// inUse is read-held by everything that may touch the chain, so that Close can wait for it all.
	inUse sync.RWMutex
}

// Start listens, dials and keeps c, a [*chain.Chain], in step until Close.
func Start(c backend, config Config) (_ *Host, err error) {
	h := &Host{
		chain:  c,
		log:    cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
		now:    config.Now,
		timing: cmp.Or(config.timing, defaultTiming),
		gate:   newGate(),

		arriving: arrivingBlocks{done: map[chain.Hash]chan struct{}{}},
	}
	h.extended, _ = c.(extendedBackend)
	if h.now == nil {
		h.now = time.Now
	}
	if h.host, err = h.newLibp2pHost(config.Identity, config.chooseTransports()); err != nil {
		return nil, errors.Wrap(err, "starting libp2p")
	}
	h.ctx, h.stop = context.WithCancel(context.Background())
	defer func() {
		if err != nil {
			h.Close()
		}
	}()
	h.book, h.syncer, h.server = newAddressBook(h, config.PeerFile), newSyncer(h), newServer(h)
	h.relay, h.mempool, h.poller = newBlockRelay(h), newMempoolSync(h), newMempoolPoller(h)
	h.peers = newPeerTable(h)
	if err := h.CutOff(config.CutOff...); err != nil {
		return nil, err
	}
	for _, address := range config.Peers {
		if err := h.AddPeer(address); err != nil {
			return nil, err
		}
	}
	// A peer asks for our protocols when it connects, so every handler is set before we listen or dial.
	for _, id := range h.requestProtocols() {
		h.host.SetStreamHandler(id, h.server.handle)
	}
	if h.extended != nil {
		h.host.SetStreamHandler(h.mempoolProtocol(), h.mempool.readAnnouncements)
	}
	if h.gossip, err = startGossip(h); err != nil {
		return nil, errors.Wrap(err, "starting gossip")
	}
	if h.discovery, err = startDiscovery(h); err != nil {
		return nil, errors.Wrap(err, "starting discovery")
	}
	if err := listen(h.host, config.Listen); err != nil {
		return nil, err
	}
	h.started = time.Now()
	h.spawn(h.book.run)
	return h, nil
}

// Close disconnects, and returns once the host has stopped using the chain.
func (h *Host) Close() error {
	h.stop()
	var err error
	if h.discovery != nil {
		err = h.discovery.Close()
	}
	err = errors.CombineErrors(err, h.host.Close())
	h.inUse.Lock()
	defer h.inUse.Unlock()
	return err
}

// enter reports whether the host is still open. If so, Close waits for a call of leave.
func (h *Host) enter() bool {
	if !h.inUse.TryRLock() {
		return false
	}
	if h.ctx.Err() != nil {
		h.leave()
		return false
	}
	return true
}

func (h *Host) leave() { h.inUse.RUnlock() }

// spawn runs a task that must end soon after h.ctx does.
func (h *Host) spawn(task func()) {
	if h.enter() {
		go func() {
			defer h.leave()
			task()
		}()
	}
}

// has reports whether a block is stored, on any branch, and not known to be invalid.
func (h *Host) has(block chain.Hash) bool {
	entry, err := h.chain.Entry(block)
	return err == nil && !entry.Invalid
}

// ID returns the host's peer ID.
func (h *Host) ID() string { return h.host.ID().String() }

// Addrs returns the multiaddrs that peers can dial, each ending in /p2p/ID.
func (h *Host) Addrs() []string {
	listening, err := h.host.Network().InterfaceListenAddresses()
	if err != nil {
		listening = h.host.Network().ListenAddresses()
	}
	return slices.Sorted(slices.Values(dialable(peer.AddrInfo{ID: h.host.ID(), Addrs: listening})))
}

// sleep waits for d, and returns false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// nudge wakes the goroutine that waits on a channel of capacity one. If that
// goroutine is busy, it finds the signal when it next waits.
func nudge(waiter chan<- struct{}) {
	select {
	case waiter <- struct{}{}:
	default:
	}
}
