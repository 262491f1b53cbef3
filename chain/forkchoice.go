// Fork choice.
//
// The blocks that a node has stored form a tree, whose root is block 0. A head is
// a block that ends a branch. A block's total work is the sum of the difficulties
// from block 1 up to it. The tip is the valid head with the most total work, and
// of equal heads the one that arrived first. The main chain runs from block 0 to
// the tip, and the stored ledger is always the ledger after the tip.
//
// A block is stored only once it has passed every rule that needs no ledger.
// Whether its payments are covered can be checked only against the ledger after
// its parent, so a block on a side branch is stored with that check still to come.
//
// When another head gains more work than the tip, the chain moves there, which is
// a reorg. The fork is the last block that the two branches share. Suppose that
// all the blocks here have the same difficulty, and that b3 has just arrived:
//
//	0 ── f ── a1 ── a2          the tip is a2
//	      └── b1 ── b2 ── b3    the fork is f
//
// The chain disconnects a2 and then a1: each block was stored with the earlier
// value of every account that it changed, so undoing it needs no payload. It then
// connects b1, b2 and b3, applying their payments. If b2 turns out to overspend,
// b2 and b3 are marked invalid and that branch's head becomes b1. The chain then
// chooses again, and returns to a2. Every round either reaches the best head or
// marks a block invalid, so the choosing ends.
//
// Steps gather in a staged update (staging.go), which is committed when it reaches
// about 1 MiB and at the end. A short reorg is therefore one commit. A long one is
// several, each of which leaves the ledger at the tip that it names and lists all
// the heads, so a start after a crash simply chooses again. Readers wait for the
// lock and never see a reorg half done. A reorg keeps only the IDs of its path in
// memory, beside the payloads that were decoded ahead of it (reorgbodies.go).

package chain

import (
	"slices"

	"github.com/cockroachdb/errors"
)

// maxHeads bounds the branches that are remembered. The blocks of a forgotten
// one stay in the store, and it is remembered again if it grows.
const maxHeads = 32

// view is the tip and the heads of all the remembered branches.
type view struct {
	tip   Entry
	heads []Entry // of every branch, the tip's too, in the order that they arrived
}

// best returns the head with the most work, and on a tie the one that arrived first.
func (v view) best() Entry {
	best := v.heads[0]
	for _, head := range v.heads[1:] {
		if head.HeavierThan(best.State) {
			best = head
		}
	}
	return best
}

// replaceHead adds head, and removes old if that is a head. If there are then too
// many, it forgets the one with the least work.
func (v *view) replaceHead(old Hash, head Entry) {
	v.heads = append(slices.DeleteFunc(slices.Clone(v.heads), func(e Entry) bool { return e.ID == old }), head)
	if len(v.heads) > maxHeads {
		lightest := 0
		for i, e := range v.heads {
			if !e.HeavierThan(v.heads[lightest].State) {
				lightest = i
			}
		}
		v.heads = slices.Delete(v.heads, lightest, lightest+1)
	}
}

// mover adds blocks and moves the tip, under the chain's lock. It works on its own
// copy of the view, which becomes the chain's at each commit.
type mover struct {
	view
	chain *Chain
	store staging
	added []Entry
	news  ledgerNews
}

func (c *Chain) newMover() *mover {
	return &mover{view: c.view, chain: c, store: staging{Store: c.store, accounts: c.account, pending: newUpdate()}, news: newLedgerNews()}
}

// reserve makes room in the pending update for one more step, by committing it if it is full.
func (m *mover) reserve(weight int) error {
	if m.store.weight+weight > commitWeight {
		if err := m.commit(); err != nil {
			return err
		}
	}
	m.store.weight += weight
	return nil
}

func (m *mover) commit() error {
	if m.store.weight == 0 {
		return nil
	}
	update := m.store.pending
	update.Heads.Tip = m.tip.ID
	for _, head := range m.heads {
		if head.ID != m.tip.ID {
			update.Heads.Sides = append(update.Heads.Sides, head.ID)
		}
	}
	if err := m.store.Commit(update); err != nil {
		m.chain.accounts.Purge() // the update may have been written all the same
		return err
	}
	for address, account := range update.Accounts {
		m.chain.accounts.Add(address, account)
		if m.chain.pool.HasSender(address) {
			m.news.senders[address] = account
		}
	}
	m.store.pending, m.store.weight = newUpdate(), 0
	m.chain.view = m.view
	return nil
}

// add takes a block that has passed every rule but the ledger's.
func (m *mover) add(proven Proven, b body) error {
	h := proven.state.Header
	state, err := m.stateAfter(proven)
	if err != nil {
		return err
	}
	if err := checkNew(&m.store, state.ID); err != nil {
		return err
	}

	entry := Entry{State: state, Transactions: uint32(len(b.txs)), PlainSize: uint32(b.size), PayloadSize: uint32(len(b.payload))}
	weight := keepWeight(b)
	extendsTip := h.Parent == m.tip.ID
	if extendsTip {
		weight += connectWeight(b) // so that the block and its effect share a commit
	}
	if err := m.reserve(weight); err != nil {
		return err
	}
	if extendsTip {
		if err := m.connect(entry, b); err != nil {
			return err
		}
	}
	m.store.pending.Entries[entry.ID] = entry
	if len(b.txs) > 0 {
		m.store.pending.Payloads[entry.ID] = b.payload
		m.chain.bodies.Add(entry.ID, b)
	}
	m.replaceHead(h.Parent, entry)
	if err := m.settle(); err != nil {
		return err
	}
	m.added = append(m.added, entry)
	return nil
}

