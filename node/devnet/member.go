package devnet

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/netip"
	"net/url"
	"slices"
	"strconv"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/node/internal/server"
	"github.com/agnode/agnode/store"
)

// member is one place in the devnet. Its ports and identity outlive the node that fills it.
type member struct {
	index int
	dir   string

	// These are guarded by Devnet.mu until the first start has set them, and are fixed afterwards.
	addresses
	rewardTo chain.Address
	client   *client.Client

	// These are guarded by Devnet.roster. Writing stopped needs Devnet.mu as well, so either lock may read it.
	node    *node.Node
	server  *server.Server
	stopped bool

	standIn       io.Closer // serves the devnet's routes while the node is stopped, or is nil
	countedMining bool      // whether the node's status counts the devnet's miner; guarded by Devnet.mu
}

func (m *member) chain() *chain.Chain { return m.node.Chain() }

// startMembers starts all the nodes at once. They do not connect yet.
func (d *Devnet) startMembers() error {
	d.isolated = true
	for i := range d.config.Nodes {
		d.members = append(d.members, &member{index: i, dir: d.dir.file(nodeName(i)), addresses: d.firstAddresses(i, d.reservePort), stopped: true})
	}
	d.groups = d.completeGroups(nil)
	err := eachAtOnce(d.members, func(m *member) (err error) {
		if err := d.startMember(m); err != nil {
			return withDevnetHints(err)
		}
		status, nodeURL := m.node.Status(), m.node.URL()
		parsed, err := url.Parse(nodeURL)
		if err != nil {
			return err
		}
		port, _ := strconv.ParseUint(parsed.Port(), 10, 16) // the node wrote it
		bound, err := d.boundAddresses(status.PeerID, status.Addrs)
		if err != nil {
			return err
		}
		bound.url, bound.api = nodeURL, netip.AddrPortFrom(d.ip, uint16(port)).String()
		d.locked(func() { m.addresses, m.rewardTo = bound, status.RewardTo })
		m.client, err = client.New(nodeURL, d.config.Token)
		return err
	})
	if err != nil {
		return err
	}
	for i, m := range d.members {
		for _, earlier := range d.members[:i] {
			if err := m.node.Host().AddPeer(earlier.innerAddr); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *Devnet) startMember(m *member) error {
	control := &control{Devnet: d, self: m}
	n, err := node.Start(node.Config{
		Dir: m.dir, Network: d.network, Devnet: control,
		API: m.api, APIHosts: d.apiHosts(), CORS: d.config.CORS, Token: d.config.Token,
		Logger:   d.config.Logger.With("node", m.index),
		OnChange: func(change chain.Change) { d.changed(m.index, change) },
	})
	if err != nil {
		return err
	}
	d.excluding.Lock()
	defer d.excluding.Unlock()
	d.roster.Lock()
	d.locked(func() {
		m.node, m.server, m.stopped, m.countedMining = n, control.server, false, false
		d.tips[m.index] = n.Chain().Tip()
	})
	d.roster.Unlock()
	d.showMining()
	d.background.Go(func() { d.watch(m, n) })
	return n.Chain().Exclude(d.saved.Dropped)
}

// watch wakes the miner whenever a node's tip or mempool changes, and ends the
// devnet if the node stops by itself, as when its disk is full.
func (d *Devnet) watch(m *member, n *node.Node) {
	for {
		tipChanged, poolChanged := n.Chain().Watch()
		nudge(d.wakeMiner)
		select {
		case <-tipChanged:
		case <-poolChanged:
		case <-d.life.Done():
			return
		case <-n.Done():
			d.roster.RLock()
			defer d.roster.RUnlock()
			if m.node == n && !m.stopped {
				d.end(errors.Wrapf(n.Err(), "node %d", m.index))
			}
			return
		}
	}
}

func (d *Devnet) changed(i int, change chain.Change) {
	// The listener goes first, so that it has heard of a change before any wait for that change ends.
	if d.config.OnChange != nil {
		d.notifying.Lock()
		defer d.notifying.Unlock()
		d.config.OnChange(i, change)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.tips[i] = change.Tip
	d.history.note(i, change)
}

func (m *member) close() error {
	if m.client != nil {
		m.client.Close()
	}
	m.closeStandIn()
	if m.node == nil {
		return nil
	}
	return m.node.Close()
}

func (m *member) closeStandIn() {
	if m.standIn != nil {
		m.standIn.Close()
		m.standIn = nil
	}
}

// member returns node i's place, or an error if the devnet has no such node.
func (d *Devnet) member(i int) (*member, error) {
	if i < 0 || i >= len(d.members) {
		return nil, refusal(api.CodeBadRequest, fmt.Sprintf("The nodes are 0 to %d.", len(d.members)-1), "there is no node %d", i)
	}
	return d.members[i], nil
}

// runningMember is like member, but also refuses a node that is stopped.
func (d *Devnet) runningMember(i int) (*member, error) {
	m, err := d.member(i)
	if err == nil && m.stopped {
		return nil, refusal(api.CodeBadRequest, fmt.Sprintf("Start it with `agnode devnet start %d`.", i), "node %d is stopped", i)
	}
	return m, err
}

func (d *Devnet) running() []*member {
	return slices.DeleteFunc(slices.Clone(d.members), func(m *member) bool { return m.stopped })
}

// StopNode shuts node i down and releases its directory. It returns once the
// other nodes have lost their connections to it. The port of node 0 goes on
// serving the /v1/devnet routes, and no others, so that a client which knows
// only that node can start it again.
func (d *Devnet) StopNode(ctx context.Context, i int) error { return d.stopNode(ctx, i, i == 0) }

func (d *Devnet) stopNode(ctx context.Context, i int, keepRoutes bool) error {
	return d.operate(ctx, func(ctx context.Context) error {
		m, err := d.runningMember(i)
		if err != nil {
			return err
		}
		d.noteOutsiders()
		d.roster.Lock()
		d.locked(func() { m.stopped = true })
		d.roster.Unlock()
		// The others are told first, or they would redial it and warn that it is gone.
		if err := cmp.Or(d.applyCuts(), m.close()); err != nil {
			err = errors.Wrapf(err, "stopping node %d", i)
			d.end(err)
			return err
		}
		if keepRoutes {
			if err := d.openStandIn(m); err != nil {
				return err
			}
		}
		return d.awaitConnections(ctx)
	})
}

func (d *Devnet) openStandIn(m *member) (err error) {
	access := server.Access{Token: d.config.Token, Hosts: d.apiHosts(), Origins: d.config.CORS}
	m.standIn, err = server.StandIn(m.api, &control{Devnet: d, self: m}, access, d.config.Logger)
	return errors.Wrapf(err, "node %d has stopped, but its port cannot serve the devnet's routes", m.index)
}

// StartNode starts a stopped node again, with the same ports, identity and data.
// It returns once the node has caught up with the nodes that it can reach.
func (d *Devnet) StartNode(ctx context.Context, i int) error {
	return d.operate(ctx, func(ctx context.Context) error {
		m, err := d.member(i)
		if err != nil {
			return err
		} else if !m.stopped {
			return refusal(api.CodeBadRequest, fmt.Sprintf("To restart it, first run `agnode devnet stop %d`.", i), "node %d is already running", i)
		}
		hadStandIn := m.standIn != nil
		m.closeStandIn()
		if err := d.startMember(m); err != nil {
			// The node's own hints name flags, which cannot help in a running devnet.
			err = refusal(api.CodeBusy, "It needs its directory and its ports back. Stop whatever uses them, and try again.", "cannot start node %d: %v", i, err)
			if hadStandIn && m.stopped {
				err = errors.CombineErrors(err, d.openStandIn(m))
			}
			return err
		}
		if err := d.reconnect(ctx); err != nil {
			return err
		}
		return d.settleAll(ctx)
	})
}

// withChain calls use with a node's chain. For a stopped node it opens the directory meanwhile.
func (d *Devnet) withChain(m *member, use func(*chain.Chain) error) (err error) {
	defer func() { err = errors.Wrapf(err, "node %d", m.index) }()
	if !m.stopped {
		return use(m.chain())
	}
	s, err := store.Open(m.dir, store.Options{Network: d.network, Logger: d.config.Logger})
	if err != nil {
		return err
	}
	defer func() { err = errors.CombineErrors(err, s.Close()) }()
	c, err := chain.Open(d.network, s, nil)
	if err != nil {
		return err
	}
	return use(c)
}
