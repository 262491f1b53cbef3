// Package explorer is the web page that every node serves. Its files are plain
// ES modules and CSS, served as they are written; static/js/main.js starts them.
package explorer

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/agnode/agnode/chain"
)

// policy lets the page use only the node's own files and API. It requires Trusted
// Types and allows none to be made, so the browser refuses innerHTML and every
// other way of parsing text as markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// maxDepth bounds how much a request with a very deep path can add to the page.
const maxDepth = 32

var (
	//go:embed index.html
	index []byte
	//go:embed static
	static embed.FS
)

// pages are the paths that main.js has a page for.
var pages = []string{"/{$}", "/blocks", "/block/{block}", "/tx/{tx}", "/account/{address}", "/search"}

// contentTypes replaces package mime. On Windows that reads the registry, which may call a script plain text.
var contentTypes = map[string]string{
	".js":  "text/javascript; charset=utf-8",
	".css": "text/css; charset=utf-8",
	".svg": "image/svg+xml",
}

// Handler serves the explorer's pages and files.
func Handler() http.Handler {
	page := bytes.Replace(index, []byte("{{dev-address}}"), []byte(chain.DevKey().Address().String()), 1)
	writePage := func(status int) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			// The page's links are relative, so that a proxy may serve it below a path of its own.
			root := "./" + strings.Repeat("../", min(strings.Count(r.URL.EscapedPath(), "/")-1, maxDepth))
			page := bytes.ReplaceAll(page, []byte("{{root}}"), []byte(root))
			w.Header().Set("Content-Type", "text/html; charset=utf-8")
			w.WriteHeader(status)
			_, _ = w.Write(page) // a client that has left needs no more
		}
	}

	mux := http.NewServeMux()
	for _, pattern := range pages {
		mux.Handle("GET "+pattern, writePage(http.StatusOK))
	}
	mux.Handle("GET /", writePage(http.StatusNotFound))
	mux.HandleFunc("GET /static/", serveFile)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Referrer-Policy", "same-origin")
		// The next binary to listen on this port may hold other files.
		w.Header().Set("Cache-Control", "no-cache")
		mux.ServeHTTP(w, r)
	})
}

func serveFile(w http.ResponseWriter, r *http.Request) {
	content, err := static.ReadFile(r.URL.Path[1:])
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", contentTypes[path.Ext(r.URL.Path)])
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
}
