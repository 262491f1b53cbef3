package devnet

import (
	"net/netip"
	"strings"
	"syscall"
	"testing"

	"github.com/cockroachdb/errors"
	"golang.org/x/sys/unix"
)

// systemWouldPick reports whether a program that asks for any free port could be given this one.
func systemWouldPick(t *testing.T, port uint16) bool {
	t.Helper()
	socket := must(unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0))
	defer unix.Close(socket)
	// Without SO_REUSEADDR, asking by number meets the same check as the system's own choice.
	err := unix.Bind(socket, &unix.SockaddrInet4{Addr: loopback.As4(), Port: int(port)})
	if !errors.Is(err, syscall.EADDRINUSE) {
		ok(t, err)
	}
	return err == nil
}

// The node is alone and is never asked anything, as a closed connection would also keep a port for a minute.
func TestAStoppedNodesPortsGoToNoOtherProgram(t *testing.T) {
	t.Parallel()
	d := start(t, Config{Nodes: 1})
	before := d.Describe().Nodes[0]
	ok(t, d.stopNode(d.ctx, 0, false))
	for _, address := range []string{strings.TrimPrefix(before.URL, "http://"), "127.0.0.1:" + strings.Split(before.Addr, "/")[4]} {
		if systemWouldPick(t, netip.MustParseAddrPort(address).Port()) {
			t.Errorf("%s is free for another program", address)
		}
	}
	ok(t, d.StartNode(d.ctx, 0))
	if status := must(d.Client(0).Status(d.ctx)); status.Addrs[0] != before.Addr {
		t.Errorf("it came back on %q, not on %s", status.Addrs, before.Addr)
	}
}
