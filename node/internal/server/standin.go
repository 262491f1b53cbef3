package server

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"time"
)

// A devnet is driven through the APIs of its own nodes, so one request can stop
// the node that carries it, or that carries another. This file lets such requests
// be answered all the same, and lets a later one start the node through its own port.

// detached takes a request's connection away from the node's HTTP server, which
// closes its connections when the node stops and limits the time for an answer.
// The operation then runs for as long as it needs, or until the client leaves.
func (s *Server) detached(handle handler) handler {
	return func(r *http.Request) (reply, error) {
		if s.driver == nil {
			return handle(r)
		}
		body, err := readBody(r, maxDevnetRequest)
		if err != nil {
			return nil, err
		}
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			header := w.Header().Clone()
			conn, _, err := http.NewResponseController(w).Hijack()
			if err != nil {
				s.fail(w, r, err)
			} else if conn.SetDeadline(time.Time{}) != nil {
				conn.Close() // the node closed it just before, and nobody would learn the result
			} else {
				r = r.Clone(context.WithoutCancel(r.Context()))
				r.Body = io.NopCloser(bytes.NewReader(body))
				go s.answerDetached(&rawWriter{conn: conn, header: header}, r, handle)
			}
		}), nil
	}
}

func (s *Server) answerDetached(w *rawWriter, r *http.Request, handle handler) {
	defer w.conn.Close()
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	go func() {
		defer cancel()
		_, _ = io.Copy(io.Discard, w.conn) // it ends when either side closes
	}()
	answer, err := handle(r.WithContext(ctx))
	if ctx.Err() != nil || w.conn.SetWriteDeadline(time.Now().Add(time.Minute)) != nil {
		return // the client has left
	}
	if err != nil {
		s.fail(w, r, err)
	} else {
		answer.ServeHTTP(w, r)
	}
}

// rawWriter writes one answer to a connection that is closed afterwards.
type rawWriter struct {
	conn    net.Conn
	header  http.Header
	started bool
}

func (w *rawWriter) Header() http.Header { return w.header }

func (w *rawWriter) WriteHeader(status int) {
	w.started = true
	w.header.Set("Connection", "close")
	w.header.Set("Date", time.Now().UTC().Format(http.TimeFormat))
	fmt.Fprintf(w.conn, "HTTP/1.1 %d %s\r\n", status, http.StatusText(status))
	_ = w.header.Write(w.conn) // fails only if the client has left
	fmt.Fprint(w.conn, "\r\n")
}

func (w *rawWriter) Write(body []byte) (int, error) {
	if !w.started {
		w.WriteHeader(http.StatusOK)
	}
	return w.conn.Write(body)
}

// StandIn serves the /v1/devnet routes on the address of a stopped node. It hangs
// up on every other request, so a client finds the node as unreachable as it is.
// Closing it frees the port at once, and lets the operations under way finish.
func StandIn(address string, driver Driver, access Access, logger *slog.Logger) (io.Closer, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	s := &Server{
		Config: Config{Devnet: driver, Access: access, Logger: logger},
		driver: driver, mux: http.NewServeMux(), reading: make(chan struct{}, readsAtATime),
	}
	s.register(s.devnetRoutes())
	s.mux.HandleFunc("/", func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	web := &http.Server{
		Handler: s, ReadHeaderTimeout: 5 * time.Second, ReadTimeout: 30 * time.Second, WriteTimeout: time.Minute, IdleTimeout: time.Minute,
		MaxHeaderBytes: 16 << 10, ErrorLog: slog.NewLogLogger(logger.Handler(), slog.LevelWarn),
	}
	go web.Serve(listener) //nolint:errcheck // it ends when it is closed
	return standIn{web, listener}, nil
}

type standIn struct {
	web      *http.Server
	listener net.Listener
}

func (s standIn) Close() error {
	s.listener.Close() // the server would miss it if it had not begun to serve
	return s.web.Close()
}
