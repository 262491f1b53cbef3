package p2p

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p/core/network"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

func payments(n *chain.Network, from chain.Key, count int) []chain.Transaction {
	txs := make([]chain.Transaction, count)
	for i := range txs {
		txs[i] = pay(n, from, uint64(i))
	}
	return txs
}

func (n *testNode) holding(txs ...chain.Transaction) *testNode {
	n.tb.Helper()
	for _, refusal := range n.chain.AddTransactions(txs) {
		must(n.tb, refusal)
	}
	return n
}

func (n *testNode) receivedOn(protocols ...string) (bytes uint64) {
	for _, traffic := range n.Stats().Traffic {
		if slices.Contains(protocols, traffic.Protocol) {
			bytes += traffic.Received
		}
	}
	return bytes
}

func TestCompactBlockFetchesOnlyWhatIsMissing(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	branch, txs := chaintest.NewBranch(n), payments(n, chaintest.Alice, 20)
	block := branch.Mine(txs...)
	node := startNode(t, n, neverPolls).holding(slices.Concat(txs[:3], txs[4:19])...)
	miner, watcher, legacy := newRogue(node).version2().join(), newRogue(node).version2().join(), newRogue(node).join()
	miner.knowing(block).publishCompact(compactOf(block))

	watcher.awaitForwarded(compactOf(block).bytes())
	legacy.awaitForwarded(block.Bytes())
	if watcher.flush(); watcher.heardOn(node.wholeBlockTopic(), nil) {
		t.Error("a peer of version 2 was also sent the whole block")
	}
	if stats := node.Stats(); stats.BlocksRebuilt != 1 || stats.MissingTransactions != 2 || stats.RebuildsFailed != 0 {
		t.Errorf("it counted %+v", stats)
	}
	if gaps, payloads := len(miner.asked(kindBlockTransactions)), len(miner.asked(kindPayloads)); gaps != 1 || payloads != 0 {
		t.Errorf("it asked %d times for transactions, and %d times for the payload", gaps, payloads)
	}
}

func TestFailedRebuildFallsBackToTheWholeBlock(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	branch, txs, other := chaintest.NewBranch(n), payments(n, chaintest.Alice, 3), pay(n, chaintest.Bob, 0)
	block := branch.Mine(txs...)
	// A collision looks like this: a short ID leads to a pending transaction that is not the block's.
	colliding := newCompactBlock(block.Header, block.Proof, []chain.Transaction{txs[0], other, txs[2]})
	answering := func(answer []byte) tamperer {
		return on(kindBlockTransactions, altered(func([]byte) []byte { return answer }))
	}
	for name, c := range map[string]struct {
		compact compactBlock
		tamper  tamperer
	}{
		"a collision":           {colliding, answerHonestly},
		"a silent peer":         {compactOf(block), on(kindBlockTransactions, staySilent)},
		"a peer that is busy":   {compactOf(block), answering([]byte(busyAnswer))},
		"a peer that lacks it":  {compactOf(block), answering(nil)},
		"the wrong transaction": {compactOf(block), answering(appendItem(nil, other.Bytes()))},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			node := startNode(t, n, withTimeout(time.Second)).holding(txs[0], txs[1], other)
			miner, watcher := newRogue(node).version2().tampering(c.tamper).join(), newRogue(node).version2().join()
			miner.knowing(block).publishCompact(c.compact)
			eventually(t, "the rebuild fails", func() bool { return node.Stats().RebuildsFailed == 1 })
			miner.having(block)
			node.awaitTip(block)
			watcher.awaitForwarded(compactOf(block).bytes())
			if watcher.forwarded(colliding.bytes()) != nil || len(miner.asked(kindPayloads)) == 0 {
				t.Error("false short IDs were forwarded, or the payload was never asked for")
			}
			wantNoBans(t, node)
		})
	}
}

func TestSilentAnnouncerIsReplaced(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	branch := chaintest.NewBranch(n)
	block, node := branch.Mine(payments(n, chaintest.Alice, 3)...), startNode(t, n, withTimeout(never))
	silent := newRogue(node).version2().tampering(on(kindBlockTransactions, staySilent)).join()
	silent.publishCompact(compactOf(block))
	silent.awaitAsked(kindBlockTransactions, 1)
	newRogue(node, block).version2().dial()
	node.awaitTip(block)
	wantNoBans(t, node)
}

