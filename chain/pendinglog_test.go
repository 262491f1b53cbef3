package chain_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/store"
)

// watchedStore is a real store whose writes of the mempool can be counted, held up or failed.
type watchedStore struct {
	*store.Store
	syncs, rewrites int
	beforeWrite     func() error
}

func (s *watchedStore) AppendMempool(records [][]byte, durable bool) error {
	if durable {
		s.syncs++
	}
	if err := s.beforeWrite(); err != nil {
		return err
	}
	return s.Store.AppendMempool(records, durable)
}

func (s *watchedStore) RewriteMempool(records [][]byte) error {
	s.rewrites++
	if err := s.beforeWrite(); err != nil {
		return err
	}
	return s.Store.RewriteMempool(records)
}

func watch(t *testing.T, network *chain.Network) *watchedStore {
	return &watchedStore{Store: openStore(t, network), beforeWrite: func() error { return nil }}
}

// restart opens a chain on a store with no farewell from the one before, as after a kill.
func restart(t testing.TB, s chain.Store, network *chain.Network) *chain.Chain {
	t.Helper()
	c, err := chain.Open(network, s, nil)
	check(t, err)
	return c
}

func keep(t *testing.T, c *chain.Chain, txs ...chain.Transaction) {
	t.Helper()
	check(t, errors.Join(c.KeepTransactions(txs, true)...))
}

func requirePending(t *testing.T, c *chain.Chain, txs ...chain.Transaction) {
	t.Helper()
	if !slices.EqualFunc(c.Pending(), txs, func(id chain.Hash, tx chain.Transaction) bool { return id == tx.ID() }) {
		t.Fatalf("the %d pending transactions are not the %d expected, in their order", c.PendingCount(), len(txs))
	}
}

func withFee(network *chain.Network, key chain.Key, sequence, fee uint64) chain.Transaction {
	return chain.Transaction{Fee: fee, Sequence: sequence}.Sign(key, network.ID())
}

func TestTheMempoolAndItsReplacementsSurviveARestart(t *testing.T) {
	network := chaintest.Network(t)
	s := watch(t, network)
	c := restart(t, s, network)
	original, next, replacement, gossiped := withFee(network, alice, 0, 10), withFee(network, alice, 1, 10), withFee(network, alice, 0, 11), withFee(network, bob, 0, 1)
	keep(t, c, original, next)
	expect(t, "a replacement that was not allowed", c.KeepTransactions([]chain.Transaction{replacement}, false)[0], chain.ErrSequenceTaken)
	keep(t, c, replacement)
	check(t, c.AddTransaction(gossiped))
	for range 2 {
		writes := s.syncs + s.rewrites
		c = restart(t, s, network)
		if by, _ := c.ReplacedBy(original.ID()); by != replacement.ID() || s.syncs+s.rewrites != writes {
			t.Fatalf("the original was replaced by %v, and opening made %d writes", by, s.syncs+s.rewrites-writes)
		}
		requirePending(t, c, replacement, next, gossiped)
		expect(t, "the original", c.AddTransaction(original), chain.ErrSequenceTaken)
		expect(t, "one that is there", c.KeepTransactions([]chain.Transaction{gossiped}, true)[0], chain.ErrKnown)
	}

	// Another node mines the original, which turns the replacement round.
	branch := chaintest.NewBranch(network)
	submit(t, c, branch.Mine(original))
	c = restart(t, s, network)
	if by, _ := c.ReplacedBy(replacement.ID()); by != original.ID() {
		t.Errorf("the replacement was replaced by %v", by)
	}
	requirePending(t, c, next, gossiped)
}

func TestAStoredMempoolIsCheckedAgainAtTheStart(t *testing.T) {
	network := chaintest.Network(t)
	s := openStore(t, network)
	mined, unaffordable, good := withFee(network, alice, 0, 1), withFee(network, alice, 1, 500), withFee(network, bob, 0, 1)
	keep(t, restart(t, s, network), mined, unaffordable, good, withFee(network, bob, 1, 1))
	records, err := s.ReadMempool()
	check(t, err)
	last := records[len(records)-1]
	last[len(last)-1] ^= 1 // of Bob's second signature
	check(t, s.RewriteMempool(records))

	// A build that stores no mempool runs on the directory meanwhile.
	branch := chaintest.NewBranch(network)
	submit(t, restart(t, struct{ chain.Store }{s}, network), branch.Mine(withFee(network, alice, 0, chaintest.Funds-100)))
	requirePending(t, restart(t, s, network), good)
}

