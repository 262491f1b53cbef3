package node_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
)

func TestEveryAmountCanBeAString(t *testing.T) {
	t.Parallel()
	const large = 1<<53 + 1 // a float rounds it, and no other number in these answers is as long
	network := chaintest.Network(t, func(g *chain.Genesis) { g.Funds[alice.Address()], g.Reward = 9*large, large })
	n, _ := start(t, node.Config{Network: network, Dir: t.TempDir()})
	submit := func(sequence uint64) string {
		tx := chain.Transaction{To: bob.Address(), Amount: large, Fee: large, Sequence: sequence}.Sign(alice, network.ID())
		body := strings.ReplaceAll(string(must(json.Marshal(tx))), fmt.Sprint(large), fmt.Sprintf(`"%d"`, large))
		if got := do(t, n.URL(), "POST /v1/transactions", []byte(body)); got.status != http.StatusOK {
			t.Fatalf("%s was refused: %s", body, got.body)
		}
		return "/v1/transactions/" + tx.ID().String()
	}
	tx, account := submit(0), "/v1/accounts/"+alice.Address().String()
	mine(t, n, 1)
	submit(1)
	for _, path := range []string{"/v1/genesis", "/v1/blocks/1/transactions", "/v1/mempool", tx, tx + "/receipt", account, account + "/history"} {
		plain, quoted := do(t, n.URL(), "GET "+path, nil).body, do(t, n.URL(), "GET "+path+"?amounts=string", nil).body
		unquote := func(text []byte) []byte { return bytes.ReplaceAll(text, []byte(`"`), nil) }
		if largestNumber(plain) < 1<<53 || largestNumber(quoted) >= 1<<53 || !bytes.Equal(unquote(plain), unquote(quoted)) {
			t.Errorf("%s gives\n%s\nand with strings\n%s", path, plain, quoted)
		}
	}
	if got := do(t, n.URL(), "GET "+account+"?amounts=strings", nil); got.code() != api.CodeBadRequest {
		t.Errorf("a misspelt form gives %s", got.body)
	}
}

func largestNumber(text []byte) (largest float64) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		if number, ok := token.(float64); ok {
			largest = max(largest, number)
		}
	}
	return largest
}

// The explorer's browser tests show the same from a real page.
func TestOnlyNamedOriginsAreLetIn(t *testing.T) {
	t.Parallel()
	const page = "http://localhost:5173"
	n, _ := start(t, node.Config{CORS: []string{"https://other.example", "HTTP://localhost:5173/"}, Token: "secret"})
	for _, c := range []struct {
		line, origin string
		status       int
	}{
		{"GET /v1/status", page, http.StatusOK},
		{"OPTIONS /v1/transactions", page, http.StatusNoContent},
		{"POST /v1/transactions", page, http.StatusUnauthorized}, // the token is still needed, and the page can read why
		{"GET /v1/nothing", page, http.StatusNotFound},
		{"GET /v1/status", "http://localhost:5174", http.StatusForbidden},
		{"GET /v1/status", "https://localhost:5173", http.StatusForbidden},
		{"GET /v1/status", page + ".evil.example", http.StatusForbidden},
		{"GET /v1/status", "null", http.StatusForbidden},
		{"OPTIONS /v1/transactions", "http://localhost:5174", http.StatusForbidden},
	} {
		got := do(t, n.URL(), c.line, nil, "Origin: "+c.origin, "Sec-Fetch-Site: cross-site",
			"Access-Control-Request-Method: POST", "Access-Control-Request-Headers: authorization")
		shared := got.header.Get("Access-Control-Allow-Origin")
		if got.status != c.status || (shared == page) != (c.origin == page) || shared != page && shared != "" || got.header.Get("Vary") != "Origin" {
			t.Errorf("%s from %s: status %d, with %v", c.line, c.origin, got.status, got.header)
		}
	}
}