func TestBlockIsFetchedOnce(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	branch := chaintest.NewBranch(n)
	block, node, released := branch.Mine(payments(n, chaintest.Alice, 3)...), startNode(t, n, neverPolls), make(chan struct{})
	announcer := newRogue(node).version2().tampering(on(kindBlockTransactions, heldUntil(released))).join()
	announcer.knowing(block).publishCompact(compactOf(block))
	announcer.awaitAsked(kindBlockTransactions, 1)
	// While that answer is on its way, a status starts a sync, which gets as far as the headers.
	other := newRogue(node, block).version2().join()
	other.awaitAsked(kindHeaders, 1)
	other.flush()
	close(released)
	node.awaitTip(block)
	for _, k := range []kind{kindCompactBlock, kindBlockTransactions, kindPayloads} {
		if len(other.asked(k)) > 0 {
			t.Errorf("a second peer got a request of kind %d", k)
		}
	}
}

func TestInvalidCompactBlocksAreBanned(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	node := startNode(t, n)
	watcher := newRogue(node).version2().join()
	for name, bad := range invalidBlocks(n) {
		t.Log("announcing", name)
		sender := newRogue(node).version2().join()
		sender.knowing(bad.block).publishCompact(compactOf(bad.block))
		if errors.Is(bad.reason, chain.ErrPayloadCode) { // only the payload itself can show this
			sender.having(bad.block)
		}
		node.awaitBan(sender.id(), bad.reason.Error())
		if watcher.heardOn(node.compactBlockTopic(), bad.block.Header.Bytes()) {
			t.Errorf("a block with %s was forwarded", name)
		}
		if errors.Is(bad.reason, chain.ErrProof) && len(sender.asked(kindBlockTransactions)) > 0 {
			t.Error("transactions were fetched for a false proof")
		}
	}
}

func TestBadMessagesOfVersion2AreBanned(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	node, branch, tx := startNode(t, n), chaintest.NewBranch(n), pay(n, chaintest.Alice, 0)
	block, forged := branch.Mine(payments(n, chaintest.Alice, 2)...), tx.Sign(chaintest.Alice, chain.Hash{})
	gossip := func(data []byte) func(*rogue) { return func(r *rogue) { r.publish(node.compactBlockTopic(), data) } }
	request := func(raw []byte) func(*rogue) { return func(r *rogue) { _, _ = r.open(raw) } }
	announce := func(raw []byte) func(*rogue) { return func(r *rogue) { r.announceRaw(raw) } }
	// answer makes the victim send a request of kind k, and gives it raw bytes.
	answer := func(k kind, raw []byte) func(*rogue) {
		return func(r *rogue) {
			r.tampering(func(stream network.Stream, asked kind, request []chain.Hash, honest []byte) {
				switch asked {
				case k:
					_, _ = stream.Write(raw)
				case kindPayloads:
					// On a slow machine the victim may give up on k, and must then have to ask again.
					_ = stream.Reset()
				default:
					answerHonestly(stream, asked, request, honest)
				}
			})
			switch k {
			case kindCompactBlock:
				r.having(block)
			case kindBlockTransactions:
				fork := chaintest.NewBranch(n) // gossipsub would drop a message that it has seen
				fork.Miner = newKey().Address()
				r.publishCompact(compactOf(fork.Mine(transactionsOf(block)...)))
			default:
				r.offer(freeTransaction(n))
			}
		}
	}
	oneItem := func(k kind, item []byte) []byte { return frame(k, appendItem(nil, item)) }
	tooLong := compactBlock{header: block.Header, ids: make([]shortID, maxBlockTransactions+1)}
	cases := map[string]struct {
		reason string
		offend func(*rogue)
	}{
		"no compact block":             {"malformed block", gossip([]byte("junk"))},
		"part of a short ID":           {"no multiple", gossip(append(compactOf(block).bytes(), 0))},
		"too many short IDs":           {"over 6721 transactions", gossip(tooLong.bytes())},
		"part of a block ID":           {"a block ID of 3", request(frame(kindCompactBlock, make([]byte, 3)))},
		"an empty bitmap":              {"a bitmap", request(frame(kindBlockTransactions, make([]byte, hashSize+1)))},
		"an empty summary":             {"no buckets", request(frame(kindReconcile, make([]byte, hashSize)))},
		"part of a pool ID":            {"no multiple", request(frame(kindPoolTransactions, make([]byte, 9)))},
		"an announcement as a request": {"a request of kind", request(frame(kindAnnouncement, nil))},
		"a request as an announcement": {"among announcements", announce(frame(kindPending, nil))},
		"part of an announced ID":      {"no multiple", announce(frame(kindAnnouncement, make([]byte, 7)))},
		"a long announcement":          {"over the limit", announce(claimSize(kindAnnouncement, maxPoolIDs*poolIDSize+1))},
		"another block":                {"not asked for", answer(kindCompactBlock, frame(kindCompactBlock, compactOf(mineEmpty(n, 1)[0]).bytes()))},
		"too few transactions":         {"1 transactions for 2", answer(kindBlockTransactions, oneItem(kindBlockTransactions, tx.Bytes()))},
		"part of a listed ID":          {"no multiple", answer(kindReconcile, frame(kindReconcile, make([]byte, 3)))},
		"another transaction":          {"not asked for", answer(kindPoolTransactions, oneItem(kindPoolTransactions, tx.Bytes()))},
		"no transaction":               {"malformed", answer(kindPoolTransactions, oneItem(kindPoolTransactions, []byte("junk")))},
		"a forged transaction":         {chain.ErrSignature.Error(), func(r *rogue) { r.version2(forged).offer(forged) }},
		"version 2 on a stream of 1": {"in version 1", func(r *rogue) {
			r.protocol = node.legacyProtocol()
			request(frame(kindCompactBlock, make([]byte, hashSize)))(r)
		}},
	}
	for name, c := range cases {
		t.Log("sending", name)
		sender := newRogue(node).version2().join()
		c.offend(sender)
		node.awaitBan(sender.id(), c.reason)
	}
	for k := kindCompactBlock; k < kindAnnouncement; k++ {
		for _, offend := range []func(*rogue){request(claimSize(k, kinds[k].request+1)), answer(k, claimSize(k, kinds[k].answer+1))} {
			sender := newRogue(node).version2().join()
			offend(sender)
			node.awaitBan(sender.id(), "over the limit")
		}
	}
	newRogue(node, block).version2().dial() // none of it counts against the block
	node.awaitTip(block)
}

