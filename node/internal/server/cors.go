package server

import (
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/errors"
	"golang.org/x/net/idna"
)

// ParseOrigin returns an origin as a browser spells it: in lower-case ASCII, with
// no default port and no slash at the end.
func ParseOrigin(text string) (string, error) {
	const hint = "Write each origin as the browser's address bar shows it, without a path, like http://localhost:5173."
	if strings.Contains(text, "*") {
		return "", errors.WithHint(errors.New("an origin cannot have a wildcard, which would let unknown sites use the node"), hint)
	}
	if strings.Contains(text, "@") { // the text is not repeated, as it may hold a password
		return "", errors.WithHint(errors.New("an origin has no user name or password"), hint)
	}
	page, err := url.Parse(strings.TrimSpace(text))
	if err != nil || page.Scheme == "" || page.Hostname() == "" || page.Path != "" && page.Path != "/" || strings.ContainsAny(text, "?#") {
		return "", errors.WithHint(errors.Newf("%.100q is not an origin", text), hint)
	}
	host, ok := originHost(page.Hostname())
	if !ok {
		return "", errors.WithHint(errors.Newf("%.100q is not an origin: its name is malformed", text), hint)
	}
	if page.Port() != "" {
		port, err := strconv.ParseUint(page.Port(), 10, 16)
		if err != nil {
			return "", errors.WithHint(errors.Newf("%.100q is not an origin: its port is over 65535", text), hint)
		}
		if isDefault := page.Scheme == "http" && port == 80 || page.Scheme == "https" && port == 443; !isDefault {
			host += ":" + strconv.FormatUint(port, 10)
		}
	}
	return page.Scheme + "://" + host, nil
}

var asciiName = regexp.MustCompile(`^[a-z0-9._-]+$`)

// originHost returns an IPv6 address or a name as a browser spells it.
func originHost(text string) (host string, ok bool) {
	if strings.Contains(text, ":") {
		address, err := netip.ParseAddr(text)
		return "[" + address.String() + "]", err == nil && address.Zone() == ""
	}
	host, err := idna.Punycode.ToASCII(strings.ToLower(text))
	again, _ := idna.Punycode.ToASCII(host) // It differs if a label was encoded twice.
	return host, err == nil && again == host && asciiName.MatchString(host)
}

// isNamedOrigin reports whether a request came from a page whose origin the operator has named.
func (a Access) isNamedOrigin(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	return origin != "" && slices.ContainsFunc(a.Origins, func(text string) bool {
		named, err := ParseOrigin(text)
		return err == nil && named == origin
	})
}

// shareAnswer adds the headers that let a page from a named origin read the
// answer, even a refusal. For a preflight request, it also says what the page may
// send. The answer to OPTIONS itself is the usual one.
func (a Access) shareAnswer(header http.Header, r *http.Request) {
	if len(a.Origins) == 0 {
		return
	}
	header.Add("Vary", "Origin")
	if !a.isNamedOrigin(r) {
		return
	}
	header.Set("Access-Control-Allow-Origin", r.Header.Get("Origin"))
	if !isPreflight(r) {
		header.Set("Access-Control-Expose-Headers", "Content-Disposition, Retry-After")
		return
	}
	header.Set("Access-Control-Allow-Methods", "GET, HEAD, POST")
	header.Set("Access-Control-Max-Age", "600")
	if asked := r.Header.Get("Access-Control-Request-Headers"); asked != "" {
		header.Set("Access-Control-Allow-Headers", asked)
	}
	// Some versions of Chromium ask before a public page may reach a private address.
	if r.Header.Get("Access-Control-Request-Private-Network") == "true" {
		header.Set("Access-Control-Allow-Private-Network", "true")
	}
}

func isPreflight(r *http.Request) bool {
	return r.Method == http.MethodOptions && r.Header.Get("Access-Control-Request-Method") != ""
}
