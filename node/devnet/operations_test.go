package devnet

import (
	"fmt"
	"math"
	"net"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
)

func TestReorgReturnsTransactionsAndKeepsDroppedOnesOut(t *testing.T) {
	t.Parallel()
	// On a network that retargets, a branch with other times could be lighter though longer.
	config := Config{Dir: t.TempDir(), Network: chaintest.Network(t, func(g *chain.Genesis) { g.Fixed, g.Difficulty = false, 16 })}
	d := start(t, config)
	fork := d.mine(0, 1)
	kept, dropped := d.pay(0, alice, 1, 0), d.pay(0, bob, 20, 0)
	old := d.mine(0, 12)
	ok(t, d.StopNode(d.ctx, 2)) // it will undo those blocks only later, and must not bring the dropped one back

	got := must(d.Client(1).Reorg(d.ctx, 12, dropped.ID()))
	want := api.Reorged{
		Reorg:    api.Reorg{Depth: 12, Fork: fork, ForkHeight: 1, OldTip: old, Tip: got.Tip, Height: 14},
		Returned: []chain.Hash{kept.ID()}, Dropped: []chain.Hash{dropped.ID()},
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, want %+v", got, want)
	}
	d.expect(nodeView{height: 14, tip: got.Tip, pending: 1})
	ok(t, d.Close())
	d = start(t, config)
	d.mine(2, 1)
	d.expect(nodeView{height: 15, carol: 1})

	ok(t, d.Client(0).SubmitTransaction(d.ctx, dropped))
	d.awaitPending(1, dropped)
	d.awaitPending(2, dropped)
}

func TestANodeStopsAndComesBackOnItsPorts(t *testing.T) {
	t.Parallel()
	d := start(t, Config{Token: "secret"})
	before := d.Describe().Nodes
	// A node can be stopped and started through its own port, and node 0 drives the devnet even while it is stopped.
	for _, c := range []struct{ node, through int }{{2, 0}, {0, 0}, {1, 1}} {
		driver := must(client.New(before[c.through].URL, "secret"))
		defer driver.Close()
		if !must(driver.StopNode(d.ctx, c.node)).Nodes[c.node].Stopped || d.Node((c.node+1)%3).Status().Peers != 1 {
			t.Fatalf("node %d is still there", c.node)
		}
		if _, err := d.Client(c.node).Status(d.ctx); !errors.Is(err, client.ErrUnreachable) {
			t.Fatalf("stopped node %d answers with %v", c.node, err)
		}
		stranger := must(client.New(before[c.through].URL, ""))
		defer stranger.Close()
		wantCode(t, errorOf(stranger.StartNode(d.ctx, c.node)), api.CodeUnauthorized)

		mined := must(driver.Mine(d.ctx, 2))
		after := must(driver.StartNode(d.ctx, c.node)).Nodes[c.node]
		d.expect(nodeView{height: mined.Height, tip: mined.Tip})
		if was := before[c.node]; after.URL != was.URL || after.Addr != was.Addr || !slices.Contains(d.Node(c.node).Status().Addrs, was.Addr) {
			t.Errorf("node %d moved from %+v to %+v", c.node, was, after)
		}
	}

	// If something has taken its port, the node stays stopped and can be started later.
	ok(t, d.StopNode(d.ctx, 2))
	squatter := must(net.Listen("tcp", strings.TrimPrefix(before[2].URL, "http://")))
	wantCode(t, d.StartNode(d.ctx, 2), api.CodeBusy)
	squatter.Close()
	ok(t, d.StartNode(d.ctx, 2))
}