// stateAfter returns the state after a proven header, as its stored parent gives
// it. The caller of [Chain.Prove] chose the parent state, and may have made it up.
// The header's rules are checked again only if that state differs from the stored one.
func (m *mover) stateAfter(proven Proven) (State, error) {
	h := proven.state.Header
	parent, err := validParent(&m.store, h)
	if err == nil && parent.ParentTime != proven.grandparentTime {
		err = m.chain.network.checkChild(parent, h)
	}
	if err != nil {
		return State{}, err
	}
	return parent.Next(h), nil
}

// settle moves the tip to the best valid head. If a better one proved invalid
// on the way, it returns the reason.
func (m *mover) settle() error {
	var refusal error
	for best := m.best(); best.ID != m.tip.ID; best = m.best() {
		if err := m.moveTo(best); errors.Is(err, ErrInvalid) {
			refusal = err
		} else if err != nil {
			return err
		}
	}
	return refusal
}

// moveTo makes head the tip, or else marks the invalid part of its branch.
func (m *mover) moveTo(head Entry) error {
	var path []Hash // from the head down to just above the fork
	valid := 0      // path[valid:] is not known to be invalid
	fork, err := findFork(&m.store, m.tip, head, func(e Entry) {
		if path = append(path, e.ID); e.Invalid {
			valid = len(path)
		}
	})
	if err != nil {
		return err
	}
	if valid > 0 {
		return m.condemn(path[:valid], ErrInvalidAncestor)
	}
	for m.tip.ID != fork.ID {
		if err := m.disconnect(); err != nil {
			return err
		}
	}
	for i, id := range slices.Backward(path) {
		entry, err := required(m.store.Entry(id))
		if err != nil {
			return err
		}
		b, err := m.chain.bodyInMove(&m.store, entry)
		if err != nil {
			return err
		}
		if err := m.reserve(connectWeight(b)); err != nil {
			return err
		}
		if err := m.connect(entry, b); errors.Is(err, ErrInvalid) && i > 0 {
			return m.condemn(path[:i+1], because(ErrInvalidAncestor, "%v", inBlock(err, entry.Header.Height, id)))
		} else if errors.Is(err, ErrInvalid) {
			return m.condemn(path[:1], err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// condemn marks blocks invalid, from a head downwards, so that their branch ends below them.
func (m *mover) condemn(blocks []Hash, reason error) error {
	var lowest Entry
	for _, id := range blocks {
		if err := m.reserve(entryWeight); err != nil {
			return err
		}
		var err error
		if lowest, err = required(m.store.Entry(id)); err != nil {
			return err
		}
		lowest.Invalid = true
		m.store.pending.Entries[id] = lowest
	}
	parent, err := required(m.store.Entry(lowest.Header.Parent))
	if err != nil {
		return err
	}
	if slices.ContainsFunc(m.heads, func(e Entry) bool { return e.ID == parent.ID }) {
		m.heads = slices.DeleteFunc(slices.Clone(m.heads), func(e Entry) bool { return e.ID == blocks[0] })
	} else {
		m.replaceHead(blocks[0], parent)
	}
	return reason
}

// connect applies a child of the tip, for which room has been reserved.
func (m *mover) connect(entry Entry, b body) error {
	changes, err := m.chain.network.apply(m.store.Account, entry.Header, b.txs)
	if err != nil {
		return err
	}
	update := m.store.pending
	update.Changes[entry.ID] = changes
	for _, change := range changes {
		update.Accounts[change.Address] = change.After
	}
	if len(update.Locations) == 0 {
		update.Locations = make(map[Hash]Location, len(b.ids)) // a full block would outgrow a map many times
	}
	for i, tx := range b.ids {
		update.Locations[tx] = Location{Block: entry.ID, Index: uint32(i)}
	}
	update.Heights[entry.Header.Height] = entry.ID
	m.tip = entry
	m.news.noteMined(b, m.chain.pool)
	return nil
}

// disconnect undoes the tip.
func (m *mover) disconnect() error {
	changes, err := required(m.store.Changes(m.tip.ID))
	if err != nil {
		return err
	}
	parent, err := required(m.store.Entry(m.tip.Header.Parent))
	if err != nil {
		return err
	}
	if err := m.reserve(len(changes) * recordWeight); err != nil {
		return err
	}
	for _, change := range changes {
		m.store.pending.Accounts[change.Address] = change.Before
	}
	m.tip = parent
	return nil
}

// findFork walks down from a block to the chain that ends at tip, visiting each
// block on the way, and returns the first one that is on it.
func findFork(store Store, tip, from Entry, visit func(Entry)) (Entry, error) {
	for {
		if main, err := onChain(store, tip, from); err != nil || main {
			return from, err
		}
		visit(from)
		var err error
		if from, err = required(store.Entry(from.Header.Parent)); err != nil {
			return Entry{}, err
		}
	}
}

// onChain reports whether a block is the store's tip or one of its ancestors.
func onChain(store Store, tip, block Entry) (bool, error) {
	if block.Header.Height >= tip.Header.Height {
		return block.ID == tip.ID, nil
	}
	id, err := required(store.BlockAt(block.Header.Height))
	return id == block.ID, err
}
