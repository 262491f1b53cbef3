package chain

import (
	"math/big"
	"time"

	"github.com/cockroachdb/errors"
)

const (
	// A block that arrives alone and does not become the tip is kept only if its branch is
	// within rivalDepth blocks' work of the tip and it cost at least 1/rivalShare
	// of the tip's difficulty. So filling a disk costs about as much as mining.
	rivalDepth = 32
	rivalShare = 4
)

// Screen applies the cheap checks to a block that arrives alone. Call it before
// doing any expensive work on a block that a peer sent.
func (c *Chain) Screen(h Header, now time.Time) error {
	_, err := c.screen(h, now)
	return inBlock(err, h.Height, h.ID())
}

// screen returns the header as it will be proven once its proof has been verified.
func (c *Chain) screen(h Header, now time.Time) (Proven, error) {
	id := h.ID()
	// The rules give the same answer every time, so a header that Screen passed is not checked again by Submit.
	header, passed := c.screened.Get(id)
	if !passed {
		if err := c.network.checkClaim(h); err != nil {
			return Proven{}, err
		}
	}
	if c.invalid.Contains(id) || c.invalid.Contains(h.Parent) {
		return Proven{}, ErrInvalidAncestor
	}
	if err := checkNew(c.store, id); err != nil {
		return Proven{}, err
	}
	if !passed {
		parent, err := validParent(c.store, h)
		if err == nil {
			err = c.network.checkChild(parent, h)
		}
		if err != nil {
			return Proven{}, err
		}
		header = Proven{parent.Next(h), parent.ParentTime}
		c.screened.Add(id, header)
	}
	if err := checkClock(h, now); err != nil {
		return Proven{}, err
	}
	return header, c.checkWorthKeeping(header.state)
}

// checkNew refuses a block that the store already holds.
func checkNew(store Store, block Hash) error {
	switch known, err := store.Entry(block); {
	case errors.Is(err, ErrNotFound):
		return nil
	case err != nil:
		return err
	case known.Invalid:
		return ErrInvalidAncestor
	default:
		return ErrKnown
	}
}

// validParent returns the state after a header's stored parent, unless that is missing or known to be invalid.
func validParent(store Store, h Header) (State, error) {
	switch parent, err := store.Entry(h.Parent); {
	case errors.Is(err, ErrNotFound):
		return State{}, ErrOrphan
	case err != nil:
		return State{}, err
	case parent.Invalid:
		return State{}, ErrInvalidAncestor
	default:
		return parent.State, nil
	}
}

// checkClock is not a consensus rule: a block that is too early is accepted once the clock has caught up.
func checkClock(h Header, now time.Time) error {
	if h.Time > UnixMilli(now.Add(MaxLead)) {
		return errors.WithHint(errors.Newf("%w (by %v in all)", ErrNotYet, Lead(h.Time, now)),
			"If this lasts, set the clock of this machine or of the miner.")
	}
	return nil
}

// UnixMilli returns a time as headers and the API write it. A time before 1970 becomes 0.
func UnixMilli(t time.Time) uint64 { return uint64(max(t.UnixMilli(), 0)) }

func (c *Chain) checkWorthKeeping(state State) error {
	c.mu.RLock()
	defer c.mu.RUnlock()
	tip := c.view.tip
	if state.HeavierThan(tip.State) {
		return nil
	}
	floor, err := c.entryAt(tip.Header.Height - min(tip.Header.Height, rivalDepth))
	if err != nil {
		return err
	}
	cost := state.Header.Target.Difficulty()
	if floor.HeavierThan(state) || cost.Mul(cost, big.NewInt(rivalShare)).Cmp(tip.Header.Target.Difficulty()) < 0 {
		return ErrTooLittleWork
	}
	return nil
}

// Submit verifies a whole block, its proof and its payload by decode-reencode,
// and adds it. It reports whether the block became the tip; one that did not
// waits on a side branch, and its payments are checked if that branch wins.
func (c *Chain) Submit(block Block, now time.Time) (tip bool, err error) {
	h, id := block.Header, block.Header.ID()
	defer func() { err = inBlock(err, h.Height, id) }()
	header, err := c.screen(h, now)
	if err != nil {
		return false, err
	}
	if err := h.MatchPayload(block.Payload); err != nil {
		return false, err
	}
	if err := c.network.checkProof(h, block.Proof); err != nil {
		return false, err
	}
	b, err := c.checkPayload(h, block.Payload)
	if err == nil {
		tip, err = c.addBlock(header, b)
	}
	return tip, c.rememberIfInvalid(id, err)
}

// addBlock adds a block that has passed every rule but the ledger's, and reports whether it became the tip.
func (c *Chain) addBlock(header Proven, b body) (tip bool, err error) {
	err = c.addBlocks([]Proven{header}, []body{b}, func(m *mover, _ int, err error) error {
		tip = m.tip.ID == header.state.ID
		return err
	})
	return tip && err == nil, err
}

// rememberIfInvalid notes a block whose own body broke a rule, and returns err.
func (c *Chain) rememberIfInvalid(block Hash, err error) error {
	if errors.Is(err, ErrInvalid) && !errors.Is(err, ErrPayloadMismatch) {
		c.invalid.Add(block, struct{}{})
	}
	return err
}
