package chain_test

import (
	"slices"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/store"
)

func TestRewindForgetsBlocksAndCanReturnToThem(t *testing.T) {
	t.Parallel()
	network, dir := chaintest.Network(t), t.TempDir()
	s, err := store.Open(dir, store.Options{Network: network})
	check(t, err)
	defer func() { check(t, s.Close()) }()
	var changes []chain.Change
	c, err := chain.Open(network, s, func(change chain.Change) { changes = append(changes, change) })
	check(t, err)

	main := chaintest.NewBranch(network)
	submit(t, c, main.Mine())
	early, payment, other := main, chaintest.Pay(network, alice, bob.Address(), 5, 0), chaintest.Pay(network, bob, alice.Address(), 9, 0)
	paid := main.Mine(payment)
	submit(t, c, paid)
	// There are more side branches than the chain remembers, and more blocks than one commit takes.
	for range 40 {
		side := main
		submit(t, c, side.Mine())
	}
	check(t, chaintest.Feed(c, main.MineEmpty(2100)...))

	check(t, c.Rewind(early.Tip.ID, []chain.Transaction{other}))
	if last := changes[len(changes)-1]; c.Tip().ID != early.Tip.ID || last.Depth() != 2101 || last.Tip.ID != early.Tip.ID {
		t.Fatalf("the tip is at height %d, after a change of depth %d", c.Tip().Header.Height, last.Depth())
	}
	if got := standing(t, c, alice); got.Balance != chaintest.Funds || got.NextSequence != 0 || !slices.Equal(c.Pending(), []chain.Hash{other.ID()}) {
		t.Fatalf("Alice has %+v, and %d transactions are pending", got, c.PendingCount())
	}
	_, err = c.Transaction(payment.ID())
	expect(t, "a forgotten transaction", err, chain.ErrNotFound)
	later := main
	_, err = c.Submit(later.Mine(), now)
	expect(t, "a child of a forgotten block", err, chain.ErrOrphan)
	audit(t, s)

	// The rewind survives a restart, and a forgotten block is new when it comes again.
	check(t, s.Close())
	s, err = store.Open(dir, store.Options{})
	check(t, err)
	c, err = chain.Open(network, s, nil)
	check(t, err)
	if branches, err := c.Branches(); err != nil || len(branches) > 0 || c.Tip().ID != early.Tip.ID || !c.IsPending(other.ID()) {
		t.Fatalf("it reopened at height %d, with %d branches: %v", c.Tip().Header.Height, len(branches), err)
	}
	submit(t, c, paid)

	check(t, c.Rewind(main.Tip.ID, nil))
	if placed, err := c.Transaction(payment.ID()); err != nil || placed.Confirmations != 2101 || c.PendingCount() != 0 {
		t.Fatalf("the payment has %d confirmations: %v", placed.Confirmations, err)
	}
	audit(t, s)
	expect(t, "an unknown block", c.Rewind(chain.Hash{1}, nil), chain.ErrNotFound)
}
