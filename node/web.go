package node

import (
	"context"
	"crypto/rand"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cockroachdb/errors"
	"golang.org/x/net/netutil"

	"github.com/agnode/agnode/node/internal/private"
	"github.com/agnode/agnode/node/internal/server"
)

const maxConnections = 512

// webServer is the socket that the API is served on.
type webServer struct {
	name     string // the host as it was given
	listener net.Listener
	server   *http.Server
}

// networkOf keeps an IPv4 address to IPv4. On "tcp", Go would serve IPv6 as well
// for 0.0.0.0, which a firewall that was set up for IPv4 would miss. An empty
// host and [::] mean both kinds, as they do for most servers.
func networkOf(host string) string {
	if ip, err := netip.ParseAddr(host); err == nil && ip.Unmap().Is4() {
		return "tcp4"
	}
	return "tcp"
}

func listenWeb(address string) (*webServer, error) {
	name, err := apiHost(address)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen(networkOf(name), address)
	if err != nil {
		if detail := new(*net.OpError); errors.As(err, detail) {
			err = (*detail).Err
		}
		return nil, errors.WithHint(errors.Wrapf(err, "cannot serve the API on %s", address),
			"If another node or devnet has the port, stop it, or choose another with --api.")
	}
	return &webServer{name: name, listener: listener}, nil
}

func (w *webServer) address() net.TCPAddr { return *w.listener.Addr().(*net.TCPAddr) }

func (w *webServer) url() string {
	address := w.address()
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	return "http://" + address.String()
}

// access makes sure that an API that other machines can reach has a token.
func (w *webServer) access(config Config, log *slog.Logger) (server.Access, error) {
	ownHost := net.JoinHostPort(w.name, strconv.Itoa(w.address().Port))
	access := server.Access{Token: strings.TrimSpace(config.Token), Hosts: append(slices.Clone(config.APIHosts), ownHost), Origins: config.CORS}
	if access.Token != "" || w.address().IP.IsLoopback() {
		return access, nil
	}
	path := filepath.Join(config.Dir, tokenFile)
	text, err := os.ReadFile(path)
	if access.Token = strings.TrimSpace(string(text)); access.Token == "" && (err == nil || errors.Is(err, fs.ErrNotExist)) {
		access.Token = rand.Text()
		err = private.Replace(path, []byte(access.Token+"\n"))
	}
	if err != nil {
		return server.Access{}, errors.Wrap(err, "cannot store the API's token")
	}
	log.Info("the API is open to other machines, so sending and mining need its token", "file", path)
	return access, nil
}

func (w *webServer) serve(n *Node) {
	w.server = &http.Server{
		Handler: http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
			served := false
			n.task(func() { n.server.ServeHTTP(rw, r); served = true })
			if !served {
				panic(http.ErrAbortHandler) // the node is stopping, so close the connection and log nothing
			}
		}),
		BaseContext:       func(net.Listener) context.Context { return n.life },
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      time.Minute,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    16 << 10,
		ErrorLog:          slog.NewLogLogger(n.log.Handler(), slog.LevelWarn),
	}
	go func() {
		n.stop(errors.Wrap(w.server.Serve(netutil.LimitListener(w.listener, maxConnections)), "serving the API"))
	}()
}

func (w *webServer) close() {
	if w.server != nil {
		w.server.Close()
	}
	w.listener.Close()
}