func TestAReorgLosesNoPaymentEvenIfTheNodeDiesInIt(t *testing.T) {
	for name, dies := range map[string]bool{"alive": false, "killed before the mempool is written": true} {
		t.Run(name, func(t *testing.T) {
			network := chaintest.Network(t)
			s := watch(t, network)
			c, main, rival := restart(t, s, network), chaintest.NewBranch(network), chaintest.NewBranch(network)
			main.Miner, rival.Miner = bob.Address(), bob.Address()
			// Carol's two payments, one mined and one pending, rely on funds that the reorg takes back.
			funding := chaintest.Pay(network, alice, carol.Address(), 100, 0)
			mined, pending := withFee(network, carol, 0, 50), withFee(network, carol, 1, 50)
			keep(t, c, funding)
			submit(t, c, main.Mine(funding), main.Mine(mined))
			keep(t, c, pending)
			if dies {
				s.beforeWrite = func() error { return errors.New("killed") }
			}
			submit(t, c, rival.MineEmpty(3)...)
			if dies {
				c = restart(t, s.Store, network)
			}
			requirePending(t, c, mined, pending, funding)
			if txs := slices.Concat(mineTemplate(t, c), mineTemplate(t, c)); len(txs) != 3 {
				t.Errorf("only %d were mined again", len(txs))
			}
		})
	}
}

func TestConcurrentSubmissionsShareSyncs(t *testing.T) {
	network := chaintest.Network(t)
	s := watch(t, network)
	c := restart(t, s, network)
	keep(t, c, withFee(network, bob, 0, 1))
	const requests = 40
	slow := make(chan struct{})
	s.beforeWrite = func() error { <-slow; return nil }
	var submitting sync.WaitGroup
	for sequence := range uint64(requests) {
		submitting.Go(func() {
			if err := c.KeepTransactions([]chain.Transaction{withFee(network, alice, sequence, 1)}, true)[0]; err != nil {
				t.Error(err)
			}
		})
	}
	chaintest.Eventually(t, "all are waiting for the disk", func() bool { return c.PendingCount() == 1+requests })
	close(slow)
	if submitting.Wait(); s.syncs < 1 || s.syncs > 2 || restart(t, s, network).PendingCount() != 1+requests {
		t.Errorf("%d requests took %d syncs", requests, s.syncs)
	}
}

func TestATransactionThatCannotBeStoredIsNotAcknowledged(t *testing.T) {
	network := chaintest.Network(t)
	s := watch(t, network)
	c, first, second := restart(t, s, network), withFee(network, alice, 0, 1), withFee(network, alice, 1, 1)
	keep(t, c, first)
	s.beforeWrite = func() error { return store.ErrDiskFull }
	for range 2 {
		expect(t, "on a full disk", c.KeepTransactions([]chain.Transaction{second}, true)[0], store.ErrDiskFull)
	}
	s.beforeWrite = func() error { return nil }
	expect(t, "once there is room", c.KeepTransactions([]chain.Transaction{second}, true)[0], chain.ErrKnown)
	requirePending(t, restart(t, s, network), first, second)
}

func TestKeptTransactionsOutlastAFullMempoolAndARestart(t *testing.T) {
	t.Parallel()
	network := chaintest.Network(t)
	s := watch(t, network)
	c := restart(t, s, network)
	large := func(key chain.Key, count int, fee uint64) (txs []chain.Transaction) {
		for sequence := range uint64(count) {
			txs = append(txs, chain.Transaction{Fee: fee, Sequence: sequence, Data: make([]byte, chain.MaxDataSize)}.Sign(key, network.ID()))
		}
		return txs
	}
	// Of Alice's cheap transactions, the node acknowledged the second, and only heard the third.
	cheap := large(alice, 3, 0)
	check(t, errors.Join(c.AddTransactions(cheap)...))
	expect(t, "one that gossip brought first", c.KeepTransactions(cheap[1:2], true)[0], chain.ErrKnown)
	c = restart(t, s, network)
	check(t, errors.Join(c.AddTransactions(large(bob, 260, 9))...))
	if !c.IsPending(cheap[0].ID()) || !c.IsPending(cheap[1].ID()) || c.IsPending(cheap[2].ID()) {
		t.Error("the wrong transactions were evicted")
	}

	// The stored list does not keep what the mempool has let go.
	var ids []chain.Hash
	for _, id := range c.Pending() {
		if id != cheap[0].ID() {
			ids = append(ids, id)
		}
	}
	check(t, c.Exclude(ids))
	if records, err := s.ReadMempool(); err != nil || len(records) != 2 {
		t.Errorf("%d records are stored: %v", len(records), err)
	}
}

