package devnet

import (
	"context"
	"slices"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/p2p"
)

// Partition splits the devnet into groups of node numbers that cannot reach each
// other. Nodes that no group names form one more. An outside node that is
// connected to two groups bridges them.
func (d *Devnet) Partition(groups ...[]int) error { return d.partition(context.Background(), groups) }

func (d *Devnet) partition(ctx context.Context, groups [][]int) error {
	var named []int
	for _, group := range groups {
		if len(group) == 0 {
			return refusal(api.CodeBadRequest, "Put at least one node in each group.", "a group names no node")
		}
		for _, node := range group {
			if _, err := d.member(node); err != nil {
				return err
			}
			if slices.Contains(named, node) {
				return refusal(api.CodeBadRequest, "Put each node in one group.", "node %d is named twice", node)
			}
			named = append(named, node)
		}
	}
	if len(groups) == 0 || len(groups[0]) == len(d.members) {
		return refusal(api.CodeBadRequest, "Name them like 0,1 2.", "a partition needs at least two groups")
	}
	return d.operate(ctx, func(ctx context.Context) error {
		d.locked(func() {
			d.groups = d.completeGroups(groups)
			d.history.apart, d.history.splitAt = d.groups, time.Now()
		})
		// Nodes of different old groups may share a new one.
		if err := d.reconnect(ctx); err != nil {
			return err
		}
		return d.settleAll(ctx)
	})
}

// completeGroups sorts each group, and adds one for the nodes that none names.
func (d *Devnet) completeGroups(named [][]int) (groups [][]int) {
	for _, group := range named {
		groups = append(groups, slices.Sorted(slices.Values(group)))
	}
	var rest []int
	for i := range d.members {
		if groupOf(groups, i) == nil {
			rest = append(rest, i)
		}
	}
	if rest != nil {
		groups = append(groups, rest)
	}
	return groups
}

func groupOf(groups [][]int, node int) []int {
	for _, group := range groups {
		if slices.Contains(group, node) {
			return group
		}
	}
	return nil
}

// Heal rejoins the devnet, lets in the outside peers that a revert cut off, and
// waits until the running nodes agree. If two sides have exactly equal work, each
// keeps its own tip until the next block; in auto mode, Heal mines that block.
func (d *Devnet) Heal(ctx context.Context) (healed api.Healed, err error) {
	err = d.operate(ctx, func(ctx context.Context) error {
		d.locked(func() { d.groups, d.outsiders, d.history.deepest = d.completeGroups(nil), nil, 0 })
		if err := d.reconnect(ctx); err != nil {
			return err
		}
		if err := d.settleAll(ctx); err != nil {
			return err
		}
		first, running := d.members[0], d.running()
		if len(running) > 0 {
			first = running[0]
		}
		tied := func() bool {
			return slices.ContainsFunc(running, func(m *member) bool {
				tip, other := m.chain().Tip(), first.chain().Tip()
				return tip.ID != other.ID && tip.TotalWork.Cmp(other.TotalWork) == 0
			})
		}
		if tied() && d.modeIs(api.MiningAuto) {
			if _, err := d.mineOne(ctx, first); err != nil {
				return err
			}
			if err := d.settleAll(ctx); err != nil {
				return err
			}
		}
		healed.Tied = tied()
		d.locked(func() {
			tip := d.tips[first.index]
			healed.Depth, healed.Height, healed.Tip = d.history.deepest, tip.Header.Height, tip.ID
			d.history.apart = nil
		})
		return nil
	})
	return healed, err
}

// reachableFrom returns the running nodes in a node's group, which includes that node.
func (d *Devnet) reachableFrom(m *member) []*member {
	d.mu.Lock()
	defer d.mu.Unlock()
	group := groupOf(d.groups, m.index)
	return slices.DeleteFunc(d.running(), func(other *member) bool { return !slices.Contains(group, other.index) })
}

// runningGroups returns the groups without their stopped nodes. None is empty.
func (d *Devnet) runningGroups() (groups [][]*member) {
	for _, m := range d.running() {
		if group := d.reachableFrom(m); group[0] == m {
			groups = append(groups, group)
		}
	}
	return groups
}

// refusedBy returns the IDs of the peers that a node must not talk to. It is called with d.mu held.
func (d *Devnet) refusedBy(m *member) []string {
	refused, group := slices.Clone(d.outsiders), groupOf(d.groups, m.index)
	for _, other := range d.members {
		if other != m && other.peerID != "" && (d.isolated || other.stopped || !slices.Contains(group, other.index)) {
			refused = append(refused, other.peerID)
		}
	}
	return refused
}

// applyCuts tells each running node whom to refuse. A node dials the nodes before
// it, so those are told first and are ready for it.
func (d *Devnet) applyCuts() error {
	for _, m := range d.running() {
		var refused []string
		d.locked(func() { refused = d.refusedBy(m) })
		if err := m.node.Host().CutOff(refused...); err != nil {
			return err
		}
	}
	return nil
}

// reconnect makes the connections match the groups, and waits until they do.
func (d *Devnet) reconnect(ctx context.Context) error {
	defer d.links.hurry(handshakeDelay)()
	d.locked(func() { d.isolated = false })
	if err := d.applyCuts(); err != nil {
		return err
	}
	return d.awaitConnections(ctx)
}

// awaitConnections waits until each running node exchanges gossip with the
// running nodes of its group, and is connected to no other node of the devnet.
func (d *Devnet) awaitConnections(ctx context.Context) error {
	return d.awaitUnlessStalled(ctx, "the nodes to connect", func() bool {
		for _, m := range d.running() {
			host, group := m.node.Host(), d.reachableFrom(m)
			peers := host.Peers()
			for _, other := range d.members {
				wanted := other != m && slices.Contains(group, other)
				connected := slices.ContainsFunc(peers, func(p p2p.Peer) bool { return p.ID == other.peerID })
				if connected != wanted || wanted && !host.Relaying(other.peerID) {
					return false
				}
			}
		}
		return true
	})
}

// offline closes every running node's host, runs work, and reconnects the nodes
// with new hosts. No message is in flight during the work, and the new hosts
// remember none from before it, so a repeated transaction or block spreads again.
// A failure of the work leaves the nodes in different states, so it ends the devnet.
func (d *Devnet) offline(ctx context.Context, work func() error) error {
	d.noteOutsiders()
	d.locked(func() { d.isolated = true })
	running := d.running()
	err := d.applyCuts() // or they would see each other leave, and warn of it
	if err == nil {
		err = eachAtOnce(running, func(m *member) error { return m.node.Host().Close() })
	}
	if err == nil {
		err = work()
	}
	if err == nil {
		err = eachAtOnce(running, func(m *member) error { return errors.Wrapf(m.node.RestartHost(), "node %d", m.index) })
	}
	if err != nil {
		d.end(err)
		return err
	}
	defer d.links.hurry(0)() // the new connections stand in for ones that were already open
	return d.reconnect(ctx)
}