func TestWrongInputChangesNothing(t *testing.T) {
	t.Parallel()
	d := start(t, Config{})
	deep := d.pay(0, alice, 1, 0)
	d.mine(0, 3)
	pending := d.pay(0, alice, 1, 1)
	ok(t, d.StopNode(d.ctx, 2))
	must(d.Snapshot(d.ctx, "base"))
	ctx, c, before, view := d.ctx, d.Client(0), d.Describe(), d.view(0)
	link := func(delay, bandwidth uint64, nodes ...int) error {
		return errorOf(c.SetLink(ctx, api.LinkRequest{Nodes: nodes, Delay: &delay, Bandwidth: &bandwidth}))
	}
	for i, wrong := range []struct {
		err  error
		says string
	}{
		{errorOf(c.Revert(ctx, "other")), `no snapshot "other". The devnet has base.`},
		{errorOf(c.Snapshot(ctx, "../base")), "cannot be the name"},
		{errorOf(c.Snapshot(ctx, "")), "cannot be the name"},
		{errorOf(c.Mine(ctx, 0)), "cannot mine 0 blocks"},
		{errorOf(c.MineOn(ctx, 2, 1)), "node 2 is stopped. Start it"},
		{errorOf(c.MineOn(ctx, 3, 1)), "no node 3. The nodes are 0 to 2."},
		{errorOf(c.Reorg(ctx, 0)), "depth 0"},
		{errorOf(c.Reorg(ctx, 4)), "beyond the chain, whose tip is at height 3"},
		{errorOf(c.Reorg(ctx, math.MaxInt)), "beyond the chain"},
		{errorOf(c.ReorgOn(ctx, 2, 1)), "node 2 is stopped"},
		{errorOf(c.Reorg(ctx, 2, deep.ID())), "the depth must be at least 3"},
		{errorOf(c.Reorg(ctx, 3, deep.ID(), pending.ID())), "still pending"},
		{errorOf(c.Reorg(ctx, 1, chain.Hash{1})), "does not know it"},
		{errorOf(c.StopNode(ctx, 2)), "node 2 is stopped"},
		{errorOf(c.StopNode(ctx, -1)), "no node -1"},
		{errorOf(c.StartNode(ctx, 1)), "already running"},
		{errorOf(c.SetMining(ctx, "")), "not a mining mode"},
		{errorOf(c.SetLink(ctx, api.LinkRequest{})), "nothing about the link"},
		{link(5, 0, 1), "two ends"},
		{link(5, 0, 1, 1), "no link to itself"},
		{link(5, 0, 0, 7), "no node 7"},
		{link(math.MaxUint64, 0), "over the limit"},
		{link(5, 1), "not between"},
	} {
		if said := fmt.Sprint(wrong.err, ". ", errors.FlattenHints(wrong.err)); api.CodeOf(wrong.err) == "" || !strings.Contains(said, wrong.says) {
			t.Errorf("case %d says %q, want %q", i, said, wrong.says)
		}
	}
	if d.expect(view); !reflect.DeepEqual(d.Describe(), before) {
		t.Errorf("the devnet changed from %+v to %+v", before, d.Describe())
	}
}

func TestTheOperationsNeedADevnetAndItsToken(t *testing.T) {
	t.Parallel()
	d := start(t, Config{Nodes: 2, Token: "secret"})
	plain := must(node.Start(node.Config{Dir: t.TempDir(), Network: d.Network()}))
	defer plain.Close()
	for url, code := range map[string]api.Code{plain.URL(): api.CodeNotFound, d.Node(1).URL(): api.CodeUnauthorized} {
		ctx, c := d.ctx, must(client.New(url, ""))
		defer c.Close()
		for _, err := range []error{
			errorOf(c.SetMining(ctx, api.MiningAuto)), errorOf(c.Mine(ctx, 1)), errorOf(c.Snapshot(ctx, "a")), errorOf(c.Revert(ctx, "a")),
			errorOf(c.Reorg(ctx, 1)), errorOf(c.StopNode(ctx, 1)), errorOf(c.StartNode(ctx, 1)), errorOf(c.SetLink(ctx, api.LinkRequest{})),
			errorOf(c.Partition(ctx, []int{0})), errorOf(c.Heal(ctx)), errorOf(c.DevnetAccounts(ctx)),
		} {
			wantCode(t, err, code)
		}
	}
}