func TestLegacyNodeBridgesTwoOthers(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	ends, bridge := []*testNode{startNode(t, n), startNode(t, n)}, startNode(t, n, onlyVersion1)
	must(t, ends[0].CutOff(ends[1].ID()))
	ends[0].holding(payments(n, chaintest.Bob, maxPendingIDs+10)...)
	for _, end := range ends {
		end.connect(bridge)
	}
	eventually(t, "the whole mempool crosses", func() bool { return ends[1].chain.PendingCount() == maxPendingIDs+10 })
	branch := chaintest.NewBranch(n)
	for i, from := range ends {
		tx, to := pay(n, chaintest.Alice, uint64(i)), ends[1-i]
		from.send(tx)
		eventually(t, "a transaction crosses", func() bool { return to.chain.IsPending(tx.ID()) })
		block := branch.Mine(tx)
		from.publish(block)
		to.awaitTip(block)
	}
	if bytes := bridge.receivedOn("sync/2", "mempool/2"); bytes > 0 {
		t.Errorf("the bridge received %d bytes of version 2", bytes)
	}
	wantNoBans(t, ends[0], ends[1], bridge)
}

func TestWithheldBlockDoesNotStopSync(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	branch := chaintest.NewBranch(n)
	withheld, honest, node := branch.Mine(pay(n, chaintest.Alice, 0)), mineEmpty(n, 2), startNode(t, n, withTimeout(never))
	withholder := newRogue(node, withheld).version2().tampering(func(stream network.Stream, k kind, ids []chain.Hash, answer []byte) {
		if k == kindCompactBlock || k == kindPayloads {
			staySilent(stream, k, ids, answer)
		} else {
			answerHonestly(stream, k, ids, answer)
		}
	}).dial()
	withholder.awaitAsked(kindPayloads, 1) // so the silence on the compact form did not hold it
	node.feed(honest[0])                   // the withheld block no longer outweighs the tip
	newRogue(node, honest[0]).dial().having(honest...)
	node.awaitTip(honest...)
	wantNoBans(t, node)
}

func TestOnePeersVariantsDoNotFillTheValidators(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	branch, txs := chaintest.NewBranch(n), payments(n, chaintest.Alice, 2)
	block, node := branch.Mine(txs...), startNode(t, n, neverPolls, withTimeout(never)).holding(txs...)
	liar, honest := newRogue(node).version2().tampering(on(kindBlockTransactions, staySilent)).join(), newRogue(node).version2().join()
	for i := range blockValidations {
		liar.publishCompact(compactBlock{header: block.Header, proof: block.Proof, ids: []shortID{{byte(i)}}})
	}
	eventually(t, "all but one are dropped", func() bool { return strings.Count(node.logs.String(), "put a block aside") == blockValidations-1 })
	honest.publishCompact(compactOf(block))
	node.awaitTip(block)
}
