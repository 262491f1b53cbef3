package chain

import (
	"cmp"
	"slices"

	"github.com/cockroachdb/errors"
)

// shelvingStore is a [Store] that can put blocks on a shelf. Lookups do not find
// a shelved block, so the chain treats it as new if it arrives again.
type shelvingStore interface {
	// ShelveSides shelves every block that is not on the main chain.
	ShelveSides() error
	// Unshelve brings back a block and its ancestors, if they are shelved.
	Unshelve(block Hash) error
	IsShelved(block Hash) bool
}

// CanRewind reports whether [Chain.Rewind] can make a block the tip.
func (c *Chain) CanRewind(tip Hash) bool {
	store, ok := c.store.(shelvingStore)
	if !ok {
		return false
	}
	entry, err := c.store.Entry(tip)
	return err == nil && !entry.Invalid || store.IsShelved(tip)
}

// Rewind makes a block the tip whatever its work, forgets every block that is not
// one of its ancestors, and replaces the mempool. The block must be one that this
// chain has verified before; an earlier rewind may have forgotten it since. The
// listener hears of the change as of a reorg.
//
// It is for a devnet's snapshots. It changes no rule: a peer that still has a
// heavier branch brings it back. If a crash interrupts it, the chain opens at a
// valid tip, and calling Rewind again finishes the job.
func (c *Chain) Rewind(tip Hash, pending []Transaction) error {
	store, ok := c.store.(shelvingStore)
	if !ok || !c.CanRewind(tip) {
		return errors.Newf("cannot rewind: block %v %w", tip, ErrNotFound)
	}
	c.moving.Lock()
	defer c.moving.Unlock()
	change := c.rewindLocked(store, tip, pending)
	change.Fault = cmp.Or(change.Fault, c.savePool(true))
	if c.listener != nil && (change.Tip.ID != change.OldTip.ID || change.Fault != nil) {
		c.listener(change)
	}
	return change.Fault
}

func (c *Chain) rewindLocked(store shelvingStore, tip Hash, pending []Transaction) (change Change) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change.OldTip, change.Fork = c.view.tip, c.view.tip
	err := store.Unshelve(tip)
	if err == nil {
		err = c.forceTip(tip, &change)
	}
	if change.Tip = c.view.tip; change.Tip.ID != change.OldTip.ID {
		signal(&c.tipChanged)
	}
	if err == nil {
		err = cmp.Or(store.ShelveSides(), c.replacePending(pending))
	}
	change.Fault = err
	return change
}

// forceTip moves the ledger to a stored block and makes it the only head. It notes the path in change.
func (c *Chain) forceTip(tip Hash, change *Change) error {
	target, err := required(c.store.Entry(tip))
	if err != nil {
		return err
	}
	var path []Entry
	fork, err := findFork(c.store, c.view.tip, target, func(e Entry) { path = append(path, e) })
	if err != nil {
		return err
	}
	m := c.newMover()
	m.heads = []Entry{target}
	if err := m.moveTo(target); err != nil {
		return err
	}
	// The list of heads must be committed even if the tip has not moved.
	if err := m.reserve(recordWeight); err != nil {
		return err
	}
	if err := m.commit(); err != nil {
		return err
	}
	slices.Reverse(path)
	change.Fork, change.Added = fork, path
	return nil
}

// wasRewound reports whether a rewind has shelved one of an earlier view's heads.
// A reader that holds no lock then finds blocks missing, which is not damage.
func (c *Chain) wasRewound(earlier view) bool {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return slices.ContainsFunc(earlier.heads, func(head Entry) bool {
		_, err := c.store.Entry(head.ID)
		return errors.Is(err, ErrNotFound) && !slices.ContainsFunc(c.view.heads, func(e Entry) bool { return e.ID == head.ID })
	})
}