func TestTemplatesThatReuseFramesHaveTheOneEncoding(t *testing.T) {
	network := chaintest.Network(t)
	c, random := openChain(t, network), rand.NewChaCha8([32]byte{})
	// The payload grows to exactly 32 and 64 KiB and past them, and then changes from its start.
	for i, size := range []int{32 << 10, 32 << 10, 5000, 40_000, 200} {
		tx := chain.Transaction{Sequence: uint64(i), Data: make([]byte, size-chain.Transaction{}.Size())}
		_, _ = random.Read(tx.Data)
		if tx = tx.Sign(alice, network.ID()); size == 200 {
			tx = withFee(network, bob, 0, 1)
		}
		check(t, c.AddTransaction(tx))
		var plain []byte
		for _, id := range c.Pending() {
			placed, err := c.Transaction(id)
			check(t, err)
			plain = append(plain, placed.Transaction.Bytes()...)
		}
		if template, err := c.Template(carol.Address(), now); err != nil || !slices.Equal(template.Payload, codec.EncodeFramed(plain)) {
			t.Fatalf("after transaction %d the payload is wrong: %v", i, err)
		}
	}
}

// unreadableUnderLock fails a test if a payload is read while readers of the chain are locked out.
type unreadableUnderLock struct {
	chain.Store
	t     *testing.T
	chain *chain.Chain
	reads int
}

func (s *unreadableUnderLock) Payload(block chain.Hash) ([]byte, error) {
	s.reads++
	free := make(chan struct{})
	go func() {
		s.chain.Tip()
		close(free)
	}()
	chaintest.Eventually(s.t, "a reader gets the lock", func() bool {
		select {
		case <-free:
			return true
		default:
			return false
		}
	})
	return s.Store.Payload(block)
}

func TestAReorgDecodesItsPayloadsOutsideTheLock(t *testing.T) {
	network := chaintest.Network(t)
	s := &unreadableUnderLock{Store: openStore(t, network), t: t}
	s.chain = restart(t, s, network)
	main, rival := chaintest.NewBranch(network), chaintest.NewBranch(network)
	for sequence := range uint64(6) {
		submit(t, s.chain, main.Mine(withFee(network, alice, sequence, 1)), rival.Mine(withFee(network, bob, sequence, 1)))
	}
	if submit(t, s.chain, rival.Mine()); s.chain.Tip().ID != rival.Tip.ID || s.reads < 8 || s.chain.PendingCount() != 6 {
		t.Errorf("the reorg read %d payloads and returned %d transactions", s.reads, s.chain.PendingCount())
	}
}

// fixedMempool is a store whose mempool holds the given records.
type fixedMempool struct {
	*store.Store
	records [][]byte
}

func (s fixedMempool) ReadMempool() ([][]byte, error) { return s.records, nil }

func FuzzMempoolRecords(f *testing.F) {
	network := chaintest.Network(f)
	s := openStore(f, network)
	first := withFee(network, alice, 0, 1)
	id := first.ID()
	added := slices.Concat([]byte{'a', 1, 0}, first.Bytes())
	for _, second := range [][]byte{added, added[:40], {}, append([]byte{'r'}, id[:]...), append([]byte{'t'}, id[:]...), slices.Concat([]byte{'x'}, id[:], id[:])} {
		f.Add(added, second)
	}
	f.Fuzz(func(t *testing.T, a, b []byte) {
		pending, _ := restart(t, fixedMempool{s, [][]byte{a, b}}, network).PendingSince(0)
		for _, tx := range pending {
			if err := restart(t, struct{ chain.Store }{s}, network).AddTransaction(tx.Transaction); errors.Is(err, chain.ErrSignature) || errors.Is(err, chain.ErrFunds) {
				t.Fatalf("a stored transaction was taken, though %v", err)
			}
		}
	})
}
