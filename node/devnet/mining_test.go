package devnet

import (
	"context"
	"math"
	"testing"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode"
	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node/api"
)

func TestMineAddsExactlyTheBlocksAskedFor(t *testing.T) {
	t.Parallel()
	d := start(t, Config{Mining: api.MiningManual})
	d.pay(2, alice, 7, 0) // the miner may not have heard of it yet
	mined := must(d.Client(1).Mine(d.ctx, 300))
	d.expect(nodeView{height: 300, carol: 7, tip: mined.Tip})
	first := must(d.Client(0).Block(d.ctx, "1"))
	if mined.Node != 1 || mined.Blocks != 300 || first.Transactions != 1 || first.Miner != d.Node(1).Status().RewardTo {
		t.Errorf("mined %+v, starting with %+v", mined, first.BlockSummary)
	}
	if status := d.Node(1).Status(); status.Mining || status.Attempts < 300 {
		t.Errorf("the miner says mining %t, after %d attempts", status.Mining, status.Attempts)
	}
}

func TestInstantModeMinesWhatCanBeMined(t *testing.T) {
	t.Parallel()
	d := start(t, Config{Mining: api.MiningManual})
	d.pay(0, alice, 1, 0)
	d.pay(0, alice, 4, 2) // behind a gap, so it must cause no empty blocks
	must(d.Client(0).SetMining(d.ctx, api.MiningInstant))
	if got := d.view(2); got.height != 1 || got.carol != 1 || !d.Node(2).Status().Mining {
		t.Fatalf("node 2 has %+v", got)
	}
	must(d.Snapshot(d.ctx, "settled"))
	d.expect(nodeView{height: 1, carol: 1, pending: 1})
	d.pay(1, alice, 2, 1)
	must(d.AwaitHeight(d.ctx, 2))
	ok(t, d.SetMining(d.ctx, api.MiningManual))
	d.expect(nodeView{height: 2, carol: 7})
}

func TestAutoModeStopsAndResumes(t *testing.T) {
	t.Parallel()
	d := start(t, Config{Network: chaintest.Network(t, func(g *chain.Genesis) { g.BlockTime = 5 })})
	ctx, stop := context.WithCancel(d.ctx)
	stopped := make(chan error)
	go func() { stopped <- d.Run(ctx) }()
	must(d.AwaitHeight(d.ctx, 3))
	stop()
	if err := <-stopped; !errors.Is(err, context.Canceled) || d.Describe().Mining != api.MiningManual {
		t.Fatalf("Run returned %v, in mode %s", err, d.Describe().Mining)
	}
	height := must(d.Snapshot(d.ctx, "paused")).Height
	d.mine(0, 1)
	d.expect(nodeView{height: height + 1})
	ok(t, d.SetMining(d.ctx, api.MiningAuto))
	must(d.AwaitHeight(d.ctx, height+4))
}

func TestAnOperationInterruptsAHopelessSearch(t *testing.T) {
	t.Parallel()
	d := start(t, Config{Nodes: 1, Mining: api.MiningAuto, Network: chaintest.Network(t, func(g *chain.Genesis) { g.Difficulty = 1 << 60 })})
	chaintest.Eventually(t, "the search starts", func() bool { return d.Node(0).Status().Attempts > 0 })
	ok(t, d.SetMining(d.ctx, api.MiningManual))

	// A client that leaves ends its mining, and frees the devnet for the next operation.
	ctx, leave := context.WithCancel(d.ctx)
	left := make(chan error)
	go func() { left <- errorOf(d.Client(0).Mine(ctx, 5)) }()
	chaintest.Eventually(t, "the progress shows", func() bool {
		progress := must(d.Client(0).Devnet(d.ctx)).Progress
		return progress != nil && *progress == api.MiningProgress{Blocks: 5}
	})
	if leave(); !errors.Is(<-left, context.Canceled) || must(d.Snapshot(d.ctx, "after")).Height != 0 || d.Describe().Progress != nil {
		t.Error("the mining went on")
	}
}

// simulate draws a schedule's times for one node against the real retargeting, with no clock or work.
// It returns the mean time between blocks in block times, and the last difficulty as a multiple of the genesis's.
func simulate(startingLoad uint64, blocks int) (pace, load float64) {
	network := must(chain.ParseNetwork(agnode.DevnetGenesis()))
	genesis := network.Genesis()
	genesis.Difficulty *= startingLoad
	state := must(chain.NewNetwork(genesis)).Origin()
	state.Header.Height, state.ParentTime = 10, state.Header.Time-uint64(genesis.BlockTime)
	d := &Devnet{network: network, tips: make([]chain.Entry, 1)}
	s, began := &schedule{devnet: d, due: make([]time.Time, 1)}, state.Header.Time
	for range blocks {
		d.tips[0].State = state
		state = state.Next(network.Assemble(state, carol.Address(), state.Header.Time+uint64(s.draw(0).Milliseconds()), nil).Header)
	}
	return float64(state.Header.Time-began) / float64(blocks) / float64(genesis.BlockTime), s.load(0)
}

// The bounds are more than six standard deviations wide.
func TestTheScheduleKeepsTheBlockTime(t *testing.T) {
	t.Parallel()
	if pace, _ := simulate(1, 5000); math.Abs(pace-1) > 0.03 {
		t.Errorf("an undisturbed devnet takes %.2f block times for a block", pace)
	}
	if pace, _ := simulate(100, 80); pace > 1.35 {
		t.Errorf("just after a miner 100 times as fast has left, a block takes %.2f block times", pace)
	}
	if _, load := simulate(100, 2500); load > 6 {
		t.Errorf("2,500 blocks later, the difficulty is still %.1f times the usual", load)
	}
}

func TestTheGenesisFollowsTheConfiguration(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	first := startExactly(t, Config{Nodes: 1, Dir: dir, Mining: api.MiningInstant, Accounts: 2})
	genesis, accounts := first.Network().Genesis(), first.Accounts()
	if !genesis.Fixed || genesis.Difficulty != cheapDifficulty || len(accounts) != 3 || accounts[2].Key() != chain.PublicDevKey("dev2") {
		t.Fatalf("the genesis is %+v, with the accounts %+v", genesis, accounts)
	}
	first.pay(0, accounts[2].Key(), accountFunds-1, 0)
	ok(t, first.Close())

	if _, err := Start(t.Context(), Config{Nodes: 1, Dir: dir, Accounts: 3}); err == nil {
		t.Error("a directory gained an account")
	}
	again := startExactly(t, Config{Nodes: 1, Dir: dir})
	if again.Network().ID() != first.Network().ID() || len(again.Accounts()) != 3 {
		t.Errorf("it resumed with the accounts %+v", again.Accounts())
	}
	if plain := must(Config{}.embeddedNetwork()); plain.ID() != must(chain.ParseNetwork(agnode.DevnetGenesis())).ID() {
		t.Error("the default devnet is not the embedded network")
	}
}
