package p2p

import (
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"weak"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

// mineLong returns a chain of more than one run of headers, with payloads in the first run and the last.
func mineLong(n *chain.Network) []chain.Block {
	branch := chaintest.NewBranch(n)
	blocks := append(minePayments(&branch, 8), branch.MineEmpty(maxHeaders)...)
	return append(blocks, branch.Mine(pay(n, chaintest.Bob, 0)))
}

func TestANewNodeNeverSeemsToHaveCaughtUp(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	branch := chaintest.NewBranch(n)
	source, stopped := startNode(t, n).feed(branch.MineEmpty(50)...), startNode(t, n, neverPolls)
	if stopped.Joining() {
		t.Error("a node that knows no peer is joining")
	}
	peers := slices.Concat(stopped.Addrs(), source.Addrs())
	stopped.close()
	late := startNode(t, n, neverPolls, withTimeout(never), func(n *testNode) { n.config.Peers = peers })
	eventually(t, "it seems to have caught up", func() bool { return !late.Joining() && late.SyncTarget() == 0 })
	if tip := late.chain.Tip(); tip.ID != branch.Tip.ID {
		t.Errorf("it seemed so at height %d", tip.Header.Height)
	}
}

func TestLateNodeCatchesUp(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	branch := chaintest.NewBranch(n)
	// The two full blocks do not fit one answer.
	blocks := append(branch.MineEmpty(maxHeaders-1),
		branch.Mine(chaintest.FullPayload(n, chaintest.Bob, 0)...), branch.Mine(pay(n, chaintest.Bob, 16)),
		branch.Mine(chaintest.FullPayload(n, chaintest.Bob, 17)...), branch.Mine(pay(n, chaintest.Bob, 33)))
	source, late := startNode(t, n).feed(blocks...), startNode(t, n, neverPolls)
	late.connect(source)
	late.awaitTip(blocks...)
	late.awaitLog("caught up")
	if target := late.SyncTarget(); target != 0 {
		t.Errorf("it still aims for height %d", target)
	}
	wantNoBans(t, source, late)
}

func TestPartitionHealsInAReorg(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	left := chaintest.NewBranch(n)
	shared := left.MineEmpty(40)
	right := left
	right.Miner = chaintest.Bob.Address()
	winner, loser := startNode(t, n).feed(shared...), startNode(t, n)
	loser.connect(winner)
	loser.awaitTip(shared...)

	must(t, loser.CutOff(winner.ID()))
	eventually(t, "the two are apart", func() bool { return len(winner.Peers())+len(loser.Peers()) == 0 })
	dropped := pay(n, chaintest.Bob, 0)
	loser.feed(right.Mine(dropped)).feed(right.MineEmpty(24)...)
	heavier := minePayments(&left, 26)
	winner.feed(heavier...)

	must(t, loser.CutOff())
	loser.awaitTip(heavier...)
	eventually(t, "the dropped payment reaches the other side", func() bool { return winner.chain.IsPending(dropped.ID()) })
	wantNoBans(t, winner, loser)
}

func TestHeavierForkLongerThanTheKeptRuns(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	const own = (keptRuns+1)*maxHeaders + 5
	node, fork := startNode(t, n).feed(mineEmpty(n, own)...), mineEmpty(n, own+1)
	source := newRogue(node, fork...).dial()
	node.awaitTip(fork...)
	if asked, runs := len(source.asked(kindHeaders)), keptRuns+2; asked != runs+1 {
		t.Errorf("it took %d requests for %d runs, of which one was not kept", asked, runs)
	}
}

// watching follows the runs of proven headers that are still in memory.
type watching struct {
	extendedBackend
	mu   sync.Mutex
	runs []weak.Pointer[chain.Proven]
}

func (w *watching) Prove(parent chain.State, headers []chain.Header, now time.Time) ([]chain.Proven, error) {
	proven, err := w.extendedBackend.Prove(parent, headers, now)
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(proven) > 0 {
		w.runs = append(w.runs, weak.Make(&proven[0]))
	}
	return proven, err
}

func (w *watching) count() (proven, held int) {
	runtime.GC()
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, run := range w.runs {
		if run.Value() != nil {
			held++
		}
	}
	return len(w.runs), held
}

func TestLongCheapForkCostsNoDiskAndLittleMemory(t *testing.T) {
	t.Parallel()
	const runs = keptRuns + 3
	n := chaintest.Network(t, func(g *chain.Genesis) { g.Fixed, g.Difficulty, g.Window = false, 256, 2 })
	honest := mineEmpty(n, 2*runs*maxHeaders/256)
	// Timestamps far apart bring the difficulty down to 1.
	cheap := chaintest.NewBranch(n)
	var fork []chain.Block
	for len(fork) < runs*maxHeaders {
		draft := cheap.Draft()
		draft.Header.Time += 2000
		fork = append(fork, cheap.Add(draft))
	}

	proofs := &watching{}
	node := startNode(t, n, withChain(func(b extendedBackend) extendedBackend { proofs.extendedBackend = b; return proofs })).feed(honest...)
	end := cheap.Tip.ID
	source := newRogue(node, fork...).boasting().tampering(func(stream network.Stream, k kind, request []chain.Hash, answer []byte) {
		if slices.Contains(request, end) {
			staySilent(stream, k, request, answer)
		} else {
			answerHonestly(stream, k, request, answer)
		}
	}).dial()
	source.awaitAsked(kindHeaders, runs+1)

	if proven, held := proofs.count(); proven != runs || held > keptRuns+1 { // the last may still be on its way
		t.Errorf("of %d runs, it proved %d and holds %d", runs, proven, held)
	}
	for _, block := range fork {
		if _, err := node.chain.Entry(block.Header.ID()); err == nil {
			t.Fatalf("block %d of the fork was stored", block.Header.Height)
		}
	}
	node.awaitTip(honest...)
}

func TestFalseClaimOfWork(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	blocks, lighter := mineEmpty(n, 6), mineEmpty(n, 4)
	node := startNode(t, n).feed(blocks[:5]...)
	for _, liar := range []*rogue{newRogue(node), newRogue(node, blocks[:5]...), newRogue(node, lighter...)} {
		liar.boasting().dial()
		node.awaitLog(liar.id() + ` reason="` + errOverclaimed.Error())
	}
	if _, err := node.chain.Entry(lighter[0].Header.ID()); err == nil || node.SyncTarget() != 0 {
		t.Errorf("a claim alone stored a block, or set the target, which is %d", node.SyncTarget())
	}
	newRogue(node, blocks...).dial()
	node.awaitTip(blocks...)
}

// trickle sends an answer a byte at a time, each well within any timeout.
func trickle(stream network.Stream, k kind, _ []chain.Hash, answer []byte) {
	for _, b := range frame(k, answer) {
		if _, err := stream.Write([]byte{b}); err != nil {
			return
		}
		time.Sleep(100 * time.Millisecond)
	}
}

func hangUp(stream network.Stream, _ kind, _ []chain.Hash, _ []byte) { stream.Conn().Close() }

func haveNone(stream network.Stream, k kind, ids []chain.Hash, _ []byte) {
	answerHonestly(stream, k, ids, make([]byte, 4*len(ids)))
}

func cutShort(stream network.Stream, k kind, _ []chain.Hash, answer []byte) {
	_, _ = stream.Write(frame(k, answer)[:5+len(answer)/2])
}

// after lets the first requests of a kind through, and tampers with the rest.
func after(honest int64, only kind, tamper tamperer) tamperer {
	var count atomic.Int64
	return on(only, func(stream network.Stream, k kind, request []chain.Hash, answer []byte) {
		if count.Add(1) <= honest {
			answerHonestly(stream, k, request, answer)
		} else {
			tamper(stream, k, request, answer)
		}
	})
}

func TestFailingSourceIsReplaced(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	long := mineLong(n)
	for name, c := range map[string]struct {
		kind   kind
		honest int64
		tamper tamperer
	}{
		"drops between runs":    {kindHeaders, 1, hangUp},
		"drops amid payloads":   {kindPayloads, 1, hangUp},
		"cuts an answer short":  {kindPayloads, 0, cutShort},
		"is silent on headers":  {kindHeaders, 0, staySilent},
		"is silent on payloads": {kindPayloads, 0, staySilent},
		"trickles headers":      {kindHeaders, 1, trickle},
		"trickles payloads":     {kindPayloads, 0, trickle},
		"lacks payloads":        {kindPayloads, 0, haveNone},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			blocks := long
			if c.honest == 0 {
				blocks = long[:20]
			}
			node := startNode(t, n, withTimeout(never)) // the others must not have to wait for one
			source := newRogue(node, blocks...).tampering(after(c.honest, c.kind, c.tamper))
			_ = source.tryDial() // it may hang up before the dial returns
			source.awaitAsked(c.kind, int(c.honest)+1)
			newRogue(node, blocks...).dial()
			node.awaitTip(blocks...)
			wantNoBans(t, node)
		})
	}
}

