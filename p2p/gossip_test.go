package p2p

import (
	"bytes"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	pubsub "github.com/libp2p/go-libp2p-pubsub"
	pb "github.com/libp2p/go-libp2p-pubsub/pb"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

// freeTransaction is valid on any chain, and new each time.
func freeTransaction(network *chain.Network) chain.Transaction {
	return chain.Transaction{}.Sign(newKey(), network.ID())
}

func TestLargestWholeBlockIsForwarded(t *testing.T) {
	t.Parallel()
	network := chaintest.Network(t)
	node := startNode(t, network, gossipOnly)
	sender, watcher := newRogue(node).join(), newRogue(node).join()
	branch := chaintest.NewBranch(network)
	block := branch.Mine(chaintest.FullPayload(network, chaintest.Alice, 0)...)
	if size := len(block.Bytes()); size <= 1<<20 {
		t.Fatalf("the block has %d bytes, which gossipsub's default limit would let through", size)
	}
	sender.publishBlock(block)
	watcher.awaitForwarded(block.Bytes())
	wantNoBans(t, node)
}

// counting counts the gossip that has been judged.
type counting struct {
	extendedBackend
	blocks, transactions atomic.Int64
}

func (c *counting) option() option {
	return withChain(func(b extendedBackend) extendedBackend { c.extendedBackend = b; return c })
}

func (c *counting) Screen(h chain.Header, now time.Time) error {
	defer c.blocks.Add(1)
	return c.extendedBackend.Screen(h, now)
}

func (c *counting) AddTransaction(tx chain.Transaction) error {
	defer c.transactions.Add(1)
	return c.extendedBackend.AddTransaction(tx)
}

func TestOnlyAcceptedTransactionsAreForwarded(t *testing.T) {
	t.Parallel()
	network, judged := chaintest.Network(t), &counting{}
	branch := chaintest.NewBranch(network)
	node := startNode(t, network, judged.option()).feed(branch.Mine(pay(network, chaintest.Bob, 0)))
	sender, forger, watcher := newRogue(node).join(), newRogue(node).join(), newRogue(node).join()

	winner := pay(network, chaintest.Alice, 0)
	sender.publishTx(winner)
	watcher.awaitForwarded(winner.Bytes())

	forged := pay(network, chaintest.Alice, 1)
	forged.Amount++
	forger.publishTx(forged)
	node.awaitBan(forger.id(), chain.ErrSignature.Error())

	// An honest peer may send any of these, as its ledger or mempool may differ.
	refused := map[string]chain.Transaction{
		"lost a race in the mempool": chaintest.Pay(network, chaintest.Alice, chaintest.Bob.Address(), 2, 0),
		"lost a race to a block":     chaintest.Pay(network, chaintest.Bob, chaintest.Alice.Address(), 2, 0),
		"has no funds yet":           pay(network, newKey(), 0),
		"is far ahead":               pay(network, chaintest.Alice, 1000),
	}
	for _, tx := range refused {
		sender.publishTx(tx)
	}
	eventually(t, "all are judged", func() bool { return judged.transactions.Load() == int64(2+len(refused)) })
	next := pay(network, chaintest.Alice, 1)
	sender.publishTx(next)
	watcher.awaitForwarded(next.Bytes())
	watcher.flush()

	refused["is forged"] = forged
	for name, tx := range refused {
		if watcher.forwarded(tx.Bytes()) != nil || node.chain.IsPending(tx.ID()) {
			t.Errorf("a transaction that %s was kept or forwarded", name)
		}
	}
	if bans := node.Bans(); len(bans) != 1 {
		t.Errorf("only the forger should be banned: %v", bans)
	}
}

func TestPaddingIsNotForwarded(t *testing.T) {
	t.Parallel()
	network := chaintest.Network(t)
	node := startNode(t, network)
	sender, watcher := newRogue(node).join(), newRogue(node).join()
	topic := node.transactionTopic()
	padded := &pb.Message{Topic: &topic, Data: pay(network, chaintest.Alice, 0).Bytes()}
	padded.ProtoReflect().SetUnknown(protowire.AppendBytes(protowire.AppendTag(nil, 99, protowire.BytesType), make([]byte, 256<<10)))
	sender.send(&pb.RPC{Publish: []*pb.Message{padded}})
	watcher.awaitForwarded(padded.Data)
	if padding := watcher.forwarded(padded.Data).ProtoReflect().GetUnknown(); len(padding) > 0 {
		t.Errorf("%d bytes of padding were forwarded", len(padding))
	}
}

func TestCorruptedCopyDoesNotShutOutTheBlock(t *testing.T) {
	t.Parallel()
	network := chaintest.Network(t)
	node := startNode(t, network, gossipOnly)
	honest, watcher := newRogue(node).join(), newRogue(node).join()
	branch := chaintest.NewBranch(network)
	for i, corrupt := range []func(*chain.Block){
		func(b *chain.Block) { b.Proof[7] ^= 1 },
		func(b *chain.Block) { b.Payload[7] ^= 1 },
		func(b *chain.Block) { b.Payload = nil },
	} {
		block := branch.Mine(pay(network, chaintest.Alice, uint64(i)))
		copied := chain.Block{Header: block.Header, Proof: bytes.Clone(block.Proof), Payload: bytes.Clone(block.Payload)}
		corrupt(&copied)
		corrupter := newRogue(node).join()
		corrupter.publishBlock(copied)
		node.awaitBan(corrupter.id(), "does not match the header")

		honest.publishBlock(block)
		node.awaitTip(block)
		watcher.awaitForwarded(block.Bytes())
		if watcher.forwarded(copied.Bytes()) != nil {
			t.Error("a corrupted copy was forwarded")
		}
	}
}

func TestSkippedAnnouncementFetchesTheAncestors(t *testing.T) {
	t.Parallel()
	network := chaintest.Network(t)
	node := startNode(t, network, neverPolls) // so only the orphan can start the sync
	source := newRogue(node).join()
	branch := chaintest.NewBranch(network)
	blocks := minePayments(&branch, 3)
	source.having(blocks...).publishBlock(blocks[2])
	node.awaitTip(blocks...)
	wantNoBans(t, node)
}

func TestBlockThatWasNeverGossipedArrives(t *testing.T) {
	t.Parallel()
	network := chaintest.Network(t)
	source, node := startNode(t, network, neverPolls), startNode(t, network, neverPolls)
	node.connect(source)
	blocks := mineEmpty(network, 1)
	source.feed(blocks...)
	node.awaitTip(blocks...)
}

func TestEarlyBlockIsAcceptedLater(t *testing.T) {
	t.Parallel()
	network := chaintest.Network(t)
	var lead atomic.Int64
	node := startNode(t, network, func(n *testNode) {
		n.config.Now = func() time.Time { return time.Now().Add(time.Duration(lead.Load())) }
	})
	branch := chaintest.NewBranch(network)
	timely, draft := branch.Mine(), branch.Draft()
	draft.Header.Time = uint64(time.Now().Add(time.Hour).UnixMilli())
	early := branch.Add(draft)

	source := newRogue(node, timely, early).join()
	node.awaitTip(timely)
	node.awaitLog("a sync stopped short")
	source.publishBlock(early)
	node.awaitLog("put a block aside")
	if node.chain.Tip().Header.Height != 1 {
		t.Fatal("a block from the future was taken")
	}
	lead.Store(int64(time.Hour))
	node.awaitTip(early)
	wantNoBans(t, node)
}

func TestMempoolCatchesUp(t *testing.T) {
	t.Parallel()
	network := chaintest.Network(t)
	source, late := startNode(t, network), startNode(t, network)
	// More than one request can name, and more than one answer can hold.
	txs := append(chaintest.FullPayload(network, chaintest.Bob, 0), chaintest.FullPayload(network, chaintest.Bob, 16)...)
	for i := range maxAskedIDs + 10 {
		txs = append(txs, pay(network, chaintest.Alice, uint64(i)))
	}
	for _, tx := range txs {
		must(t, source.chain.AddTransaction(tx))
	}
	late.connect(source)
	eventually(t, "the late node has the whole mempool", func() bool { return late.chain.PendingCount() == len(txs) })
	wantNoBans(t, source, late)
}

// flood sends junk that earns no ban, since an honest peer could send it too:
// orphans, and payments with no funds. Each message is new.
func (r *rogue) flood(count int) {
	const batch = 20
	network, stray := r.victim.network, chaintest.NewBranch(r.victim.network)
	stray.Tip.ID = chain.Hash(newKey().Address())
	orphan, unfunded := stray.Draft(), newKey()
	for sent := 0; sent < count; sent += batch {
		var orphans, payments [][]byte
		for i := range batch {
			for orphan.Header.Nonce++; !orphan.Header.Target.MetBy(orphan.Header.ID()); {
				orphan.Header.Nonce++
			}
			orphans = append(orphans, orphan.Bytes())
			payments = append(payments, pay(network, unfunded, uint64(sent+i)).Bytes())
		}
		r.publish(r.victim.wholeBlockTopic(), orphans...)
		r.publish(r.victim.transactionTopic(), payments...)
	}
}

func TestBlocksFlowThroughAFlood(t *testing.T) {
	t.Parallel()
	network, judged := chaintest.Network(t), &counting{}
	node, miner := startNode(t, network, judged.option()), startNode(t, network)
	miner.connect(node)
	flooders := []*rogue{newRogue(node).join(), newRogue(node).join()}
	branch := chaintest.NewBranch(network)
	for range 4 {
		var floods sync.WaitGroup
		for _, flooder := range flooders {
			floods.Go(func() { flooder.flood(gossipBurst / 4) })
		}
		block := branch.Mine()
		eventually(t, "the flood arrives", func() bool { return judged.blocks.Load() > 0 })
		miner.publish(block)
		node.awaitTip(block)
		floods.Wait()
	}
	wantNoBans(t, node, miner)
}

func TestGossipAllowance(t *testing.T) {
	t.Parallel()
	network := chaintest.Network(t)
	node := startNode(t, network)
	sender := newRogue(node).join()
	admitted := func(topic string, count, size int) int {
		rpc := &pubsub.RPC{}
		for data := make([]byte, size); len(rpc.Publish) < count; {
			rpc.Publish = append(rpc.Publish, &pb.Message{Topic: &topic, Data: data})
		}
		must(t, node.gossip.admit(sender.host.ID(), rpc))
		return len(rpc.Publish)
	}
	// Without the refill, what is left of the allowance is exact.
	limits := node.peers.get(sender.host.ID()).gossip
	for _, limit := range limits {
		limit.SetLimit(1e-6)
	}

	const useless = 10
	for i := range uint64(useless) {
		sender.publishTx(pay(network, newKey(), i))
	}
	left := gossipBurst - useless*(1+uselessCost)
	eventually(t, "each useless message is charged for", func() bool { return int(limits[node.transactionTopic()].Tokens()) == left })
	if got := admitted(node.transactionTopic(), maxBatch, 200); got != left {
		t.Errorf("%d small messages got in, not %d", got, left)
	}
	if got, want := admitted(node.wholeBlockTopic(), 100, 1<<20), gossipBurst/(1+1<<20/gossipUnit); got != want {
		t.Errorf("%d large messages got in on the other topic, not %d", got, want)
	}
	wantNoBans(t, node)
}
