package node_test

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
)

// routeTable returns an example of each path that a node serves, with the methods
// that it has routes for. It reads them from the OpenAPI file, which a test of
// package server holds equal to the route table, so new routes are covered too.
func routeTable(t *testing.T, n *node.Node) map[string][]string {
	examples := strings.NewReplacer("{block}", "0", "{tx}", chain.Hash{1}.String(), "{address}", alice.Address().String())
	otherParameter := regexp.MustCompile(`\{\w+\}`)
	table := map[string][]string{"/": {"GET"}, "/block/0": {"GET"}, "/static/js/main.js": {"GET"}}
	description := must(openapi3.NewLoader().LoadFromData(do(t, n.URL(), "GET /v1/openapi.yaml", nil).body))
	for path, item := range description.Paths.Map() {
		table[otherParameter.ReplaceAllString(examples.Replace(path), "0")] = slices.Collect(maps.Keys(item.Operations()))
	}
	return table
}

// head sends a HEAD request and another behind it on one connection. The second
// is answered only if the handler of the first has returned and sent no body.
func head(t *testing.T, n *node.Node, path string) *http.Response {
	t.Helper()
	conn := must(net.Dial("tcp", strings.TrimPrefix(n.URL(), "http://")))
	defer conn.Close()
	check(t, conn.SetDeadline(time.Now().Add(15*time.Second))) // shorter than a long poll
	must(fmt.Fprintf(conn, "HEAD %s HTTP/1.1\r\nHost: localhost\r\n\r\nOPTIONS / HTTP/1.1\r\nHost: localhost\r\n\r\n", path))
	var answers []*http.Response
	for reader := bufio.NewReader(conn); len(answers) < 2; {
		answer, err := http.ReadResponse(reader, &http.Request{Method: http.MethodHead})
		if err != nil {
			t.Fatalf("HEAD %s does not end cleanly: %v", path, err)
		}
		answer.Body.Close()
		answers = append(answers, answer)
	}
	return answers[0]
}

func TestEveryRouteFollowsHTTPForEveryMethod(t *testing.T) {
	t.Parallel()
	n, c := start(t, node.Config{})
	for path, routed := range routeTable(t, n) {
		allowed := append(slices.Clone(routed), "OPTIONS")
		if slices.Contains(routed, "GET") {
			allowed = append(allowed, "HEAD")
			get, err := http.Get(n.URL() + path)
			check(t, err)
			get.Body.Close()
			got := head(t, n, path) //nolint:bodyclose // head closes it
			for _, name := range []string{"Content-Type", "Cache-Control", "ETag"} {
				if got.StatusCode != get.StatusCode || got.Header.Get(name) != get.Header.Get(name) {
					t.Errorf("%s: HEAD gives %d with %s %q, and GET %d with %q", path, got.StatusCode, name, got.Header.Get(name), get.StatusCode, get.Header.Get(name))
				}
			}
		}
		slices.Sort(allowed)
		for _, method := range []string{"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "TRACE", "OPTIONS"} {
			want := http.StatusMethodNotAllowed
			if method == http.MethodOptions {
				want = http.StatusNoContent
			} else if slices.Contains(allowed, method) {
				continue
			}
			if got := do(t, n.URL(), method+" "+path, nil); got.status != want || got.header.Get("Allow") != strings.Join(allowed, ", ") {
				t.Errorf("%s %s: %d with Allow %q, want %d with %q", method, path, got.status, got.header.Get("Allow"), want, allowed)
			}
		}
	}
	http.DefaultClient.CloseIdleConnections()
	work := must(c.Work(patient(t), carol.Address(), chain.Hash{}))
	if got := head(t, n, "/v1/work?after="+work.ID.String()); got.StatusCode != http.StatusOK { //nolint:bodyclose // head closes it
		t.Errorf("HEAD on a long poll: %d", got.StatusCode)
	}
	for _, line := range []string{"GET /v1", "OPTIONS /v1/nothing", "POST /v1/nothing"} {
		if got := do(t, n.URL(), line, nil); got.code() != api.CodeNotFound {
			t.Errorf("%s: %d", line, got.status)
		}
	}
}

func TestAMissingTokenGetsAChallenge(t *testing.T) {
	t.Parallel()
	n, _ := start(t, node.Config{Token: "sesame"})
	if got := do(t, n.URL(), "GET /v1/work", nil); got.status != http.StatusUnauthorized || !strings.HasPrefix(got.header.Get("WWW-Authenticate"), "Bearer") {
		t.Errorf("%d with %v", got.status, got.header)
	}
	if got := do(t, n.URL(), "GET /v1/work", nil, "Authorization: bearer sesame"); got.status != http.StatusOK {
		t.Errorf("the scheme's name must match in any case: %d", got.status)
	}
	if got := do(t, n.URL(), "OPTIONS /v1/work", nil); got.status != http.StatusNoContent {
		t.Errorf("OPTIONS must need no token: %d", got.status)
	}
}

