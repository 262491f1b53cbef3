package node_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/node/miner"
)

// exchange is a request and its whole answer.
type exchange struct {
	request *http.Request
	status  int
	header  http.Header
	body    []byte
}

// do takes a request like "POST /v1/blocks", and headers like "Host: example.org".
func do(t testing.TB, url, line string, body []byte, headers ...string) exchange {
	t.Helper()
	method, path, _ := strings.Cut(line, " ")
	request := must(http.NewRequestWithContext(t.Context(), method, url+path, bytes.NewReader(body)))
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Host" {
			request.Host = value
		} else {
			request.Header.Set(name, value)
		}
	}
	var transport http.Transport
	defer transport.CloseIdleConnections()
	answer, err := transport.RoundTrip(request)
	check(t, err)
	defer answer.Body.Close()
	return exchange{request, answer.StatusCode, answer.Header, must(io.ReadAll(answer.Body))}
}

func (e exchange) code() api.Code {
	var body api.ErrorBody
	if json.Unmarshal(e.body, &body) != nil || body.Error == nil {
		return ""
	}
	return body.Error.Code
}

func TestRefusalsHaveOneShape(t *testing.T) {
	t.Parallel()
	n, _ := start(t, node.Config{})
	network := n.Chain().Network()
	branch, unknown := chaintest.NewBranch(network), chain.Hash{1}.String()
	blocks := branch.MineEmpty(3)
	check(t, chaintest.Feed(n.Chain(), blocks[0]))
	early := chaintest.Solve(network, network.Assemble(n.Chain().Tip().State, carol.Address(), 1<<50, nil))
	forged := chaintest.Pay(network, alice, bob.Address(), 1, 0)
	forged.Fee++
	for _, c := range []struct {
		line   string
		body   []byte
		status int
		code   api.Code
	}{
		{"GET /v1/nothing", nil, 404, api.CodeNotFound},
		{"DELETE /v1/blocks", nil, 405, api.CodeMethodNotAllowed},
		{"GET /v1/blocks/2", nil, 404, api.CodeNotFound},
		{"GET /v1/blocks/" + unknown, nil, 404, api.CodeNotFound},
		{"GET /v1/blocks/-1", nil, 400, api.CodeBadRequest},
		{"GET /v1/blocks/99999999999999999999", nil, 400, api.CodeBadRequest},
		{"GET /v1/blocks?limit=201", nil, 400, api.CodeBadRequest},
		{"GET /v1/mempool?from=x", nil, 400, api.CodeBadRequest},
		{"GET /v1/transactions/" + unknown + "/receipt", nil, 404, api.CodeNotFound},
		{"GET /v1/transactions/abc/data", nil, 400, api.CodeBadRequest},
		{"GET /v1/accounts/agnwrong", nil, 400, api.CodeBadRequest},
		{"POST /v1/devnet/heal", nil, 404, api.CodeNotFound},
		{"POST /v1/blocks", []byte("junk"), 422, api.CodeInvalid},
		{"POST /v1/blocks", blocks[0].Bytes(), 409, api.CodeKnown},
		{"POST /v1/blocks", blocks[2].Bytes(), 409, api.CodeStale},
		{"POST /v1/blocks", early.Bytes(), 409, api.CodeNotYet},
		{"POST /v1/transactions", []byte("{"), 400, api.CodeBadRequest},
		{"POST /v1/transactions", must(json.Marshal(forged)), 422, api.CodeInvalid},
		{"POST /v1/transactions", make([]byte, 140<<10), 413, api.CodeTooLarge},
	} {
		if got := do(t, n.URL(), c.line, c.body); got.status != c.status || got.code() != c.code || got.header.Get("Content-Type") != "application/json" {
			t.Errorf("%s: %d %s, want %d %s", c.line, got.status, got.body, c.status, c.code)
		}
	}
}

func TestAPageFromElsewhereCannotDriveTheAPI(t *testing.T) {
	t.Parallel()
	n, _ := start(t, node.Config{APIHosts: []string{"node.example"}})
	payment := must(json.Marshal(chaintest.Pay(n.Chain().Network(), alice, bob.Address(), 1, 0)))
	for _, headers := range [][]string{
		{"Origin: https://elsewhere.example"},
		{"Origin: null"},
		{"Origin: http://127.0.0.1:1"},
		{"Host: rebound.example", "Origin: http://rebound.example"},
		{"Host: localhost.rebound.example"},
	} {
		for _, line := range []string{"POST /v1/transactions", "GET /v1/status", "GET /"} {
			if got := do(t, n.URL(), line, payment, headers...); got.code() != api.CodeForbidden || n.Status().Mempool != 0 {
				t.Errorf("%s with %q: %d", line, headers, got.status)
			}
		}
	}
	for _, headers := range [][]string{{"Origin: " + n.URL()}, {"Host: localhost:9"}, {"Host: [::1]:9"}, {"Host: NODE.example", "Origin: https://node.example"}} {
		if got := do(t, n.URL(), "GET /v1/status", nil, headers...); got.status != http.StatusOK {
			t.Errorf("with %q: %s", headers, got.body)
		}
	}
}

