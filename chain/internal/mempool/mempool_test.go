package mempool

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

type (
	testTx   = Tx[struct{}]
	testPool = Pool[struct{}]
)

var rich = Account{Balance: 1 << 40}

func newTestPool(limit Load) *testPool { return New(limit, func(*testTx) {}) }

func payment(sender byte, sequence, fee uint64) *testTx {
	tx := &testTx{Sender: Key{sender}, Sequence: sequence, Fee: fee, Size: 100}
	for i := range tx.ID {
		tx.ID[i] = byte(rand.Uint32())
	}
	return tx
}

func pinned(tx *testTx) *testTx {
	tx.Pinned = true
	return tx
}

func offer(t *testing.T, p *testPool, tx *testTx, account Account, want Verdict) *testTx {
	t.Helper()
	if got := p.Add(tx, account, true).Verdict; got != want {
		t.Fatalf("the verdict is %d, not %d", got, want)
	}
	return tx
}

func holds(t *testing.T, p *testPool, want ...*testTx) {
	t.Helper()
	if got := p.Ordered(); !slices.Equal(got, want) {
		t.Fatalf("the pool holds %d transactions, which are not the %d expected in their order", len(got), len(want))
	}
}

func TestAFullPoolEvictsStuckAndThenCheapTransactions(t *testing.T) {
	for name, limit := range map[string]Load{"by count": {3, 1 << 20}, "by size": {1000, 300}} {
		t.Run(name, func(t *testing.T) {
			p := newTestPool(limit)
			offer(t, p, payment(1, 1, 1000), rich, Accepted) // behind a gap
			cheap := offer(t, p, payment(2, 0, 1), rich, Accepted)
			a := offer(t, p, payment(3, 0, 2), rich, Accepted)
			b := offer(t, p, payment(4, 0, 2), rich, Accepted)
			holds(t, p, a, b, cheap)
			offer(t, p, payment(5, 0, 1), rich, Full)
			offer(t, p, pinned(payment(5, 0, 1)), rich, Full)
			holds(t, p, a, b, offer(t, p, payment(5, 0, 2), rich, Accepted))
		})
	}
}

func TestPinnedTransactionsAreOutbidButNotEvicted(t *testing.T) {
	p := newTestPool(Load{2, 1 << 20})
	a := offer(t, p, pinned(payment(1, 0, 1)), rich, Accepted)
	b := offer(t, p, pinned(payment(2, 0, 1)), rich, Accepted)
	offer(t, p, pinned(payment(3, 0, 1)), rich, Full)
	offer(t, p, payment(3, 1, 9), rich, Full) // one that is stuck gets no reserve
	c := offer(t, p, pinned(payment(3, 0, 5)), rich, Accepted)
	d := offer(t, p, pinned(payment(4, 0, 9)), rich, Accepted)
	offer(t, p, pinned(payment(5, 0, 99)), rich, Full)
	holds(t, p, d, c, a, b)
}

func TestAPinOutlastsBeingStuck(t *testing.T) {
	p := newTestPool(Load{2, 1 << 20})
	behindGap, unfunded := offer(t, p, pinned(payment(1, 1, 1)), rich, Accepted), pinned(payment(2, 0, 1))
	p.Restore(unfunded, Account{})
	relayed := offer(t, p, payment(3, 0, 0), rich, Accepted)
	holds(t, p, behindGap, unfunded, relayed)
	holds(t, p, unfunded, relayed, offer(t, p, pinned(payment(4, 0, 0)), rich, Accepted))
}

func TestRelayedTransactionsCannotKeepOutThoseThatAReorgReturns(t *testing.T) {
	p := newTestPool(Load{2, 200})
	offer(t, p, payment(1, 0, 9), rich, Accepted)
	offer(t, p, payment(2, 0, 9), rich, Accepted)
	larger := payment(2, 0, 99)
	larger.Size++
	offer(t, p, larger, rich, Full)
	var returned []*testTx
	for sequence := range uint64(4) {
		returned = append(returned, pinned(payment(3, sequence, 0)))
		p.Restore(returned[sequence], rich)
	}
	if p.Restore(pinned(payment(3, 4, 0)), rich) != Full {
		t.Error("the reserve has no limit")
	}
	holds(t, p, returned...)
}

func TestReplacementFees(t *testing.T) {
	for _, c := range []struct {
		fee                uint64
		replacements, size int
		want               uint64
	}{
		{0, 0, 100, 1}, {1, 0, 100, 2}, {10, 0, 100, 11}, {1000, 0, 100, 1100}, {1001, 7, 100, 1102},
		{1000, 8, 100, 2000}, {1000, 0, 300, 3300}, {1000, 0, 50, 1100},
	} {
		p := newTestPool(Load{10, 1 << 20})
		old := payment(1, 0, c.fee)
		old.Replacements = c.replacements
		offer(t, p, pinned(old), rich, Accepted)
		short, enough := payment(1, 0, c.want-1), payment(1, 0, c.want)
		short.Size, enough.Size = c.size, c.size
		offer(t, p, short, rich, SequenceHeld)
		if p.Add(enough, rich, false).Verdict != SequenceHeld {
			t.Fatal("it replaced a transaction unasked")
		}
		if holds(t, p, offer(t, p, enough, rich, Accepted)); !enough.Pinned {
			t.Error("the replacement lost the pin")
		}
	}
}