// Each case has the headers that reach the node when a browser goes through that proxy.
func TestBehindAProxyOnlyTheExplorerGetsIn(t *testing.T) {
	t.Parallel()
	n, _ := start(t, node.Config{APIHosts: []string{"node.lan", "other.lan:8080"}})
	const post, script = "POST /v1/transactions", "GET /static/js/main.js"
	for _, c := range []struct {
		name, line string
		headers    []string
		admitted   bool
	}{
		{"nginx on loopback", post, []string{"Origin: http://127.0.0.1:81", "Sec-Fetch-Site: same-origin"}, true},
		{"nginx with TLS", post, []string{"Origin: https://chain.example", "Sec-Fetch-Site: same-origin"}, true},
		{"nginx that passes Host without its port", post, []string{"Host: localhost", "Origin: http://localhost:81", "Sec-Fetch-Site: same-origin"}, true},
		{"nginx on plain HTTP, a script", script, []string{"Origin: http://any.lan"}, true},
		{"nginx on plain HTTP, a named host", post, []string{"Origin: http://node.lan"}, true},
		{"nginx on plain HTTP, a named host and port", post, []string{"Origin: http://other.lan:8080"}, true},
		{"Apache on an IP address", post, []string{"Origin: http://192.0.2.7:81", "X-Forwarded-Host: 192.0.2.7:81, inner.lan"}, true},
		{"Caddy with TLS", post, []string{"Host: chain.example", "Origin: https://chain.example", "Sec-Fetch-Site: same-origin", "X-Forwarded-Proto: https"}, true},
		{"Caddy on plain HTTP, a named host", post, []string{"Host: other.lan:8080", "Origin: http://other.lan:8080"}, true},

		{"a foreign page", post, []string{"Origin: https://elsewhere.example", "Sec-Fetch-Site: cross-site"}, false},
		{"a foreign page that loads a script", script, []string{"Origin: https://elsewhere.example", "Sec-Fetch-Site: cross-site"}, false},
		{"a foreign page, with Origin stripped", post, []string{"Sec-Fetch-Site: cross-site"}, false},
		{"a foreign page through Caddy", post, []string{"Host: chain.example", "Origin: https://elsewhere.example", "Sec-Fetch-Site: cross-site", "X-Forwarded-Proto: https"}, false},
		{"a foreign page through Apache", post, []string{"Origin: http://elsewhere.example", "X-Forwarded-Host: node.lan"}, false},
		{"a page on another port", post, []string{"Origin: http://127.0.0.1:5173", "Sec-Fetch-Site: same-site"}, false},
		{"a page on another port of a named host", post, []string{"Origin: http://node.lan:5173"}, false},
		{"a page on port 80 of the node's address", post, []string{"Origin: http://127.0.0.1"}, false},
		{"rebinding through nginx", post, []string{"Origin: http://rebound.example"}, false},
		{"rebinding through Apache", post, []string{"Origin: http://rebound.example", "X-Forwarded-Host: rebound.example"}, false},
		{"rebinding that claims a proxy", "GET /v1/status", []string{"Host: rebound.example", "X-Forwarded-Proto: https", "X-Forwarded-Host: localhost"}, false},
	} {
		if got := do(t, n.URL(), c.line, nil, c.headers...); (got.status != http.StatusForbidden) != c.admitted {
			t.Errorf("%s: %d %s", c.name, got.status, got.body[:min(len(got.body), 200)])
		}
	}
}

func TestEventsFlowThroughAProxyWithAPathPrefix(t *testing.T) {
	t.Parallel()
	n, _ := start(t, node.Config{})
	var transport http.Transport
	defer transport.CloseIdleConnections()
	proxy := httptest.NewServer(http.StripPrefix("/chain", &httputil.ReverseProxy{
		Transport: &transport,
		Rewrite:   func(r *httputil.ProxyRequest) { r.SetURL(must(url.Parse(n.URL()))) },
		ModifyResponse: func(answer *http.Response) error {
			if answer.Header.Get("X-Accel-Buffering") != "no" { // nginx would hold the stream back
				return io.ErrNoProgress
			}
			return nil
		},
	}))
	defer proxy.Close()
	c := must(client.New(proxy.URL+"/chain/", ""))
	defer c.Close()
	events, err := c.Subscribe(patient(t))
	check(t, err)
	defer events.Close()
	if mine(t, n, 1); must(events.Next()).Block.Height != 1 {
		t.Error("the event is not of block 1")
	}
}
