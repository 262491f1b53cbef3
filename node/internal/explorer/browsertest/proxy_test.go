package browsertest

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"
)

// Like nginx with its defaults, the proxy replaces Host and says nothing of itself or of its prefix.
func TestTheExplorerWorksBehindAProxyWithAPathPrefix(t *testing.T) {
	d := startDevnet(t, 2)
	node := must(url.Parse(d.Node(0).URL()))(t)
	proxy := httptest.NewServer(http.StripPrefix("/my/chain", &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(node) }}))
	t.Cleanup(func() {
		proxy.CloseClientConnections()
		proxy.Close()
	})

	// The tab also fails the test if the page asks for anything outside the prefix.
	b := openTab(t, proxy.URL+"/my/chain", "/block/0")
	b.click(".masthead nav a")
	b.awaitPage("/")
	tip := d.mine(0, 1)
	b.await(tipID, tip)
	b.click(card("Latest blocks") + " tbody a")
	b.await(`location.pathname`, "/my/chain/block/"+tip)
	b.press("/tip\r")
	b.awaitPage("/block/" + tip)
	b.await(`$$('a:not(.skip)').filter((a) => !a.getAttribute('href').startsWith('/my/chain/')).join()`, "")
	// A POST carries Origin, which differs from the Host that the node sees.
	b.await(`fetch('/my/chain/v1/devnet/heal', { method: 'POST' }).then((answer) => answer.status)`, "200")
}