func TestASequenceNumberChangesHandsAtMost72Times(t *testing.T) {
	p, richest := newTestPool(Load{10, 1 << 20}), Account{Balance: math.MaxUint64}
	tx := offer(t, p, payment(1, 0, 0), richest, Accepted)
	for fee, possible := tx.ReplacementFee(tx.Size); possible; fee, possible = tx.ReplacementFee(tx.Size) {
		tx = offer(t, p, payment(1, 0, fee), richest, Accepted)
	}
	if offer(t, p, payment(1, 0, math.MaxUint64), richest, SequenceHeld); tx.Replacements > 72 {
		t.Errorf("%d replacements", tx.Replacements)
	}
}

func TestAReplacementLeavesLaterTransactionsPaidFor(t *testing.T) {
	p, account := newTestPool(Load{10, 1 << 20}), Account{Balance: 100}
	offer(t, p, payment(1, 0, 10), account, Accepted)
	later := offer(t, p, payment(1, 1, 60), account, Accepted)
	offer(t, p, payment(1, 0, 41), account, Unaffordable)
	holds(t, p, offer(t, p, payment(1, 0, 40), account, Accepted), later)
}

func TestAnUnfundedTransactionStaysWhileItsFundsArePending(t *testing.T) {
	p := newTestPool(Load{10, 1 << 20})
	spending := offer(t, p, payment(2, 0, 50), Account{Balance: 50}, Accepted)
	funding := payment(1, 0, 1)
	funding.Recipient, funding.Amount = spending.Sender, 50
	p.SetAccount(spending.Sender, Account{})
	p.Restore(funding, rich)
	p.DropUnfunded()
	holds(t, p, spending, funding)

	p.SetAccount(funding.Sender, Account{Balance: 1, Sequence: 1}) // a rival was mined
	p.DropUnfunded()
	holds(t, p)
}

// The running figures and indexes must always agree with a count from scratch.
func TestRandomOperationsKeepThePoolConsistent(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	live, accounts := map[*testTx]bool{}, make([]Account, 5)
	limit := Load{12, 1500}
	p := New(limit, func(tx *testTx) { delete(live, tx) })
	verdicts := map[Verdict]int{}
	for range 20_000 {
		sender := random.IntN(len(accounts))
		account := &accounts[sender]
		tx := payment(byte(sender), account.Sequence+random.Uint64N(6), random.Uint64N(20))
		tx.Recipient, tx.Amount, tx.Size, tx.Pinned = Key{byte(random.IntN(5))}, random.Uint64N(40), 50+random.IntN(150), random.IntN(2) == 0
		var promised []*testTx
		if random.IntN(10) == 0 {
			*account = Account{Balance: random.Uint64N(300), Sequence: max(account.Sequence+random.Uint64N(4), 1) - 1}
			p.SetAccount(tx.Sender, *account)
			p.DropUnfunded()
		} else {
			for _, q := range p.queues {
				if last := q.txs[len(q.txs)-1]; last.Pinned && !q.stuck() && last.Sender != tx.Sender {
					promised = append(promised, q.txs...)
				}
			}
			live[tx] = true
			outcome := p.Add(tx, *account, true)
			if verdicts[outcome.Verdict]++; outcome.Verdict == Accepted {
				delete(live, outcome.Rival)
			} else {
				delete(live, tx)
			}
		}
		if slices.ContainsFunc(promised, func(tx *testTx) bool { return !live[tx] }) {
			t.Fatal("a ready, pinned transaction was evicted")
		}
		checkConsistent(t, p, live, accounts)
	}
	for _, verdict := range []Verdict{Accepted, SequenceHeld, Unaffordable, Full} {
		if verdicts[verdict] < 100 {
			t.Errorf("verdict %d came only %d times", verdict, verdicts[verdict])
		}
	}
}

func checkConsistent(t *testing.T, p *testPool, live map[*testTx]bool, accounts []Account) {
	t.Helper()
	var load Load
	want := make([]Standing, len(accounts))
	for i, account := range accounts {
		want[i] = Standing{NextSequence: account.Sequence, Spendable: account.Balance}
	}
	for _, tx := range p.Ordered() {
		if !live[tx] || p.Get(tx.ID) != tx {
			t.Fatal("a transaction is listed, but was removed")
		}
		load = Load{load.Count + 1, load.Bytes + tx.Size}
		want[tx.Recipient[0]].Incoming += tx.Amount
		if sender := &want[tx.Sender[0]]; tx.Sequence == sender.NextSequence {
			sender.NextSequence, sender.Spendable = tx.Sequence+1, sender.Spendable-min(tx.cost(), sender.Spendable)
		}
	}
	if load != p.Load() || load.Count != len(live) || len(p.Since(0)) != len(live) || !p.hasReserveFor(Load{}) {
		t.Fatalf("the pool lists %+v, counts %+v and should hold %d", load, p.Load(), len(live))
	}
	for i, account := range accounts {
		if got := p.Standing(Key{byte(i)}, account); got != want[i] {
			t.Fatalf("a sender stands at %+v, not %+v", got, want[i])
		}
	}
}
