// Package node wires a store, a chain, a peer host and an HTTP API into a running node.
package node

import (
	"cmp"
	"context"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode"
	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/internal/server"
	"github.com/agnode/agnode/node/keyfile"
	"github.com/agnode/agnode/node/miner"
	"github.com/agnode/agnode/p2p"
	"github.com/agnode/agnode/pow"
	"github.com/agnode/agnode/store"
)

// The files that a node keeps in its directory, beside the store's.
const (
	identityFile = "identity.key"
	rewardFile   = "reward.key"
	peerFile     = "peers.json"
	tokenFile    = "api.token"
)

const garbageInterval = 10 * time.Minute

// ErrClosed is why a node that was closed has stopped.
var ErrClosed = errors.New("the node is closed")

// Config describes a node. Only Dir is required.
type Config struct {
	Dir string
	// Network, if nil, is the one that Dir already holds, or else the devnet's.
	Network *chain.Network
	Listen  []string // multiaddrs for peers; the default is a free TCP port on loopback
	Peers   []string // multiaddrs to dial and redial, each ending in /p2p/ID
	// RewardTo is whom mining pays. The zero Address means a key kept in Dir.
	RewardTo chain.Address

	API      string   // HOST:PORT; the default is a free port on loopback
	APIHosts []string // names that the API answers to, beside localhost and IP addresses
	CORS     []string // origins of the web pages that may use the API, beside its own explorer
	// Token guards whatever changes state. Off loopback, the default is one kept in Dir.
	Token string

	// OnChange, if set, hears of each change to the chain once it is on disk. It
	// holds up the next change, and must not add blocks.
	OnChange func(chain.Change)
	// Devnet, if set, backs the /v1/devnet routes. Package devnet sets it.
	Devnet server.Devnet
	Logger *slog.Logger     // nil logs nothing
	Now    func() time.Time // nil is the system's clock
}

// Node is a running node. It is safe for concurrent use.
type Node struct {
	config Config
	log    *slog.Logger
	store  *store.Store
	chain  *chain.Chain
	host   atomic.Pointer[p2p.Host]
	events server.Events
	vitals server.Vitals
	server *server.Server
	web    *webServer

	life        context.Context // its cause is why the node stopped
	stop        context.CancelCauseFunc
	tasks       sync.RWMutex // read-held by each task that uses the store
	restarting  sync.Mutex   // held while the host is replaced
	stopServing func() error // disconnect, once
}