func TestSlowPeersTimeOut(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	node, blocks := startNode(t, n, withTimeout(time.Second)), mineEmpty(n, 5)
	silent := newRogue(node, blocks...).tampering(on(kindHeaders, staySilent)).dial()
	trickling := newRogue(node, blocks...).tampering(on(kindHeaders, trickle)).dial()
	mute := newRogue(node).tampering(staySilent).dial()
	for _, slow := range []*rogue{silent, trickling} {
		node.awaitLog(slow.id() + ` reason="` + errTimeout.Error())
	}
	eventually(t, "the peer that gives no status is dropped", func() bool { return len(mute.host.Network().Peers()) == 0 })
	wantNoBans(t, node)
}

func TestSlowSupplierIsOutpaced(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	branch := chaintest.NewBranch(n)
	block, node := branch.Mine(chaintest.FullPayload(n, chaintest.Alice, 0)...), startNode(t, n)
	node.bestRate.Store(100 << 20)
	// This is well above minRate, so the supplier would be left to finish if it were the only one.
	slow := newRogue(node, block).tampering(on(kindPayloads, func(stream network.Stream, k kind, _ []chain.Hash, answer []byte) {
		for chunk := range slices.Chunk(frame(k, answer), 1<<10) {
			if _, err := stream.Write(chunk); err != nil {
				return
			}
			time.Sleep(20 * time.Millisecond)
		}
	})).dial()
	slow.awaitAsked(kindPayloads, 1)
	newRogue(node, block).dial()
	node.awaitTip(block)
	node.awaitLog(slow.id() + ` error="` + errOutpaced.Error())
	wantNoBans(t, node)
}

