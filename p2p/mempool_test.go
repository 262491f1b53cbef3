package p2p

import (
	"slices"
	"testing"
	"time"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

func (n *testNode) awaitPending(txs ...chain.Transaction) {
	n.tb.Helper()
	eventually(n.tb, "the transactions are pending", func() bool {
		return !slices.ContainsFunc(txs, func(tx chain.Transaction) bool { return !n.chain.IsPending(tx.ID()) })
	})
}

func withFee(n *chain.Network, tx chain.Transaction, fee uint64) chain.Transaction {
	tx.Fee = fee
	return tx.Sign(chaintest.Alice, n.ID())
}

func TestLatePeerGetsEveryTransactionOnce(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	// They are one sender's, so they must arrive in order, and the first has arrived last.
	txs := payments(n, chaintest.Alice, 2000)
	sources := []*testNode{startNode(t, n, neverPolls).holding(txs...), startNode(t, n, neverPolls).holding(txs...)}
	txs[0] = withFee(n, txs[0], 10)
	late := startNode(t, n, neverPolls, func(late *testNode) {
		for _, source := range sources {
			late.config.Peers = append(late.config.Peers, source.holding(txs[0]).Addrs()...)
		}
	})
	late.awaitPending(txs...)
	// Each source lists every ID, and one of them sends each transaction.
	if got, once := late.receivedOn("sync/2", "gossip"), uint64(len(txs)*(2*poolIDSize+4+paymentSize)); got > once+once/20 {
		t.Errorf("it received %d bytes, and one copy is %d", got, once)
	}
	wantNoBans(t, late, sources[0], sources[1])
}

func TestReconcilingCostsWhatDiffers(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	shared, left, right := payments(n, chaintest.Alice, 2000), payments(n, chaintest.Bob, 5), freeTransaction(n)
	a, b := startNode(t, n, neverPolls).holding(shared...).holding(left...), startNode(t, n, neverPolls).holding(shared...).holding(right)
	a.connect(b)
	a.awaitPending(right)
	b.awaitPending(left...)
	if got, list := b.receivedOn("sync/2", "mempool/2"), uint64(len(shared)*poolIDSize); got > list/3 {
		t.Errorf("it received %d bytes, and the whole list is %d", got, list)
	}
}

func TestReplacementTravelsAndRivalsBlameNobody(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	first, middle, last := startNode(t, n), startNode(t, n), startNode(t, n)
	must(t, last.CutOff(first.ID()))
	original := pay(n, chaintest.Alice, 0)
	first.holding(original)
	last.holding(chaintest.Pay(n, chaintest.Alice, chaintest.Bob.Address(), 2, 0)) // pays no more, so neither replaces the other
	first.connect(middle)
	middle.awaitPending(original)
	middle.connect(last)
	eventually(t, "the rival is refused", func() bool {
		seen, _ := last.mempool.seen.Peek(newPoolID(original.ID()))
		return seen.refusals > 0
	})
	replacement := withFee(n, original, 10)
	first.send(replacement)
	if last.awaitPending(replacement); last.chain.PendingCount() != 1 {
		t.Error("the replaced transaction stayed")
	}
	wantNoBans(t, first, middle, last)
}

func TestRefusedTransactionIsFetchedAgainLater(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	txs := payments(n, chaintest.Alice, 100)
	source, node := startNode(t, n).holding(txs...), startNode(t, n)
	early := newRogue(node).version2(txs...).join()
	early.offer(txs[99]) // far ahead of its sender's next
	early.awaitAsked(kindPoolTransactions, 1)
	node.connect(source)
	node.awaitPending(txs...)
	wantNoBans(t, node, source)
}

func TestWithheldTransactionComesFromAnotherPeer(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	for name, tamper := range map[string]tamperer{"silent": on(kindPoolTransactions, staySilent), "lacking": answerHonestly} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			node, tx := startNode(t, n, withTimeout(time.Second)), pay(n, chaintest.Alice, 0)
			withholder := newRogue(node).version2().tampering(tamper).join()
			withholder.offer(tx)
			withholder.awaitAsked(kindPoolTransactions, 1)
			newRogue(node).version2(tx).join().offer(tx)
			node.awaitPending(tx)
			wantNoBans(t, node)
		})
	}
}
