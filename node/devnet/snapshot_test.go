package devnet

import (
	"encoding/json"
	"os"
	"slices"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
)

func TestRevertGoesBackAndForthAcrossARestart(t *testing.T) {
	t.Parallel()
	config := Config{Dir: t.TempDir()}
	d := start(t, config)
	d.mine(0, 2)
	d.pay(1, alice, 10, 0)
	must(d.Client(0).Snapshot(d.ctx, "early"))
	early := d.expect(nodeView{height: 2, pending: 1})
	d.mine(2, 3)
	d.pay(0, bob, 200, 0)
	must(d.Client(0).Snapshot(d.ctx, "late"))
	late := d.expect(nodeView{height: 5, carol: 10, pending: 1})

	events := must(d.Client(1).Subscribe(d.ctx))
	defer events.Close()
	must(d.Client(2).Revert(d.ctx, "early"))
	d.expect(early)
	if event := must(events.Next()); event.Reorg == nil || event.Reorg.Depth != 3 || event.Reorg.Tip != early.tip {
		t.Errorf("a subscriber heard %+v", event)
	}
	d.mine(1, 9)
	ok(t, d.StopNode(d.ctx, 1)) // it must not bring its longer chain back
	must(d.Revert(d.ctx, "late"))
	ok(t, d.StartNode(d.ctx, 1))
	d.expect(late)

	ok(t, d.Close())
	config.Nodes = 4
	d = start(t, config)
	for name, want := range map[string]nodeView{"early": early, "late": late} {
		must(d.Revert(d.ctx, name))
		d.expect(want)
	}
}

func TestARevertedTransactionAndBlockSpreadAgain(t *testing.T) {
	t.Parallel()
	d := start(t, Config{})
	must(d.Snapshot(d.ctx, "empty"))
	var block chain.Block
	for round := range 3 {
		tx := d.pay(round, alice, 10, 0)
		d.awaitPending((round+1)%3, tx)
		d.awaitPending((round+2)%3, tx)
		if round == 0 {
			d.mine(0, 1)
			block = must(chain.ParseBlock(must(d.Client(0).RawBlock(d.ctx, "1"))))
		} else if submitted := must(d.Client(round).SubmitBlock(d.ctx, block)); !submitted.Tip || must(d.AwaitHeight(d.ctx, 1)) != submitted.ID {
			t.Fatalf("the block came back as %+v", submitted)
		}
		must(d.Revert(d.ctx, "empty"))
		d.expect(nodeView{})
		wantCode(t, errorOf(d.Client(round).Transaction(d.ctx, tx.ID())), api.CodeNotFound)
	}
}

func TestTheNextStartFinishesAnInterruptedRevert(t *testing.T) {
	t.Parallel()
	config := Config{Dir: t.TempDir()}
	d := start(t, config)
	tip := d.mine(0, 2)
	d.pay(0, alice, 10, 0)
	must(d.Snapshot(d.ctx, "base"))
	d.mine(0, 5)
	// This is what a kill leaves when one node has gone back, but without its mempool, and the others have not.
	ok(t, d.StopNode(d.ctx, 1))
	ok(t, d.withChain(d.members[1], func(c *chain.Chain) error { return c.Rewind(tip, nil) }))
	ok(t, d.save(savedState{Reverting: "base"}))
	ok(t, d.Close())

	d = start(t, config)
	d.expect(nodeView{height: 2, tip: tip, pending: 1})
	d.mine(0, 1)
	ok(t, d.Close())
	start(t, config).expect(nodeView{height: 3, carol: 10}) // it is not done twice
}

func TestRevertCutsOffAnOutsideNodeUntilHeal(t *testing.T) {
	t.Parallel()
	d := start(t, Config{Nodes: 2})
	outside := must(node.Start(node.Config{Dir: t.TempDir(), Network: d.Network(), Peers: []string{d.Describe().Nodes[0].Addr}}))
	defer outside.Close()
	must(d.Snapshot(d.ctx, "empty"))
	heavier := d.mine(0, 4)
	chaintest.Eventually(t, "the outside node has the chain", func() bool { return outside.Chain().Tip().ID == heavier && d.Node(0).Status().Peers == 2 })

	if reverted := must(d.Revert(d.ctx, "empty")); !slices.Equal(reverted.CutOff, []string{outside.Host().ID()}) {
		t.Fatalf("it cut off %v", reverted.CutOff)
	}
	d.mine(1, 1)
	if d.expect(nodeView{height: 1}); d.Node(0).Status().Peers != 1 || len(d.Describe().CutOff) != 1 {
		t.Fatal("the outside node is back")
	}
	must(d.Heal(d.ctx))
	chaintest.Eventually(t, "the heavier chain wins", func() bool { return d.view(0).tip == heavier && d.view(1).tip == heavier })
}

func TestADamagedSnapshotChangesNothing(t *testing.T) {
	t.Parallel()
	config := Config{Nodes: 1, Dir: t.TempDir()}
	d := start(t, config)
	must(d.Snapshot(d.ctx, "base"))
	d.mine(0, 1)
	elsewhere := must(d.readSnapshot("base"))
	elsewhere.Tip, elsewhere.Nodes[0].Tip = chain.Hash{1}, chain.Hash{1}
	for _, content := range []string{string(must(json.Marshal(elsewhere))), `{"version": 2}`, `{"version": 1, "nodes": [`} {
		ok(t, os.WriteFile(d.dir.file(snapshotFile("base")), []byte(content), 0o600))
		if _, err := d.Revert(d.ctx, "base"); api.CodeOf(err) == "" {
			t.Errorf("%s: %v", content, err)
		}
		d.expect(nodeView{height: 1})
	}
	ok(t, d.Close())
	if d = start(t, config); len(d.Describe().Snapshots) > 0 {
		t.Error("a damaged snapshot is listed")
	}
}

func FuzzParseSnapshot(f *testing.F) {
	tx := chaintest.Pay(chaintest.Network(f), alice, bob.Address(), 1, 0)
	f.Add(must(json.Marshal(snapshot{
		Version: formatVersion, Nodes: []nodeState{{Mempool: []chain.Hash{tx.ID()}}}, Transactions: map[chain.Hash]chain.Transaction{tx.ID(): tx},
	})))
	f.Add([]byte(`{"version": 1, "reverting": "base", "dropped": []}`))
	f.Fuzz(func(t *testing.T, file []byte) {
		_, _ = parseVersioned[savedState](file) // it must not panic
		if s, err := parseSnapshot(file); err == nil {
			if _, err := parseSnapshot(must(json.Marshal(s))); err != nil {
				t.Errorf("what was read cannot be written back: %v", err)
			}
		}
	})
}
