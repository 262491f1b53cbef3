// Package server answers a node's HTTP API. openapi.yaml describes the routes.
package server

import (
	"cmp"
	"context"
	_ "embed" // for openapi.yaml
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/internal/explorer"
	"github.com/agnode/agnode/p2p"
	"github.com/agnode/agnode/pow"
)

const (
	// readsAtATime bounds the requests that may be decoding a payload at once.
	readsAtATime = 8
	// proofsPerSecond is for the default number of masks, and is scaled for others.
	proofsPerSecond = 250
)

//go:embed openapi.yaml
var openAPI []byte

// Devnet is the devnet that a node belongs to.
type Devnet interface {
	Describe() api.Devnet
	Partition(groups ...[]int) error
	Heal(ctx context.Context) (api.Healed, error)
}

// Config is what a Server serves.
type Config struct {
	Chain    *chain.Chain
	Host     func() *p2p.Host // the current one, since a devnet replaces it
	Events   *Events
	Vitals   *Vitals
	Task     func(func()) // runs work while keeping the store open, unless the node has stopped
	Devnet   Devnet       // nil for a node on its own
	RewardTo chain.Address
	Access   Access
	Now      func() time.Time
	Logger   *slog.Logger
}

// Server is an [http.Handler]. It is also the source of work for the node's own miner.
type Server struct {
	Config
	Miners   atomic.Int32  // how many are running in this process
	Attempts atomic.Uint64 // by them

	driver            Driver // the devnet, if it supports all the routes
	mux               *http.ServeMux
	reading           chan struct{}
	proofs            *rate.Limiter
	lists             changingLists
	replacing, adding gatherer // for transactions that may replace others, and those that may not
}

type route struct {
	method, path string
	kind         routeKind
	handler      handler
}

type routeKind int

const (
	read    routeKind = iota // open to all, a few at a time
	stream                   // open to all, and never queued behind the reads
	command                  // needs the token, if the node has one
)

func (s *Server) routes() []route {
	return append(s.devnetRoutes(), []route{
		{"GET", "/v1/status", read, asJSON(s.status)},
		{"GET", "/v1/health", stream, asJSON(s.health)},
		{"GET", "/v1/genesis", read, s.genesis},
		{"GET", "/v1/openapi.yaml", read, func(*http.Request) (reply, error) { return document("application/yaml", openAPI), nil }},
		{"GET", "/v1/events", stream, s.Events.subscribe},
		{"GET", "/v1/blocks", read, asJSON(s.blocks)},
		{"POST", "/v1/blocks", command, asJSON(s.postBlock)},
		{"GET", "/v1/blocks/{block}", read, asJSON(s.block)},
		{"GET", "/v1/blocks/{block}/raw", read, s.rawBlock},
		{"GET", "/v1/blocks/{block}/transactions", read, asJSON(s.blockTransactions)},
		{"GET", "/v1/branches", read, asJSON(s.branches)},
		{"GET", "/v1/work", command, asJSON(s.work)},
		{"POST", "/v1/transactions", command, asJSON(s.postTransaction)},
		{"GET", "/v1/transactions/{tx}", read, asJSON(s.transaction)},
		{"GET", "/v1/transactions/{tx}/data", read, s.transactionData},
		{"GET", "/v1/transactions/{tx}/receipt", read, asJSON(s.receipt)},
		{"GET", "/v1/mempool", read, asJSON(s.mempool)},
		{"POST", "/v1/mempool", command, asJSON(s.postTransactions)},
		{"GET", "/v1/accounts/{address}", read, asJSON(s.account)},
		{"GET", "/v1/accounts/{address}/history", read, asJSON(s.history)},
		{"GET", "/v1/peers", read, asJSON(s.peers)},
		{"GET", "/v1/bans", read, asJSON(s.bans)},
		{"GET", "/metrics", read, s.metrics()},
	}...)
}

// New returns a server for a running chain and host.
func New(config Config) *Server {
	perSecond := proofsPerSecond * pow.DefaultMasks / max(int(config.Chain.Network().Genesis().Masks), pow.DefaultMasks)
	s := &Server{
		Config:  config,
		mux:     http.NewServeMux(),
		reading: make(chan struct{}, readsAtATime),
		proofs:  rate.NewLimiter(rate.Limit(perSecond), perSecond),
	}
	if s.driver, _ = config.Devnet.(Driver); s.driver != nil {
		s.driver.Attach(s)
	}
	s.register(s.routes())
	unknown := s.serve(stream, func(r *http.Request) (reply, error) {
		return nil, refusal(api.CodeNotFound, "/v1/openapi.yaml lists the routes.", "there is no route %.100q", r.URL.Path)
	})
	s.mux.Handle("/v1", unknown)
	s.mux.Handle("/v1/", unknown)
	s.mux.Handle("/", s.onlyGet(explorer.Handler()))
	return s
}

func (s *Server) register(routes []route) {
	methods := map[string][]string{}
	for _, r := range routes {
		s.mux.Handle(r.method+" "+r.path, s.serve(r.kind, r.handler))
		methods[r.path] = append(methods[r.path], r.method)
	}
	// The mux would refuse other methods and paths in plain text, but the API's errors are all JSON.
	for path, routed := range methods {
		s.mux.Handle(path, s.otherMethods(routed))
	}
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
	s.Access.shareAnswer(w.Header(), r)
	if err := cmp.Or(s.Access.checkSite(r), s.awaitDevnet(r)); err != nil {
		s.fail(w, r, err)
		return
	}
	s.mux.ServeHTTP(w, r)
}

func (s *Server) serve(kind routeKind, handle handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		// Only the explorer's own files may run as a page.
		w.Header().Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'; sandbox allow-downloads")
		w.Header().Set("Cache-Control", "no-store")
		if answer, err := s.admit(kind, handle, r); err != nil {
			s.fail(w, r, err)
		} else {
			answer.ServeHTTP(w, r)
		}
	}
}

// admit runs a handler. A slow reader holds no place, since replies are written afterwards.
func (s *Server) admit(kind routeKind, handle handler, r *http.Request) (reply, error) {
	if _, err := wantsStringAmounts(r); err != nil {
		return nil, err
	}
	switch kind {
	case command:
		if err := s.Access.checkToken(r); err != nil {
			return nil, err
		}
	case read:
		select {
		case s.reading <- struct{}{}:
			defer func() { <-s.reading }()
		case <-r.Context().Done():
			return nil, r.Context().Err()
		}
	case stream:
	}
	return handle(r)
}

// awaitProof limits how fast strangers can make the node rebuild proofs.
func (s *Server) awaitProof(r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), 250*time.Millisecond)
	defer cancel()
	if s.proofs.Wait(ctx) != nil {
		return refusal(api.CodeBusy, "Try again in a second. /v1/blocks lists blocks without their proofs.", "too many proofs are being asked for")
	}
	return nil
}
