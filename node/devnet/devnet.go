// Package devnet runs several real nodes in one process and lets a program drive
// them: mine, take and restore snapshots, force reorgs, stop nodes, split the
// network and slow its links. The /v1/devnet routes call the same methods.
//
// The nodes are ordinary ones. Each has its own store and verifies every block,
// and blocks travel between them over libp2p. The devnet adds two rules:
//
//   - Operations run one at a time, and unrequested mining waits its turn with
//     them (operation.go). Concurrent callers therefore see some serial order.
//   - An operation returns once its effect shows on every running node that the
//     acting node can reach, so a caller never needs to sleep or poll.
package devnet

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
)

const (
	// MaxNodes is the size of the largest devnet. Every node connects to every other.
	MaxNodes = 32
	// MaxAccounts is the largest [Config.Accounts].
	MaxAccounts = 1000

	defaultNodes = 3
)

var errClosed = errors.New("the devnet is closed")

// Config describes a devnet. The zero value is three nodes on free loopback
// ports, in a temporary directory.
type Config struct {
	Nodes int
	// Dir, if set, keeps the nodes' data and the snapshots, and a later start resumes from it.
	Dir string
	// Network, if nil, is the one that Dir already holds, or else the embedded
	// devnet genesis, changed to BlockTime if that is set.
	Network   *chain.Network
	BlockTime time.Duration
	// Accounts is how many keys to fund beside the dev key; see [Devnet.Accounts].
	// Funds are part of the genesis, so adding them makes another network.
	Accounts int
	// Mining, if set, is the mode from the start. With manual or instant, the
	// embedded genesis gets a fixed, low difficulty. If it is not set, the devnet
	// mines by itself only while [Devnet.Run] runs.
	Mining api.MiningMode

	Host     string   // the IP address or name to listen on; the default is 127.0.0.1
	APIPort  int      // of node 0; the others count up from it, and 0 picks free ports
	PeerPort int      // the same for the ports that peers dial
	APIHosts []string // names that the APIs answer to, beside localhost and IP addresses
	CORS     []string // origins of web pages that may use the APIs
	// Token guards whatever changes state, on every node. Off loopback, the
	// default is one that is kept in the file api.token of Dir.
	Token string

	// OnChange, if set, is told of each node's changes, one call at a time.
	OnChange func(node int, change chain.Change)
	Logger   *slog.Logger // nil logs nothing
}

// Devnet is a running devnet. It is safe for concurrent use.
type Devnet struct {
	// These are fixed once Start has returned.
	config    Config
	dir       *directory
	network   *chain.Network
	ip        netip.Addr // that the nodes listen on
	tokenFile string
	accounts  []api.DevnetAccount
	members   []*member
	links     *links
	ready     chan struct{} // closes when Start has succeeded

	reservations []net.Conn // keep the ports that were picked; see reservePort

	life       context.Context // its cause is why the devnet ended
	end        context.CancelCauseFunc
	background sync.WaitGroup
	turn       chan struct{} // holds a value while an operation runs
	wakeMiner  chan struct{}
	notifying  sync.Mutex // keeps the calls of OnChange apart

	// roster guards the members' nodes. Only an operation changes them, so an
	// operation reads them freely. Other code read-locks it while it uses a node.
	roster sync.RWMutex

	excluding sync.Mutex // guards saved, and is held while it is applied to the nodes
	saved     savedState

	mu        sync.Mutex
	mode      api.MiningMode // empty until one is chosen
	runs      int            // how many calls of Run are under way
	preempt   func()         // interrupts the unrequested mining that holds the turn, if any
	busy      time.Duration  // the total time that operations have held the turn
	progress  *api.MiningProgress
	snapshots []api.Snapshot
	tips      []chain.Entry // of each node, updated after OnChange was told
	groups    [][]int
	isolated  bool     // every node refuses every other, while their hosts are replaced
	met       []string // IDs of the outside peers that an operation may have disconnected
	outsiders []string // IDs of the outside peers that a revert cut off
	history   forkHistory
}

// Start starts the nodes, and returns once each is connected to all the others.
// It also removes the temporary directories of devnets that were killed.
func Start(ctx context.Context, config Config) (_ *Devnet, err error) {
	config.Nodes = cmp.Or(config.Nodes, defaultNodes)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	if err := config.Check(); err != nil {
		return nil, err
	}
	d := &Devnet{
		config: config, mode: config.Mining, links: newLinks(config.Nodes), tips: make([]chain.Entry, config.Nodes),
		ready: make(chan struct{}), turn: make(chan struct{}, 1), wakeMiner: make(chan struct{}, 1),
	}
	if d.ip, err = resolveHost(ctx, config.Host); err != nil {
		return nil, err
	}
	if d.dir, err = openDirectory(config.Dir); err != nil {
		return nil, err
	}
	d.life, d.end = context.WithCancelCause(context.Background())
	var sweeping sync.WaitGroup
	sweeping.Go(func() { sweep(config.Logger) })
	defer sweeping.Wait()
	if err := d.start(ctx); err != nil {
		return nil, errors.CombineErrors(err, cmp.Or(d.closeMembers(), d.dir.abandon(config.Nodes), d.dir.close()))
	}
	close(d.ready)
	d.background.Go(d.mineUnrequested)
	return d, nil
}