func TestATokenGuardsWhatChangesState(t *testing.T) {
	t.Parallel()
	n, authorised := start(t, node.Config{Token: "open sesame"})
	ctx, network := patient(t), n.Chain().Network()
	for _, token := range []string{"", "open"} {
		stranger := must(client.New(n.URL(), token))
		defer stranger.Close()
		_, sendErr := stranger.Send(ctx, alice, client.Payment{})
		mineErr := miner.Run(ctx, network, stranger, miner.Config{})
		if api.CodeOf(sendErr) != api.CodeUnauthorized || api.CodeOf(mineErr) != api.CodeUnauthorized {
			t.Errorf("with the token %q: %v and %v", token, sendErr, mineErr)
		}
		must(stranger.Status(ctx))
	}
	must(authorised.Send(ctx, alice, client.Payment{}))
	check(t, miner.Run(ctx, network, authorised, miner.Config{Blocks: 1}))
	if n.Chain().Tip().Transactions != 1 {
		t.Error("the token's holder could not send and mine")
	}
}

func TestListsArePaged(t *testing.T) {
	t.Parallel()
	n, c := start(t, node.Config{RewardTo: carol.Address()})
	ctx := patient(t)
	var sent []chain.Hash
	for range 120 {
		sent = append(sent, must(c.Send(ctx, alice, client.Payment{To: bob.Address(), Amount: 1})).ID)
	}
	inOrder := func(txs []api.TransactionSummary, err error) bool {
		return err == nil && slices.EqualFunc(txs, sent, func(tx api.TransactionSummary, id chain.Hash) bool { return tx.ID == id })
	}
	if !inOrder(client.Collect(c.Mempool(ctx))) {
		t.Error("the mempool's pages do not add up")
	}
	if mine(t, n, 101); !inOrder(client.Collect(c.BlockTransactions(ctx, "1"))) {
		t.Error("the block's pages do not add up")
	}
	blocks, history := must(client.Collect(c.Blocks(ctx, "tip"))), must(client.Collect(c.History(ctx, carol.Address())))
	if len(blocks) != 102 || len(history) != 101 {
		t.Fatalf("%d blocks and %d of history", len(blocks), len(history))
	}
	for i, activity := range history {
		if block := blocks[i]; activity.Block != block.ID || block.Confirmations != uint64(i+1) || !activity.Mined || activity.Balance != block.Height*chaintest.Reward {
			t.Fatalf("item %d is %+v, beside %+v", i, activity, block)
		}
	}
	var page api.Page[api.TransactionSummary]
	check(t, json.Unmarshal(do(t, n.URL(), "GET /v1/blocks/1/transactions?address="+carol.Address().String(), nil).body, &page))
	if page.Items == nil || len(page.Items) != 0 || page.Next != "" {
		t.Errorf("a stranger's transactions: %+v", page)
	}
}

func TestEventsTellOfBlocksAndReorgs(t *testing.T) {
	t.Parallel()
	n, c := start(t, node.Config{})
	ctx := patient(t)
	events := must(c.Subscribe(ctx))
	defer events.Close()
	first, second := chaintest.NewBranch(n.Chain().Network()), chaintest.NewBranch(n.Chain().Network())
	for _, block := range append(first.MineEmpty(1), second.MineEmpty(2)...) {
		must(c.SubmitBlock(ctx, block))
	}
	var story []string
	for range 3 {
		block := must(events.Next()).Block
		story = append(story, fmt.Sprint(block.Height, " with ", block.Confirmations))
	}
	want := api.Reorg{Depth: 1, Fork: n.Status().Genesis, OldTip: first.Tip.ID, Tip: second.Tip.ID, Height: 2}
	if reorg := must(events.Next()).Reorg; !slices.Equal(story, []string{"1 with 1", "1 with 0", "2 with 1"}) || *reorg != want {
		t.Errorf("heard %q, and then %+v", story, reorg)
	}
	metrics := string(do(t, n.URL(), "GET /metrics", nil).body)
	for _, line := range []string{"agnode_height 2", "agnode_blocks_total 3", "agnode_reorgs_total 1"} {
		if !strings.Contains(metrics, "\n"+line+"\n") {
			t.Errorf("/metrics lacks %s", line)
		}
	}
}
