package server

import (
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/agnode/agnode/node/api"
)

// A node on loopback has no token, so any web page that its user opens could try
// to use the API. A page has two ways in, and each has its own check:
//
//   - It calls the node's address from another origin. The browser then says so
//     in Sec-Fetch-Site or Origin. See isOwnPage.
//   - It points its own DNS name at the node's address (DNS rebinding), so that
//     the browser takes the node for the page's own server. That name then
//     arrives in Host. See checkHost.
//
// Neither check may assume that Host is what the browser sent. By default nginx
// and Apache replace it with the node's address, and Caddy keeps it.

// Access says who may use the API.
type Access struct {
	Token   string   // if set, the routes that change state need it
	Hosts   []string // names that the API answers to, besides localhost and IP addresses; each may have a port
	Origins []string // of the foreign pages that may use the API all the same; see cors.go
}

// checkSite refuses a request that a foreign web page made.
func (a Access) checkSite(r *http.Request) error {
	if !a.isOwnPage(r) && !a.isNamedOrigin(r) {
		return refusal(api.CodeForbidden,
			"To let that page in, name its origin with --cors. If a proxy serves the explorer at that address, name the address with --api-host.",
			"a page from %.100q may not use this API", r.Header.Get("Origin"))
	}
	return a.checkHost(r)
}

// isOwnPage reports whether a request came from the node's own explorer, or from no page at all.
func (a Access) isOwnPage(r *http.Request) bool {
	origin := r.Header.Get("Origin")
	onlyReads := r.Method == http.MethodGet || r.Method == http.MethodHead
	if origin == "" && onlyReads {
		// The browser does not show the answer to a foreign page that sent no Origin.
		return true
	}
	// The browser's own verdict holds behind any proxy, and a page cannot forge it.
	// Browsers send it only to HTTPS and loopback addresses.
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site == "same-origin" || site == "none"
	}
	// The explorer's scripts are public, and a browser sends Origin when it loads them.
	if origin == "" || onlyReads && strings.HasPrefix(r.URL.Path, "/static/") {
		return true
	}
	page, err := url.Parse(origin)
	if err != nil || page.Host == "" {
		return false
	}
	isPage := func(host string) bool { return strings.EqualFold(strings.TrimSpace(host), page.Host) }
	forwarded, _, _ := strings.Cut(r.Header.Get("X-Forwarded-Host"), ",")
	return isPage(r.Host) || isPage(forwarded) && a.answersTo(page.Host) || slices.ContainsFunc(a.Hosts, isPage)
}

func (a Access) checkHost(r *http.Request) error {
	// A browser that came through a TLS proxy has checked the proxy's certificate for
	// this name, which rules out rebinding. A page could forge the first header, but
	// a browser sends the second to a DNS name only over HTTPS.
	certified := r.Header.Get("X-Forwarded-Proto") == "https" && r.Header.Get("Sec-Fetch-Site") != ""
	if a.answersTo(r.Host) || certified || a.hasToken(r) {
		return nil
	}
	return refusal(api.CodeForbidden, "Use the node's IP address, or start it with --api-host for that name.",
		"this API does not answer to the name %.100q", hostName(r.Host))
}

// answersTo reports whether a host, with any port, is one that no stranger's DNS controls.
func (a Access) answersTo(host string) bool {
	name := hostName(host)
	isName := func(allowed string) bool { return strings.EqualFold(hostName(allowed), name) }
	_, notIP := netip.ParseAddr(name)
	// HTTP/1.0 clients, such as the health checks of load balancers, may send no Host. Browsers always do.
	return host == "" || notIP == nil || isName("localhost") || slices.ContainsFunc(a.Hosts, isName)
}

func hostName(host string) string { return (&url.URL{Host: host}).Hostname() }

func (a Access) checkToken(r *http.Request) error {
	if a.Token == "" || a.hasToken(r) {
		return nil
	}
	return refusal(api.CodeUnauthorized,
		"Set AGNODE_TOKEN or pass --token. Unless the node was given one, it is in the file api.token of its data directory.",
		"the node's token is missing or wrong")
}

func (a Access) hasToken(r *http.Request) bool {
	given := r.Header.Get("Authorization")
	if scheme, token, ok := strings.Cut(given, " "); ok && strings.EqualFold(scheme, "Bearer") {
		given = strings.TrimSpace(token)
	}
	return a.Token != "" && subtle.ConstantTimeCompare([]byte(given), []byte(a.Token)) == 1
}
