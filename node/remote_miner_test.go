package node_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/node/miner"
)

// frontDoor is one address, behind which nodes come and go.
type frontDoor struct {
	node       atomic.Pointer[node.Node]
	loseAnswer atomic.Bool // to the next POST
}

func (f *frontDoor) open(t *testing.T) *client.Client {
	transport := &http.Transport{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		n := f.node.Load()
		if n == nil {
			panic(http.ErrAbortHandler)
		}
		proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(n.URL())))
		proxy.Transport = transport
		proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
		if r.Method == http.MethodPost && f.loseAnswer.CompareAndSwap(true, false) {
			proxy.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		}
		proxy.ServeHTTP(w, r)
	}))
	c := must(client.New(server.URL, ""))
	t.Cleanup(func() {
		c.Close()
		server.Close()
		transport.CloseIdleConnections()
	})
	return c
}

func TestARemoteMinerOutlivesItsNodes(t *testing.T) {
	t.Parallel()
	first, _ := start(t, node.Config{})
	otherRules, _ := start(t, node.Config{Network: chaintest.Network(t, func(g *chain.Genesis) { g.Masks *= 2 })})
	var door frontDoor
	var genesisSeen []chain.Hash
	found := 0
	check(t, miner.RunRemote(patient(t), door.open(t), miner.Config{
		Blocks: 5,
		Waiting: func(reason error) {
			if reason != nil {
				door.node.CompareAndSwap(nil, first) // the first node starts only once the miner waits
			}
		},
		Found: func(chain.Block) {
			if found++; found == 2 {
				door.node.Store(otherRules)
				check(t, first.Close())
			}
		},
	}, func(status api.Status) { genesisSeen = append(genesisSeen, status.Genesis) }))
	status := otherRules.Status()
	if status.Height != 3 || balance(t, otherRules, status.RewardTo) != 3*chaintest.Reward || genesisSeen[len(genesisSeen)-1] != status.Genesis {
		t.Errorf("the second node has %d blocks, which paid it %d", status.Height, balance(t, otherRules, status.RewardTo))
	}
}

func TestARemoteMinerCountsABlockWhoseAnswerWasLost(t *testing.T) {
	t.Parallel()
	n, _ := start(t, node.Config{})
	var door frontDoor
	door.node.Store(n)
	door.loseAnswer.Store(true)
	found := 0
	check(t, miner.RunRemote(patient(t), door.open(t), miner.Config{Blocks: 2, Found: func(chain.Block) { found++ }}, nil))
	if height := n.Status().Height; height != 2 || found != 2 {
		t.Errorf("%d blocks were reported, and the height is %d", found, height)
	}
}

// forgetful accepts the first block and drops it, as a devnet does that reverts at once.
type forgetful struct {
	*client.Client
	forgot bool
}

func (f *forgetful) SubmitBlock(ctx context.Context, block chain.Block) (api.Submitted, error) {
	if !f.forgot {
		f.forgot = true
		return api.Submitted{Tip: true}, nil
	}
	return f.Client.SubmitBlock(ctx, block)
}

func TestAMinerGoesOnWhenItsNodeForgetsABlock(t *testing.T) {
	t.Parallel()
	n, c := start(t, node.Config{})
	check(t, miner.Run(patient(t), n.Chain().Network(), &forgetful{Client: c}, miner.Config{Blocks: 2}))
	if height := n.Status().Height; height != 1 {
		t.Errorf("the node has %d blocks", height)
	}
}
