package node_test

import (
	"encoding/json"
	"maps"
	"mime"
	"net/http"
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/routers/legacy"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/node/devnet"
)

func TestEveryRouteAnswersAsOpenAPISays(t *testing.T) {
	t.Parallel()
	ctx := patient(t)
	d := must(devnet.Start(ctx, devnet.Config{Nodes: 2, Network: chaintest.Network(t), Accounts: 1}))
	defer d.Close()
	n, network := d.Node(0), d.Network()
	description := must(openapi3.NewLoader().LoadFromData(do(t, n.URL(), "GET /v1/openapi.yaml", nil).body))
	description.Servers = nil
	router := must(legacy.NewRouter(description))

	// Every list gets something in it: a fork on each node, a payment, a waiting one, a peer and a ban.
	check(t, d.Partition([]int{1}))
	check(t, d.Mine(ctx, 1, 1))
	events := must(d.Client(0).Subscribe(ctx))
	defer events.Close()
	main, side := chaintest.NewBranch(network), chaintest.NewBranch(network)
	paid := chain.Transaction{To: bob.Address(), Data: []byte("<script>")}.Sign(alice, network.ID())
	check(t, chaintest.Feed(n.Chain(), side.Mine()))
	check(t, chaintest.Feed(n.Chain(), main.Mine(paid, chaintest.Pay(network, bob, carol.Address(), 1, 0)), main.Mine()))
	must(d.Heal(ctx))
	start(t, node.Config{Network: chaintest.Network(t, func(g *chain.Genesis) { g.Name = "other" }), Peers: n.Status().Addrs})
	chaintest.Eventually(t, "the other network's node is banned", func() bool { return len(must(client.Collect(d.Client(0).Bans(ctx)))) > 0 })

	tx, account := "/v1/transactions/"+paid.ID().String(), "/v1/accounts/"+alice.Address().String()
	answered := map[string]bool{"events": true} // it never ends, so it is read below
	for _, c := range []struct {
		line string
		body []byte
	}{
		{"POST /v1/blocks", main.Mine().Bytes()},
		{"POST /v1/transactions", must(json.Marshal(chaintest.Pay(network, alice, bob.Address(), 1, 1)))},
		{"POST /v1/mempool", must(json.Marshal(api.Batch{Transactions: []chain.Transaction{paid}}))},
		{line: "GET /v1/status"}, {line: "GET /v1/health"}, {line: "GET /v1/genesis"}, {line: "GET /v1/openapi.yaml"},
		{line: "GET /v1/blocks?limit=2"}, {line: "GET /v1/blocks/0"}, {line: "GET /v1/blocks/tip/raw"}, {line: "GET /v1/blocks/1/transactions"},
		{line: "GET /v1/branches"}, {line: "GET /v1/work"}, {line: "GET /v1/mempool"},
		{line: "GET " + tx}, {line: "GET " + tx + "/data"}, {line: "GET " + tx + "/receipt"},
		{line: "GET " + account}, {line: "GET " + account + "/history"},
		{line: "GET /v1/peers"}, {line: "GET /v1/bans"}, {line: "GET /metrics"}, {line: "GET /v1/blocks/99"},
		{"POST /v1/devnet/partition", []byte(`{"groups":[[0]]}`)}, {line: "POST /v1/devnet/heal"},
		{"POST /v1/devnet/snapshot", []byte(`{"name":"a"}`)}, {"POST /v1/devnet/link", []byte(`{"delay_ms":1}`)},
		{"POST /v1/devnet/reorg", []byte(`{"depth":3,"drop":["` + paid.ID().String() + `"]}`)}, {"POST /v1/devnet/revert", []byte(`{"name":"a"}`)},
		{"POST /v1/devnet/stop", []byte(`{"node":1}`)}, {"POST /v1/devnet/start", []byte(`{"node":1}`)}, {"POST /v1/devnet/mine", []byte(`{"blocks":1}`)},
		{"POST /v1/devnet/mining", []byte(`{"mode":"manual"}`)}, {line: "GET /v1/devnet/accounts"}, {line: "GET /v1/devnet"},
	} {
		got := do(t, n.URL(), c.line, c.body)
		route, _, err := router.FindRoute(got.request)
		check(t, err)
		described := route.Operation.Responses.Default()
		if got.status == http.StatusOK {
			described, answered[route.Operation.OperationID] = route.Operation.Responses.Status(got.status), true
		}
		mediaType, _, _ := mime.ParseMediaType(got.header.Get("Content-Type"))
		if content := described.Value.Content[mediaType]; content == nil {
			t.Errorf("%s answers %d with %s", c.line, got.status, mediaType)
		} else if mediaType == "application/json" {
			conform(t, c.line, content.Schema.Value, got.body)
		}
	}
	for path, item := range description.Paths.Map() {
		for method, operation := range item.Operations() {
			if !answered[operation.OperationID] {
				t.Errorf("%s %s never succeeded", method, path)
			}
		}
	}
	event := must(events.Next())
	conform(t, "a block event", description.Components.Schemas["BlockSummary"].Value, must(json.Marshal(event.Block)))
	for event.Reorg == nil {
		event = must(events.Next())
	}
	conform(t, "a reorg event", description.Components.Schemas["Reorg"].Value, must(json.Marshal(event.Reorg)))
}

func conform(t *testing.T, what string, schema *openapi3.Schema, text []byte) {
	t.Helper()
	var value any
	check(t, json.Unmarshal(text, &value))
	if err := schema.VisitJSON(value); err != nil {
		t.Errorf("%s: %v", what, err)
	}
	requireDescribed(t, what, schema, value)
}

// requireDescribed checks what a schema that allows for later additions cannot:
// that today it describes every field. It also requires lists to have an item to check.
func requireDescribed(t *testing.T, what string, schema *openapi3.Schema, value any) {
	t.Helper()
	switch value := value.(type) {
	case []any:
		if len(value) == 0 {
			t.Errorf("%s is empty", what)
			return
		}
		requireDescribed(t, what, schema.Items.Value, value[0])
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(value)) {
			if field := property(schema, name); field != nil {
				requireDescribed(t, what+" "+name, field.Value, value[name])
			} else {
				t.Errorf("%s has the undescribed field %s", what, name)
			}
		}
	}
}

func property(schema *openapi3.Schema, name string) *openapi3.SchemaRef {
	if field := schema.Properties[name]; field != nil {
		return field
	}
	for _, part := range schema.AllOf {
		if field := property(part.Value, name); field != nil {
			return field
		}
	}
	return schema.AdditionalProperties.Schema
}
