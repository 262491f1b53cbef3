package devnet

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/store"
)

// Snapshot saves every node's tip and mempool under a name, replacing any
// snapshot of that name. It copies no blocks: a revert keeps the blocks that it
// removes on a shelf in each node's store, where a later revert finds them.
func (d *Devnet) Snapshot(ctx context.Context, name string) (taken api.Snapshot, err error) {
	if err := checkSnapshotName(name); err != nil {
		return taken, err
	}
	err = d.operate(ctx, func(ctx context.Context) error {
		if err := d.minePendingIfInstant(ctx); err != nil {
			return err
		}
		if err := d.settleAll(ctx); err != nil {
			return err
		}
		s, err := d.capture(name)
		if err != nil {
			return err
		}
		if err := d.writeSnapshot(s); err != nil {
			return err
		}
		taken = s.Snapshot
		d.locked(func() {
			d.snapshots = append(slices.DeleteFunc(d.snapshots, func(old api.Snapshot) bool { return old.Name == name }), taken)
		})
		return nil
	})
	return taken, err
}

func (d *Devnet) capture(name string) (snapshot, error) {
	s := snapshot{Version: formatVersion, Genesis: d.network.ID(), Transactions: map[chain.Hash]chain.Transaction{}}
	d.excluding.Lock()
	s.Dropped = d.saved.Dropped
	d.excluding.Unlock()
	var best chain.Entry
	// Stopped nodes come last, so that a running node's figures describe the snapshot when the work is equal.
	members := slices.Concat(d.running(), slices.DeleteFunc(slices.Clone(d.members), func(m *member) bool { return !m.stopped }))
	s.Nodes = make([]nodeState, len(members))
	for _, m := range members {
		var tip chain.Entry
		var pending []chain.PendingTransaction
		err := d.withChain(m, func(c *chain.Chain) error {
			// An outside miner can move the tip between the two reads.
			for tip.TotalWork == nil || tip.ID != c.Tip().ID {
				tip = c.Tip()
				pending, _ = c.PendingSince(0)
			}
			return nil
		})
		if err != nil {
			return s, explainBusy(err)
		}
		state := nodeState{Tip: tip.ID, Mempool: []chain.Hash{}}
		for _, p := range pending {
			state.Mempool, s.Transactions[p.ID] = append(state.Mempool, p.ID), p.Transaction
		}
		if s.Nodes[m.index] = state; best.TotalWork == nil || tip.HeavierThan(best.State) {
			best = tip
			s.Snapshot = api.Snapshot{Name: name, Time: uint64(time.Now().UnixMilli()), Height: tip.Header.Height, Tip: tip.ID, Mempool: len(pending)}
		}
	}
	return s, nil
}

// explainBusy words the error for a stopped node whose directory another process has opened.
func explainBusy(err error) error {
	if errors.Is(err, store.ErrInUse) {
		return refusal(api.CodeBusy, "Stop whatever uses the stopped node's directory, and try again.", "%v", err)
	}
	return err
}

// Revert returns every node, running or stopped, to the tip, ledger and mempool
// that it had in a snapshot. The nodes forget all other blocks. The mining mode,
// the links, the partition and which nodes are stopped stay as they are.
//
// An outside peer would hand the forgotten blocks back, and consensus would make
// the nodes accept them. Revert therefore cuts off the outside peers until
// [Devnet.Heal].
//
// If the process is killed during a revert, the next start finishes it.
func (d *Devnet) Revert(ctx context.Context, name string) (reverted api.Reverted, err error) {
	if err := checkSnapshotName(name); err != nil {
		return reverted, err
	}
	err = d.operate(ctx, func(ctx context.Context) error {
		s, err := d.readSnapshot(name)
		if err != nil {
			return err
		}
		if err := d.checkRestorable(s, d.members); err != nil {
			return err
		}
		// From this write on, the revert happens in full: now, or else at the next start.
		d.excluding.Lock()
		err = d.save(savedState{Reverting: name, Dropped: d.saved.Dropped})
		d.excluding.Unlock()
		if err != nil {
			return err
		}
		reverted = api.Reverted{Snapshot: s.Snapshot, CutOff: d.cutOffOutsiders()}
		if err := d.offline(ctx, func() error { return d.restore(s, d.members) }); err != nil {
			return err
		}
		return d.settleAll(ctx)
	})
	return reverted, err
}

