package devnet

import (
	"net"
	"net/netip"
	"runtime"
	"time"
)

// reservePort returns a free port that the system will give to no other program
// until releasePorts, even while a node is stopped or replaces its host.
//
// It holds a connection to the port, and closes the listener. Linux then passes
// over the port when it picks one, refuses new connections to it, and still lets
// a listener ask for it by number. On other systems, or if a step fails, the
// result is 0: the node then picks a port itself, and reports any error.
func (d *Devnet) reservePort(ip netip.Addr) uint16 {
	if runtime.GOOS != "linux" {
		return 0
	}
	listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(ip, 0)))
	if err != nil {
		return 0
	}
	defer listener.Close()
	// A firewall may drop the connection without a word.
	const patience = time.Second
	if listener.SetDeadline(time.Now().Add(patience)) != nil {
		return 0
	}
	dialed, err := net.DialTimeout("tcp", listener.Addr().String(), patience)
	if err != nil {
		return 0
	}
	d.reservations = append(d.reservations, dialed)
	accepted, err := listener.Accept()
	if err != nil {
		return 0
	}
	d.reservations = append(d.reservations, accepted)
	return listener.Addr().(*net.TCPAddr).AddrPort().Port()
}

func (d *Devnet) releasePorts() {
	for _, conn := range d.reservations {
		conn.Close()
	}
}
