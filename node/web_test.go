package node

import (
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// boundTo stands for a listener on an address that a test may not open.
type boundTo struct {
	net.Listener
	ip string
}

func (b boundTo) Addr() net.Addr { return &net.TCPAddr{IP: net.ParseIP(b.ip), Port: 8640} }

func TestOffLoopbackTheAPIAlwaysHasAToken(t *testing.T) {
	config := Config{Dir: t.TempDir()}
	token := func(ip string) string {
		access, err := (&webServer{listener: boundTo{ip: ip}}).access(config, slog.New(slog.DiscardHandler))
		if err != nil {
			t.Fatal(err)
		}
		return access.Token
	}
	if token("127.0.0.1") != "" || token("::1") != "" {
		t.Error("loopback needs a token")
	}
	kept := token("0.0.0.0")
	if len(kept) < 20 || token("::") != kept || token("192.0.2.7") != kept {
		t.Errorf("the token %q is weak, or is not kept", kept)
	}
	if info, err := os.Stat(filepath.Join(config.Dir, tokenFile)); err != nil || info.Mode().Perm() != 0o600 && runtime.GOOS != "windows" {
		t.Errorf("the token's file: %v, %v", info, err)
	}
	if config.Token = "chosen"; token("0.0.0.0") != "chosen" {
		t.Error("the given token was not used")
	}
}

func TestTheAPIsAddressIsCheckedAndKeepsItsFamily(t *testing.T) {
	for address, want := range map[string]string{
		"0.0.0.0:8640": "tcp4", "127.0.0.1:0": "tcp4", "[::]:8640": "tcp", ":8640": "tcp", "localhost:08640": "tcp",
		"8640": "", "localhost": "", "localhost:": "", "localhost:65536": "", "localhost:-1": "", "localhost:0x10": "",
		"http://localhost:8640": "", "::1:8640": "", "127.0.0.256:8640": "", "a b:8640": "", "ci:sesame@localhost:8640": "",
	} {
		host, err := apiHost(address)
		if (err != nil) != (want == "") || err == nil && networkOf(host) != want || err != nil && strings.Contains(err.Error(), "sesame") {
			t.Errorf("%s: network %s and %v, want %q", address, networkOf(host), err, want)
		}
	}
}