// checkRestorable makes sure that a revert can open every node, and that one of them has the snapshot's blocks.
func (d *Devnet) checkRestorable(s snapshot, members []*member) error {
	found := false
	for _, m := range members {
		err := d.withChain(m, func(c *chain.Chain) error {
			found = found || c.CanRewind(s.Tip)
			return nil
		})
		if err != nil {
			return explainBusy(err)
		}
	}
	if !found {
		return refusal(api.CodeNotFound, "A snapshot needs the nodes' directories that it was taken with.",
			"no node has block %v of the snapshot %q", s.Tip, s.Name)
	}
	return nil
}

// cutOffOutsiders refuses the outside peers, and returns their IDs. That includes
// those that an earlier operation disconnected, which may be about to redial.
func (d *Devnet) cutOffOutsiders() []string {
	d.noteOutsiders()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.outsiders = slices.Clone(d.met)
	return slices.Clone(d.met)
}

func (d *Devnet) noteOutsiders() {
	for _, m := range d.running() {
		for _, peer := range m.node.Host().Peers() {
			d.locked(func() {
				if !slices.Contains(d.met, peer.ID) && !slices.ContainsFunc(d.members, func(other *member) bool { return other.peerID == peer.ID }) {
					d.met = append(d.met, peer.ID)
				}
			})
		}
	}
}

// restore rewinds the nodes while none is connected, and then records that the revert is over.
// Running it again after an interruption has the same result.
func (d *Devnet) restore(s snapshot, members []*member) error {
	d.excluding.Lock()
	defer d.excluding.Unlock()
	err := eachAtOnce(members, func(m *member) error {
		return d.withChain(m, func(c *chain.Chain) error {
			if err := c.Exclude(s.Dropped); err != nil {
				return err
			}
			if err := c.Rewind(s.stateFor(m.index, c)); err != nil {
				return err
			}
			if m.stopped { // and so has no listener
				d.locked(func() { d.tips[m.index] = c.Tip() })
			}
			return nil
		})
	})
	if err != nil {
		return errors.WithHint(errors.Wrapf(err, "reverting to %q", s.Name), "With --dir, the next start finishes the revert.")
	}
	d.locked(func() { d.history.reorgs = nil })
	return d.save(savedState{Dropped: s.Dropped})
}

// stateFor returns the tip and the mempool that a node returns to. A node that was
// added or emptied since the snapshot takes another's, or else starts from block 0 and syncs.
func (s snapshot) stateFor(node int, c *chain.Chain) (tip chain.Hash, pending []chain.Transaction) {
	candidates := s.Nodes
	if node < len(s.Nodes) {
		candidates = slices.Concat(s.Nodes[node:node+1], s.Nodes)
	}
	i := slices.IndexFunc(candidates, func(state nodeState) bool { return c.CanRewind(state.Tip) })
	if i < 0 {
		return s.Genesis, nil
	}
	for _, id := range candidates[i].Mempool {
		pending = append(pending, s.Transactions[id])
	}
	return candidates[i].Tip, pending
}

// resume reads what an earlier run left in the directory, and finishes its revert if it was killed in one.
func (d *Devnet) resume() (err error) {
	if d.saved, err = d.readState(); err != nil {
		return err
	}
	d.snapshots = d.listSnapshots()
	slices.SortFunc(d.snapshots, func(a, b api.Snapshot) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), strings.Compare(a.Name, b.Name))
	})
	if d.saved.Reverting == "" {
		return nil
	}
	s, err := d.readSnapshot(d.saved.Reverting)
	if err != nil {
		return errors.WithHintf(errors.Newf("cannot finish the revert that the last run began: %v", err),
			"Delete %s to start without finishing it.", d.dir.file(stateFile))
	}
	d.config.Logger.Warn("finishing a revert that was interrupted", "snapshot", s.Name)
	stopped := make([]*member, d.config.Nodes)
	for i := range stopped {
		stopped[i] = &member{index: i, dir: d.dir.file(nodeName(i)), stopped: true}
	}
	return d.restore(s, stopped)
}