func TestCrowdOfStallersCannotHoldUpASync(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	branch := chaintest.NewBranch(n)
	blocks := minePayments(&branch, 20)
	node := startNode(t, n, withTimeout(never))
	for range 6 {
		newRogue(node).boasting().tampering(func(stream network.Stream, k kind, request []chain.Hash, answer []byte) {
			if k == kindStatus {
				answerHonestly(stream, k, request, answer)
			} else {
				staySilent(stream, k, request, answer)
			}
		}).dial().awaitAsked(kindHeaders, 1)
	}
	newRogue(node, blocks...).dial()
	node.awaitTip(blocks...)
}

func heldUntil(released <-chan struct{}) tamperer {
	return func(stream network.Stream, k kind, ids []chain.Hash, answer []byte) {
		<-released
		answerHonestly(stream, k, ids, answer)
	}
}

func TestOvertakenPullStops(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	node, blocks, overtaken := startNode(t, n, withTimeout(never)), mineEmpty(n, maxHeaders+1), make(chan struct{})
	endOfRun := blocks[maxHeaders-1].Header.ID()
	slow := newRogue(node, blocks...).tampering(on(kindHeaders, func(stream network.Stream, k kind, ids []chain.Hash, answer []byte) {
		if ids[0] == endOfRun {
			staySilent(stream, k, ids, answer) // a pull that went on would wait here for ever
		} else {
			heldUntil(overtaken)(stream, k, ids, answer)
		}
	})).dial()
	slow.awaitAsked(kindHeaders, 1)
	newRogue(node, blocks...).dial()
	node.awaitTip(blocks...)
	close(overtaken)

	// It starts again from the tip once the slow peer has something new.
	branch := chaintest.NewBranch(n)
	branch.Tip = node.chain.Tip().State
	blocks = append(blocks, branch.Mine())
	slow.having(blocks...)
	node.awaitTip(blocks...)
}

