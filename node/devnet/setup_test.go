package devnet

import (
	"context"
	"fmt"
	"os"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node/api"
)

var alice, bob, carol = chaintest.Alice, chaintest.Bob, chaintest.Carol

// TestMain gives the tests a temporary directory of their own, so that they sweep no other.
func TestMain(m *testing.M) {
	dir := must(os.MkdirTemp("", "devnet-test-"))
	os.Setenv("TMPDIR", dir)
	goleak.VerifyTestMain(m, goleak.Cleanup(func(code int) {
		os.RemoveAll(dir)
		os.Exit(code)
	}))
}

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// must returns a call's result, for a call that has no reason to fail.
func must[Result any](result Result, err error) Result {
	if err != nil {
		panic(err)
	}
	return result
}

// testnet is a devnet, by default on the cheap test network, with a context that ends a test which hangs.
type testnet struct {
	*Devnet
	t   *testing.T
	ctx context.Context
}

func start(t *testing.T, config Config) testnet {
	t.Helper()
	if config.Network == nil {
		config.Network = chaintest.Network(t)
	}
	return startExactly(t, config)
}

func startExactly(t *testing.T, config Config) testnet {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)
	d, err := Start(ctx, config)
	ok(t, err)
	t.Cleanup(func() { ok(t, d.Close()) })
	return testnet{d, t, ctx}
}

// pay submits a payment to Carol through a node's API.
func (d testnet) pay(node int, from chain.Key, amount, sequence uint64) chain.Transaction {
	d.t.Helper()
	tx := chaintest.Pay(d.Network(), from, carol.Address(), amount, sequence)
	ok(d.t, d.Client(node).SubmitTransaction(d.ctx, tx))
	return tx
}

func (d testnet) mine(node, blocks int) chain.Hash {
	d.t.Helper()
	ok(d.t, d.Mine(d.ctx, node, blocks))
	return d.Node(node).Chain().Tip().ID
}

// nodeView is what a client sees of one node.
type nodeView struct {
	height, carol uint64
	tip           chain.Hash
	pending       int
}

func (d testnet) view(node int) nodeView {
	d.t.Helper()
	status := must(d.Client(node).Status(d.ctx))
	return nodeView{status.Height, must(d.Client(node).Account(d.ctx, carol.Address())).Balance, status.Tip, status.Mempool}
}

// expect checks every running node at once, without waiting. A zero tip stands for any that they share.
func (d testnet) expect(want nodeView) nodeView {
	d.t.Helper()
	for i, n := range d.Describe().Nodes {
		if n.Stopped {
			continue
		}
		got := d.view(i)
		if want.tip == (chain.Hash{}) {
			want.tip = got.tip
		}
		if got != want {
			d.t.Fatalf("node %d has %+v, want %+v", i, got, want)
		}
	}
	return want
}

func (d testnet) awaitPending(node int, tx chain.Transaction) {
	d.t.Helper()
	chaintest.Eventually(d.t, fmt.Sprint("the transaction reaches node ", node), func() bool { return d.Node(node).Chain().IsPending(tx.ID()) })
}

func wantCode(t *testing.T, err error, code api.Code) {
	t.Helper()
	if api.CodeOf(err) != code {
		t.Fatalf("got %v, want the code %s", err, code)
	}
}

func errorOf[Result any](_ Result, err error) error { return err }