// Check returns the first mistake in the configuration that shows without using a file or the network.
func (c Config) Check() error {
	const lastPort = 1<<16 - 1
	nodes := cmp.Or(c.Nodes, defaultNodes)
	switch {
	case nodes < 1 || nodes > MaxNodes:
		return errors.Newf("a devnet has 1 to %d nodes, not %d", MaxNodes, nodes)
	case c.Accounts < 0 || c.Accounts > MaxAccounts:
		return errors.Newf("a devnet funds 0 to %d more accounts, not %d", MaxAccounts, c.Accounts)
	case min(c.APIPort, c.PeerPort) < 0:
		return errors.New("a port cannot be negative")
	case max(c.APIPort, c.PeerPort) > lastPort+1-nodes:
		return errors.Newf("port %d leaves no room for %d nodes, as the last port is %d", max(c.APIPort, c.PeerPort), nodes, lastPort)
	case c.APIPort != 0 && c.PeerPort != 0 && max(c.APIPort-c.PeerPort, c.PeerPort-c.APIPort) < nodes:
		return errors.Newf("the API ports and the peer ports overlap: each of the two needs %d in a row", nodes)
	case c.Mining != "" && c.Mining.Check() != nil:
		return c.Mining.Check()
	}
	return cmp.Or(checkHost(c.Host), node.Config{APIHosts: c.APIHosts, CORS: c.CORS, Token: c.Token}.Check())
}

func (d *Devnet) start(ctx context.Context) (err error) {
	if d.network, err = d.chooseNetwork(); err != nil {
		return err
	}
	if err := d.chooseToken(); err != nil {
		return err
	}
	if err := d.resume(); err != nil {
		return err
	}
	if err := d.startMembers(); err != nil {
		return err
	}
	if err := d.writeGenesis(); err != nil {
		return err
	}
	if err := d.writeAccounts(); err != nil {
		return err
	}
	return d.reconnect(ctx)
}

// Network returns the devnet's rules. Unless it was given another, it funds [chain.DevKey].
func (d *Devnet) Network() *chain.Network { return d.network }

// Node returns node i, counted from 0. [Devnet.StopNode] closes it, and
// [Devnet.StartNode] makes a new one.
func (d *Devnet) Node(i int) *node.Node {
	d.roster.RLock()
	defer d.roster.RUnlock()
	return d.members[i].node
}

// Client returns a client of node i's API.
func (d *Devnet) Client(i int) *client.Client { return d.members[i].client }

// Describe returns each node's addresses and tip, and everything that the
// operations have set: the mining mode, snapshots, slow links and the partition.
func (d *Devnet) Describe() api.Devnet {
	d.mu.Lock()
	defer d.mu.Unlock()
	description := api.Devnet{
		Groups: d.groups, Mining: d.currentMode(), Progress: d.progress,
		Snapshots: slices.Clone(d.snapshots), Links: d.links.describe(), CutOff: slices.Clone(d.outsiders),
	}
	if !d.history.splitAt.IsZero() {
		description.SplitTime = uint64(d.history.splitAt.UnixMilli())
	}
	for i, m := range d.members {
		description.Nodes = append(description.Nodes, api.DevnetNode{
			URL: m.url, Addr: m.publicAddr, RewardTo: m.rewardTo, Height: d.tips[i].Header.Height, Tip: d.tips[i].ID, Stopped: m.stopped,
		})
	}
	return description
}

// Close stops the nodes, and removes the directory if it was temporary.
func (d *Devnet) Close() error {
	err := d.closeMembers()
	if err != nil && !d.dir.disposable {
		return err // a node may still hold its directory, and Close may be called again
	}
	return errors.CombineErrors(err, d.dir.close())
}

func (d *Devnet) closeMembers() error {
	d.end(errClosed)
	d.turn <- struct{}{} // whatever holds the turn ends with d.life
	defer func() { <-d.turn }()
	d.background.Wait()
	// Whoever is still using a node finishes first, and later callers see that the devnet has ended.
	d.roster.Lock()
	members := d.members
	d.roster.Unlock()
	defer d.releasePorts()
	// All at once, so that none sees the others leave and starts to redial.
	return eachAtOnce(members, (*member).close)
}

// eachAtOnce calls work for every item concurrently, and returns the error of the first item that has one.
func eachAtOnce[Item any](items []Item, work func(Item) error) error {
	failures := make([]error, len(items))
	var working sync.WaitGroup
	for i, item := range items {
		working.Go(func() { failures[i] = work(item) })
	}
	working.Wait()
	return cmp.Or(failures...)
}
