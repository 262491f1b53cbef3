package devnet

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/node/internal/private"
)

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// addresses says where one node listens. After its first start they name the
// ports that it got, so that it comes back on the same ones.
type addresses struct {
	api        string   // HOST:PORT to bind
	url        string   // of the API, for clients on this machine
	listen     []string // multiaddrs to bind
	peerID     string
	innerAddr  string // the multiaddr that the devnet's own nodes dial
	publicAddr string // the multiaddr for any other node
}

const hostHint = "Give --host an address of this machine with no port, or 0.0.0.0 for all of them."

// hostName matches a DNS name, whose last part is not a number.
var hostName = regexp.MustCompile(`^([\w-]+\.)*[\w-]*[A-Za-z][\w-]*\.?$`)

func parseIP(host string) (netip.Addr, bool) {
	ip, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return ip.Unmap(), err == nil && ip.Zone() == ""
}

func checkHost(host string) error {
	if _, isIP := parseIP(host); isIP || host == "" || hostName.MatchString(host) {
		return nil
	} else if strings.Contains(host, "@") { // it is not repeated, as it may hold a password
		return errors.WithHint(errors.New("the address to listen on cannot have a user name"), hostHint)
	}
	return errors.WithHint(errors.Newf("cannot listen on %.100q: it is neither an IP address nor a name", host), hostHint)
}

// resolveHost turns Config.Host into one IP address, preferring IPv4.
func resolveHost(ctx context.Context, host string) (netip.Addr, error) {
	if host == "" {
		return loopback, nil
	}
	if ip, isIP := parseIP(host); isIP {
		return ip, nil
	}
	found, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil || len(found) == 0 || found[0].Zone() != "" {
		return netip.Addr{}, errors.WithHint(errors.Newf("cannot listen on %.100q: no address has that name", host), hostHint)
	}
	return slices.MinFunc(found, func(a, b netip.Addr) int { return cmp.Compare(a.Unmap().BitLen(), b.Unmap().BitLen()) }).Unmap(), nil
}

// apiHosts returns the names that the APIs answer to.
func (d *Devnet) apiHosts() []string {
	return append(slices.Clone(d.config.APIHosts), cmp.Or(d.config.Host, "localhost"))
}

func multiaddrOf(address netip.AddrPort) string {
	family := "ip4"
	if address.Addr().Is6() {
		family = "ip6"
	}
	return fmt.Sprintf("/%s/%s/tcp/%d", family, address.Addr(), address.Port())
}

// firstAddresses returns what node i asks for at its first start. It calls
// freePort for each port that the configuration leaves open.
func (d *Devnet) firstAddresses(i int, freePort func(netip.Addr) uint16) addresses {
	countUp := func(first int) netip.AddrPort {
		if first == 0 {
			return netip.AddrPortFrom(d.ip, freePort(d.ip))
		}
		return netip.AddrPortFrom(d.ip, uint16(first+i))
	}
	wanted := addresses{api: countUp(d.config.APIPort).String(), listen: []string{multiaddrOf(countUp(d.config.PeerPort))}}
	switch {
	case d.ip == netip.IPv6Unspecified():
		// For the API this address includes IPv4, but for libp2p it does not.
		wanted.listen = append(wanted.listen, multiaddrOf(netip.AddrPortFrom(netip.IPv4Unspecified(), countUp(d.config.PeerPort).Port())))
	case !d.ip.IsLoopback() && !d.ip.IsUnspecified():
		// libp2p admits only a few connections from one address unless it is loopback, so the nodes always meet there.
		wanted.listen = append(wanted.listen, multiaddrOf(netip.AddrPortFrom(loopback, freePort(loopback))))
	}
	return wanted
}

// boundAddresses works out a node's peer addresses from the multiaddrs that its host reports.
func (d *Devnet) boundAddresses(peerID string, reported []string) (addresses, error) {
	bound := addresses{peerID: peerID}
	for _, text := range reported {
		parts := strings.Split(text, "/") // "", ip4 or ip6, the address, tcp, the port, p2p, the ID
		address, err := netip.ParseAddrPort(net.JoinHostPort(parts[2], parts[4]))
		if err != nil {
			return addresses{}, errors.Wrapf(err, "the address %s", text)
		}
		ip := address.Addr()
		if ip.IsLoopback() {
			bound.innerAddr = cmp.Or(bound.innerAddr, text)
		} else {
			bound.publicAddr = cmp.Or(bound.publicAddr, text)
		}
		if d.ip.IsUnspecified() && ip.Is4() {
			address = netip.AddrPortFrom(netip.IPv4Unspecified(), address.Port())
		} else if d.ip.IsUnspecified() {
			address = netip.AddrPortFrom(netip.IPv6Unspecified(), address.Port())
		}
		if listen := multiaddrOf(address); !slices.Contains(bound.listen, listen) {
			bound.listen = append(bound.listen, listen)
		}
	}
	if bound.innerAddr == "" {
		return addresses{}, errors.WithHint(errors.New("the nodes cannot reach each other on loopback"), "Bring the loopback interface up.")
	}
	bound.publicAddr = cmp.Or(bound.publicAddr, bound.innerAddr)
	return bound, nil
}

// chooseToken applies a single node's rule to the whole devnet: an API that
// other machines can reach has a token. All the nodes share one.
func (d *Devnet) chooseToken() error {
	if d.config.Token = strings.TrimSpace(d.config.Token); d.config.Token != "" || d.ip.IsLoopback() {
		return nil
	}
	d.tokenFile = d.dir.absolute(tokenFile)
	text, err := os.ReadFile(d.tokenFile)
	if d.config.Token = strings.TrimSpace(string(text)); d.config.Token == "" && (err == nil || errors.Is(err, fs.ErrNotExist)) {
		d.config.Token = rand.Text()
		err = private.Replace(d.tokenFile, []byte(d.config.Token+"\n"))
	}
	return errors.Wrap(err, "cannot keep the API's token")
}

// withDevnetHints replaces a node's advice on its ports, which names the flags of `agnode run`.
func withDevnetHints(err error) error {
	if hints := errors.FlattenHints(err); !strings.Contains(hints, "--api") && !strings.Contains(hints, "--listen") {
		return err
	}
	return errors.WithHint(errors.Newf("%v", err),
		"If another node or devnet has the port, stop it, or choose others with --api-port and --peer-port. "+hostHint)
}