// Start opens a node's directory, and listens, dials and serves until Close.
func Start(config Config) (_ *Node, err error) {
	if err := config.Check(); err != nil {
		return nil, err
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	n := &Node{config: config, log: cmp.Or(config.Logger, slog.New(slog.DiscardHandler))}
	n.life, n.stop = context.WithCancelCause(context.Background())
	n.stopServing = sync.OnceValue(n.disconnect)
	defer func() {
		if err != nil && n.stopServing() == nil && n.store != nil {
			err = errors.CombineErrors(err, n.store.Abandon())
		}
	}()
	if err := pow.SelfCheck(); err != nil {
		n.log.Warn("the kernel failed its start-up check", "error", err)
	}
	if err := n.openChain(); err != nil {
		return nil, err
	}
	if n.web, err = listenWeb(cmp.Or(config.API, defaultAPI)); err != nil {
		return nil, err
	}
	access, err := n.web.access(config, n.log)
	if err != nil {
		return nil, err
	}
	if n.config.RewardTo == (chain.Address{}) {
		key, err := keyfile.LoadOrCreate(filepath.Join(config.Dir, rewardFile))
		if err != nil {
			return nil, err
		}
		n.config.RewardTo = key.Address()
	}
	if err := n.startHost(); err != nil {
		return nil, err
	}
	n.server = server.New(server.Config{
		Chain: n.chain, Host: n.Host, Events: &n.events, Vitals: &n.vitals, Task: n.task, Devnet: config.Devnet,
		RewardTo: n.config.RewardTo, Access: access, Now: config.Now, Logger: n.log,
	})
	n.web.serve(n)
	go n.task(n.collectGarbage)
	go n.task(n.watchClock)
	return n, nil
}

func (n *Node) openChain() error {
	if n.config.Dir == "" {
		return errors.WithHint(errors.New("a node needs a data directory"), "Name one; it is made if it does not exist.")
	}
	devnet, err := chain.ParseNetwork(agnode.DevnetGenesis())
	if err != nil {
		return err
	}
	if n.store, err = store.Open(n.config.Dir, store.Options{Network: n.config.Network, Default: devnet, Logger: n.log}); err != nil {
		return err
	}
	n.chain, err = chain.Open(n.store.Network(), n.store, n.changed)
	return err
}

func (n *Node) changed(change chain.Change) {
	if change.Fault != nil {
		n.stop(change.Fault) // a node that cannot add blocks would fall behind while it looked alive
		return
	}
	defer n.vitals.Notifying(n.config.Now())()
	tip := change.Tip
	if depth := change.Depth(); depth > 0 {
		n.log.Info("reorg", "depth", depth, "height", tip.Header.Height, "id", tip.ID)
	} else if tip.Header.Height == change.OldTip.Header.Height+1 { // a sync reports its own progress
		n.log.Info("new tip", "height", tip.Header.Height, "id", tip.ID, "transactions", tip.Transactions)
	}
	if err := n.events.Publish(n.chain, change); err != nil {
		n.log.Error("cannot report a block", "error", err)
	}
	if n.config.OnChange != nil {
		n.config.OnChange(change)
	}
}

// task runs work unless the node has stopped, and keeps the store open meanwhile.
// The work must end soon after n.life does.
func (n *Node) task(work func()) {
	if n.tasks.TryRLock() {
		defer n.tasks.RUnlock()
		if n.life.Err() == nil {
			work()
		}
	}
}

func (n *Node) collectGarbage() {
	for {
		select {
		case <-time.After(garbageInterval):
			if err := n.store.CollectGarbage(); err != nil {
				n.log.Warn("cannot collect garbage", "error", err)
			}
		case <-n.life.Done():
			return
		}
	}
}

// Mine mines for this node, as [miner.Run] does, until the node stops at the
// latest. A zero RewardTo means the node's own.
func (n *Node) Mine(ctx context.Context, config miner.Config) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(n.life, cancel)()
	config.RewardTo = cmp.Or(config.RewardTo, n.config.RewardTo)
	config.Logger = cmp.Or(config.Logger, n.log)
	attempted := config.Attempted
	config.Attempted = func(attempts int) {
		if n.server.Attempts.Add(uint64(attempts)); attempted != nil {
			attempted(attempts)
		}
	}
	err := ErrClosed
	n.task(func() {
		n.server.Miners.Add(1)
		defer n.server.Miners.Add(-1)
		err = miner.Run(ctx, n.chain.Network(), n.server, config)
	})
	if err != nil && n.Err() != nil {
		return n.Err()
	}
	return err
}

// URL returns where the API and the explorer are served.
func (n *Node) URL() string { return n.web.url() }

// Status is what GET /v1/status answers.
func (n *Node) Status() api.Status { return n.server.Status() }

// Chain returns the node's chain, which is usable until Close.
func (n *Node) Chain() *chain.Chain { return n.chain }

// Done closes when the node stops: by Close, or by itself, as when its disk is
// full. It must still be closed.
func (n *Node) Done() <-chan struct{} { return n.life.Done() }

// Err returns why the node stopped, or nil while it runs.
func (n *Node) Err() error { return context.Cause(n.life) }

// Close stops the node and releases its directory. While the disk is full it
// keeps the directory, as [store.Store.Close] does, and may be called again.
func (n *Node) Close() error {
	err := n.stopServing()
	n.tasks.Lock()
	defer n.tasks.Unlock()
	if n.store != nil {
		err = errors.CombineErrors(err, n.store.Close())
	}
	return err
}

func (n *Node) disconnect() error {
	n.stop(ErrClosed)
	if n.web != nil {
		n.web.close()
	}
	if n.Host() == nil {
		return nil
	}
	n.tasks.Lock() // a miner or a request may still be announcing
	defer n.tasks.Unlock()
	return n.Host().Close()
}
