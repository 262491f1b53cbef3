package node_test

import (
	"encoding/json"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
)

func TestABatchAnswersForEachTransaction(t *testing.T) {
	t.Parallel()
	n, c := start(t, node.Config{})
	network := n.Chain().Network()
	// They come backwards, further apart than the mempool allows a gap to be, and need several requests.
	var txs []chain.Transaction
	for sequence := range uint64(100) {
		txs = slices.Insert(txs, 0, chaintest.Pay(network, alice, carol.Address(), 1, sequence))
	}
	forged := chaintest.Pay(network, bob, carol.Address(), 1, 0)
	forged.Amount++
	txs = slices.Concat(txs, []chain.Transaction{forged, txs[0], chaintest.Pay(network, carol, bob.Address(), 1, 0)}, chaintest.FullPayload(network, bob, 0))
	want := map[int]api.Code{100: api.CodeInvalid, 101: api.CodeKnown, 102: api.CodeFunds}
	results := must(c.SubmitTransactions(patient(t), txs))
	for i, result := range results {
		if accepted := result.Error == nil; result.ID != txs[i].ID() || accepted != (want[i] == "") || !accepted && result.Error.Code != want[i] {
			t.Errorf("result %d is %+v", i, result.Error)
		}
	}
	if len(results) != len(txs) || n.Chain().PendingCount() != 116 {
		t.Errorf("%d results, and %d pending", len(results), n.Chain().PendingCount())
	}
	for body, code := range map[string]api.Code{
		`{}`: api.CodeBadRequest, `{"transactions":{}}`: api.CodeBadRequest, `{"transactions":[{"to":"x"}]}`: api.CodeBadRequest,
		`{"transactions":[{}` + strings.Repeat(",{}", api.MaxBatch) + `]}`: api.CodeTooLarge,
	} {
		var answer api.ErrorBody
		if check(t, json.Unmarshal(do(t, n.URL(), "POST /v1/mempool", []byte(body)).body, &answer)); answer.Error == nil || answer.Error.Code != code {
			t.Errorf("%.40s gives %+v", body, answer.Error)
		}
	}
}

// walk reads a list two items at a time, and calls change after the first page.
func walk[Item any](t *testing.T, n *node.Node, path string, change func()) (items []Item) {
	t.Helper()
	for from := ""; ; change = func() {} {
		var page api.Page[Item]
		got := do(t, n.URL(), "GET "+path+"?limit=2&from="+url.QueryEscape(from), nil)
		if err := json.Unmarshal(got.body, &page); err != nil || got.status != 200 {
			t.Fatalf("%s: %s", path, got.body)
		}
		if items, from = append(items, page.Items...), page.Next; from == "" {
			return items
		}
		change()
	}
}

func requireListed(t *testing.T, listed []api.TransactionSummary, stayed []chain.Transaction) {
	t.Helper()
	for i, tx := range stayed {
		if !slices.ContainsFunc(listed, func(item api.TransactionSummary) bool { return item.ID == tx.ID() }) {
			t.Errorf("transaction %d stayed, and is on no page", i)
		}
	}
}

func TestTheMempoolListSkipsNothingThatStays(t *testing.T) {
	t.Parallel()
	for name, otherReaders := range map[string]int{"alone": 0, "after its snapshot is forgotten": 40} {
		t.Run(name, func(t *testing.T) {
			n, c := start(t, node.Config{})
			network := n.Chain().Network()
			pay := func(key chain.Key, sequence, fee uint64) chain.Transaction {
				return chain.Transaction{Fee: fee, Sequence: sequence}.Sign(key, network.ID())
			}
			// Once Alice's cheap transaction is mined, her expensive one moves from the end to the front.
			mined := []chain.Transaction{pay(bob, 0, 5), pay(alice, 0, 1)}
			stayed := []chain.Transaction{pay(bob, 1, 5), pay(bob, 2, 5), pay(bob, 3, 5), pay(alice, 1, 99)}
			must(c.SubmitTransactions(patient(t), slices.Concat(mined, stayed)))
			listed := walk[api.TransactionSummary](t, n, "/v1/mempool", func() {
				branch := chaintest.NewBranch(network)
				check(t, chaintest.Feed(n.Chain(), branch.Mine(mined...)))
				for range otherReaders {
					do(t, n.URL(), "GET /v1/mempool?limit=1", nil)
				}
			})
			if requireListed(t, listed, stayed); otherReaders == 0 && len(listed) != 5 {
				t.Errorf("%d were listed", len(listed))
			}
		})
	}
}

func TestListsOfBlocksSkipNothingThatStaysThroughAReorg(t *testing.T) {
	t.Parallel()
	n, _ := start(t, node.Config{})
	network := n.Chain().Network()
	main := chaintest.NewBranch(network)
	feed := func(blocks ...chain.Block) { check(t, chaintest.Feed(n.Chain(), blocks...)) }

	// Carol mines blocks 1 to 6, and the reorg takes the last four from her.
	feed(main.MineEmpty(2)...)
	rival := main
	rival.Miner = bob.Address()
	feed(main.MineEmpty(4)...)
	history := walk[api.Activity](t, n, "/v1/accounts/"+carol.Address().String()+"/history", func() { feed(rival.MineEmpty(5)...) })
	if len(history) != 4 || history[2].Height != 2 || history[3].Height != 1 {
		t.Errorf("the history is %+v", history)
	}

	// The rival block at the same height holds the same transactions in another order.
	var byAlice, byBob []chain.Transaction
	for sequence := range uint64(2) {
		byAlice = append(byAlice, chaintest.Pay(network, alice, carol.Address(), 1, sequence))
		byBob = append(byBob, chaintest.Pay(network, bob, carol.Address(), 1, sequence))
	}
	main = rival
	feed(main.Mine(slices.Concat(byAlice, byBob)...))
	listed := walk[api.TransactionSummary](t, n, "/v1/blocks/8/transactions", func() { feed(rival.Mine(slices.Concat(byBob, byAlice)...), rival.Mine()) })
	requireListed(t, listed, slices.Concat(byAlice, byBob))

	// Two more branches make four, and one of the first page's then becomes the main chain.
	third, fourth := chaintest.NewBranch(network), chaintest.NewBranch(network)
	feed(third.Mine())
	feed(fourth.Mine())
	before := must(n.Chain().Branches())
	branches := walk[api.Branch](t, n, "/v1/branches", func() { feed(fourth.MineEmpty(10)...) })
	if len(before) != 4 || !slices.EqualFunc(before, branches, func(a chain.Branch, b api.Branch) bool { return a.Head.ID == b.Head.ID }) {
		t.Errorf("of %d branches, %d were listed", len(before), len(branches))
	}
}
