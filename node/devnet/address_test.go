package devnet

import (
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
)

// Nothing is bound here, so that the tests listen only on loopback.
func TestPeersAreGivenAnAddressThatTheyCanDial(t *testing.T) {
	t.Parallel()
	const lo, lan, lo6 = "/ip4/127.0.0.1/tcp/8741", "/ip4/172.17.0.2/tcp/8741", "/ip6/::1/tcp/8741"
	for _, c := range []struct{ host, asks, reports, public, keeps string }{
		{"127.0.0.1", lo, lo, lo, lo},
		{"0.0.0.0", "/ip4/0.0.0.0/tcp/8741", lo + " " + lan, lan, "/ip4/0.0.0.0/tcp/8741"},
		{"::", "/ip6/::/tcp/8741 /ip4/0.0.0.0/tcp/8741", lo + " " + lan + " " + lo6, lan, "/ip4/0.0.0.0/tcp/8741 /ip6/::/tcp/8741"},
		{"172.17.0.2", lan + " /ip4/127.0.0.1/tcp/40000", lo + " " + lan, lan, lo + " " + lan},
	} {
		d := &Devnet{ip: netip.MustParseAddr(c.host), config: Config{PeerPort: 8740}}
		bound := must(d.boundAddresses("ID", strings.Fields(c.reports)))
		if asks := d.firstAddresses(1, func(netip.Addr) uint16 { return 40000 }).listen; !slices.Equal(asks, strings.Fields(c.asks)) ||
			bound.innerAddr != lo || bound.publicAddr != c.public || !slices.Equal(bound.listen, strings.Fields(c.keeps)) {
			t.Errorf("on %s it asks for %q, and then has %+v", c.host, asks, bound)
		}
	}
}

func TestOffLoopbackADevnetHasAToken(t *testing.T) {
	t.Parallel()
	dir := &directory{path: t.TempDir()}
	tokenOn := func(host, given string) string {
		d := &Devnet{ip: netip.MustParseAddr(host), dir: dir, config: Config{Token: given}}
		ok(t, d.chooseToken())
		return d.config.Token
	}
	made := tokenOn("0.0.0.0", "")
	if len(made) < 20 || string(must(os.ReadFile(dir.file(tokenFile)))) != made+"\n" || tokenOn("172.17.0.2", "") != made {
		t.Errorf("the token %q was not kept", made)
	}
	if tokenOn("127.0.0.2", "") != "" || tokenOn("::", "mine") != "mine" {
		t.Error("it chose a token where it should not")
	}
}
