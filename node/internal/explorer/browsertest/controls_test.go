package browsertest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/agnode/agnode/node/devnet"
)

// settle waits until the page takes the next operation.
func (b *tab) settle() {
	b.t.Helper()
	b.await(`$('#mine').getAttribute('aria-disabled')`, "false")
}

// enter types into a field, replacing what it held, and submits its form with the keyboard.
func (b *tab) enter(field, text string) {
	b.t.Helper()
	b.eval(fmt.Sprintf(`(field => (field.focus(), field.select()))($('[name=%s]'))`, field))
	b.press(text + kb.Enter)
}

func TestTheControlsDriveTheDevnet(t *testing.T) {
	d := startDevnet(t, 3)
	b := d.open(0, "/")
	b.excuse(`status of 400`)
	controls := card("Drive the devnet")
	said := func(phrases ...string) {
		t.Helper()
		b.awaitText(controls, phrases...)
		b.settle()
	}
	b.eval(`$('[name=node]').value = '2'`)
	b.enter("blocks", "3")
	said("Node 2 mined 3 blocks")
	b.enter("name", "base")
	said("Saved base at block 3")
	b.enter("depth", "9")
	said("That failed", "goes beyond the chain")
	b.enter("depth", "2")
	said("replaced 2 blocks after block 1")
	b.await(heights(".tile.reorg"), "2 3")

	b.click("#node-1")
	said("Start node 1")
	b.awaitText(".groups", "stopped")
	b.click("#revert-base")
	said("Every node is back at base")
	b.await(heights(".tile"), "0 1 2 3")
	b.click("#node-1")
	said("Stop node 1")

	b.enter("delay", "5")
	said("Every link has 5 ms and 2 Mbit/s")
	b.click("#lift")
	said("No link is slowed")
	b.click("#mining-instant")
	b.await(`$('#mining-instant').ariaPressed`, "true")

	tx := d.publish("hello")
	b.load("/tx/" + tx)
	b.excuse(`status of 404`)
	b.awaitText("main", "1 confirmation")
	b.click("#drop")
	b.await(`$('#drop') === null`, "true")
	must(d.AwaitHeight(t.Context(), 5))(t)
	if status := d.Node(1).Status(); status.Height != 5 || status.Mempool != 0 {
		t.Errorf("node 1 is at height %d, with %d pending", status.Height, status.Mempool)
	}
}

func TestTheControlsAskForTheToken(t *testing.T) {
	needBrowser(t)
	t.Parallel()
	d := must(devnet.Start(t.Context(), devnet.Config{Nodes: 1, Network: testNetwork(t), Token: "se/cret"}))(t)
	t.Cleanup(func() { check(t, d.Close()) })
	b := openTab(t, d.Node(0).URL(), "/")
	b.excuse(`status of 401|\[DOM\]`)
	b.click("#mine")
	b.awaitText(".drive", "needs its token")
	b.enter("token", "se/cret")
	b.awaitText(".drive", "Node 0 mined 1 block")
}

// The page is what a developer's own application would be: served from another port, with its own script.
func TestAPageOnANamedOriginUsesTheAPIAndItsEvents(t *testing.T) {
	needBrowser(t)
	t.Parallel()
	serveApp := func() string {
		app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprint(w, "<!doctype html><main><h1>Wallet</h1></main>")
		}))
		t.Cleanup(app.Close)
		return app.URL
	}
	named, other := serveApp(), serveApp()
	d := must(devnet.Start(t.Context(), devnet.Config{Nodes: 1, Network: testNetwork(t), CORS: []string{named}, Token: "secret"}))(t)
	t.Cleanup(func() { check(t, d.Close()) })
	script := fmt.Sprintf(`(async (node) => {
		const orRefused = (promise) => promise.catch(() => 'refused');
		const events = new EventSource(node + '/v1/events');
		const block = new Promise((resolve, reject) => {
			events.addEventListener('block', ({ data }) => resolve(JSON.parse(data).height));
			events.onerror = reject;
		});
		await orRefused(Promise.race([block, new Promise((resolve) => (events.onopen = resolve))]));
		const mine = (headers) => fetch(node + '/v1/devnet/mine', { method: 'POST', headers, body: '{"blocks": 1}' }).then((answer) => answer.json());
		const results = [
			await orRefused(fetch(node + '/v1/genesis?amounts=string').then((answer) => answer.json()).then(({ reward }) => typeof reward)),
			await orRefused(mine({}).then(({ error }) => error.code)),
			await orRefused(mine({ Authorization: 'Bearer secret', 'Content-Type': 'application/json' }).then(({ height }) => height)),
			await orRefused(block),
		];
		events.close();
		return results;
	})(%q)`, d.Node(0).URL())
	for _, c := range []struct{ origin, want string }{{other, "refused,refused,refused,refused"}, {named, "string,unauthorized,1,1"}} {
		b := openTab(t, c.origin, "/")
		b.excuse(`another origin|CORS|net::ERR_|status of 40[13]`)
		if got := b.eval(script); got != c.want {
			t.Errorf("a page on %s got %s, want %s", c.origin, got, c.want)
		}
	}
}