func TestPayloadsComeFromSeveralPeers(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	branch := chaintest.NewBranch(n)
	blocks := minePayments(&branch, 60)
	node := startNode(t, n, neverPolls)
	allJoined := make(chan struct{})
	var suppliers []*rogue
	for range 3 {
		suppliers = append(suppliers, newRogue(node, blocks...).tampering(on(kindHeaders, heldUntil(allJoined))).join())
	}
	behind := newRogue(node, blocks[:10]...).join()
	close(allJoined)
	node.awaitTip(blocks...)
	for _, supplier := range suppliers {
		if asked := len(slices.Concat(supplier.asked(kindPayloads)...)); asked != len(blocks)/len(suppliers) {
			t.Errorf("one of %d peers was asked for %d of %d payloads", len(suppliers), asked, len(blocks))
		}
	}
	if len(behind.asked(kindPayloads)) > 0 {
		t.Error("a peer was asked for blocks that it never claimed")
	}
}

func TestFalseSupplierIsBannedAndTheSourceIsNot(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	branch := chaintest.NewBranch(n)
	blocks := minePayments(&branch, 10)
	node, joined := startNode(t, n, neverPolls), make(chan struct{})
	source := newRogue(node, blocks...).tampering(on(kindHeaders, heldUntil(joined))).dial()
	source.awaitAsked(kindHeaders, 1)
	forger := newRogue(node, blocks...).tampering(on(kindPayloads, altered(func(b []byte) []byte { b[9] ^= 1; return b }))).join()
	close(joined)
	node.awaitTip(blocks...)
	node.awaitBan(forger.id(), chain.ErrPayloadMismatch.Error())
	if !node.hasPeer(source.id()) {
		t.Error("the source was dropped")
	}
}

func TestSyncResumesAfterARestart(t *testing.T) {
	t.Parallel()
	n := chaintest.Network(t)
	node, blocks := startNode(t, n, neverPolls), mineLong(n)
	newRogue(node, blocks...).tampering(after(1, kindHeaders, staySilent)).dial()
	node.awaitTip(blocks[:maxHeaders]...)
	if target := node.SyncTarget(); target != uint64(len(blocks)) {
		t.Errorf("it aims for height %d of %d", target, len(blocks))
	}
	node.close()
	if strings.Contains(node.logs.String(), "level=ERROR") {
		t.Error("closing in the middle of a sync logged an error")
	}

	node.start()
	source := newRogue(node, blocks...).dial()
	node.awaitTip(blocks...)
	if headers := source.asked(kindHeaders); len(headers) != 1 || headers[0][0] != blocks[maxHeaders-1].Header.ID() {
		t.Error("it did not go on from the end of the first run")
	}
	if payloads := slices.Concat(source.asked(kindPayloads)...); len(payloads) != 1 {
		t.Errorf("it fetched %d payloads, and lacked one", len(payloads))
	}
}
