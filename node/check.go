package node

import (
	"cmp"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/node/internal/server"
	"github.com/agnode/agnode/p2p"
)

const defaultAPI = "127.0.0.1:0"

// Check returns an error if API, APIHosts, CORS, Listen or Peers is malformed. It touches
// neither the disk nor the network. [Start] calls it before it creates anything.
func (c Config) Check() error {
	if _, err := apiHost(cmp.Or(c.API, defaultAPI)); err != nil {
		return err
	}
	for _, name := range c.APIHosts {
		if _, err := apiHost(name); err != nil && !isHost(name) {
			return errors.WithHint(errors.Newf("%s is not a host name for the API", quoteAddress(name)),
				"Write it like node.example or node.example:8080, without http://.")
		}
	}
	for _, origin := range c.CORS {
		if _, err := server.ParseOrigin(origin); err != nil {
			return err
		}
	}
	return p2p.Config{Listen: c.Listen, Peers: c.Peers}.Check()
}

// apiHost checks that an address is HOST:PORT, and returns its host.
func apiHost(address string) (string, error) {
	const hint = "Write it like 127.0.0.1:8640, or [::1]:8640 for IPv6."
	host, port, err := net.SplitHostPort(address)
	if err != nil || !isHost(host) {
		return "", errors.WithHint(errors.Newf("cannot serve the API on %s: it is not HOST:PORT", quoteAddress(address)), hint)
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", errors.WithHint(errors.Newf("cannot serve the API on %s: the port must be a number from 0 to 65535", quoteAddress(address)), hint)
	}
	return host, nil
}

var hostName = regexp.MustCompile(`^[\w.-]*$`)

// isHost accepts an IP address, a DNS name, or nothing, which means every interface.
func isHost(host string) bool {
	if _, err := netip.ParseAddr(host); err == nil {
		return true
	}
	mistypedIP := host != "" && strings.Trim(host, "0123456789.") == ""
	return !mistypedIP && hostName.MatchString(host)
}

// quoteAddress leaves out whatever comes before an @, since that may be a password.
func quoteAddress(address string) string {
	if at := strings.LastIndex(address, "@"); at >= 0 {
		address = "***" + address[at:]
	}
	return strconv.Quote(address[:min(len(address), 100)])
}
