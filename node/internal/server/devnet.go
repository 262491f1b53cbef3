package server

import (
	"bytes"
	"context"
	"encoding/json"
	"net"
	"net/http"
	"net/url"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

// maxDevnetRequest leaves room for a reorg that drops over ten thousand transactions.
const maxDevnetRequest = 1 << 20

// Driver is a [Devnet] that supports all the /v1/devnet routes. Package devnet
// gives each of its nodes one. It is a separate interface because programs
// outside this module may implement Devnet.
type Driver interface {
	Devnet
	// Attach is called once, with the server of the node that this driver belongs to.
	Attach(*Server)
	// Ready closes when all the nodes are up and connected. Requests wait for it.
	Ready() <-chan struct{}
	// Readmit is called before transactions are submitted, in case a reorg has dropped them.
	Readmit([]chain.Transaction) error

	Accounts() []api.DevnetAccount
	Split(ctx context.Context, groups [][]int) error // Partition, with a context
	SetMining(context.Context, api.MiningMode) error
	MineBlocks(context.Context, api.MineRequest) (api.Mined, error)
	Snapshot(ctx context.Context, name string) (api.Snapshot, error)
	Revert(ctx context.Context, name string) (api.Reverted, error)
	ReplaceBlocks(context.Context, api.ReorgRequest) (api.Reorged, error)
	StopNode(ctx context.Context, node int) error
	StartNode(ctx context.Context, node int) error
	SetLink(context.Context, api.LinkRequest) error
}

func (s *Server) devnetRoutes() []route {
	return []route{
		{"GET", "/v1/devnet", read, asJSON(s.devnet)},
		{"GET", "/v1/devnet/accounts", command, asJSON(s.devnetAccounts)},
		{"POST", "/v1/devnet/partition", command, s.detached(asJSON(s.partition))},
		{"POST", "/v1/devnet/heal", command, s.detached(asJSON(s.heal))},
		{"POST", "/v1/devnet/mine", command, s.detached(drive(s, mineBlocks))},
		{"POST", "/v1/devnet/reorg", command, s.detached(drive(s, replaceBlocks))},
		{"POST", "/v1/devnet/snapshot", command, s.detached(drive(s, takeSnapshot))},
		{"POST", "/v1/devnet/revert", command, s.detached(drive(s, revert))},
		{"POST", "/v1/devnet/mining", command, s.detached(reconfigure(s, setMining))},
		{"POST", "/v1/devnet/link", command, s.detached(reconfigure(s, setLink))},
		{"POST", "/v1/devnet/start", command, s.detached(reconfigure(s, startNode))},
		{"POST", "/v1/devnet/stop", command, s.detached(reconfigure(s, stopNode))},
	}
}

var (
	errNoDevnet = refusal(api.CodeNotFound, "Point --node at one of the nodes that `agnode devnet` runs.", "this node is not part of a devnet")
	errNoNode   = refusal(api.CodeBadRequest, `Write it like {"node": 1}.`, "the request names no node")
)

// awaitDevnet holds a request until the node's devnet is ready, so that the first
// answer from any node means that all of them can be used.
func (s *Server) awaitDevnet(r *http.Request) error {
	if s.driver == nil {
		return nil
	}
	select {
	case <-s.driver.Ready():
		return nil
	case <-r.Context().Done():
		return r.Context().Err()
	}
}

// readmit lets transactions that a devnet's reorg dropped be submitted again.
func (s *Server) readmit(txs ...chain.Transaction) error {
	if s.driver == nil {
		return nil
	}
	return s.driver.Readmit(txs)
}

// readOperation reads the body of a devnet route. It refuses unknown fields,
// since a misspelt one would otherwise make the operation do something else.
func readOperation[Body any](s *Server, r *http.Request) (body Body, err error) {
	if s.driver == nil {
		return body, errNoDevnet
	}
	text, err := readBody(r, maxDevnetRequest)
	if err != nil {
		return body, err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	if !json.Valid(text) || !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		err = errors.New("it is not one JSON object")
	} else if err = decoder.Decode(&body); err == nil {
		return body, nil
	}
	if mismatch := new(*json.UnmarshalTypeError); errors.As(err, mismatch) {
		err = errors.Newf("the field %q has a value of the wrong kind: %.60s", (*mismatch).Field, (*mismatch).Value)
	}
	return body, badRequest(errors.WithHint(errors.Wrap(err, "the request's body"), "/v1/openapi.yaml lists the fields of each route."))
}

// drive makes a handler of an operation that has a result of its own.
func drive[Body, Answer any](s *Server, operate func(context.Context, Driver, Body) (Answer, error)) handler {
	return asJSON(func(r *http.Request) (answer Answer, err error) {
		body, err := readOperation[Body](s, r)
		if err != nil {
			return answer, err
		}
		return operate(r.Context(), s.driver, body)
	})
}

// reconfigure makes a handler of an operation whose result is the devnet's new description.
func reconfigure[Body any](s *Server, operate func(context.Context, Driver, Body) error) handler {
	return asJSON(func(r *http.Request) (api.Devnet, error) {
		body, err := readOperation[Body](s, r)
		if err == nil {
			err = operate(r.Context(), s.driver, body)
		}
		if err != nil {
			return api.Devnet{}, err
		}
		return s.devnet(r)
	})
}

func mineBlocks(ctx context.Context, d Driver, body api.MineRequest) (api.Mined, error) {
	return d.MineBlocks(ctx, body)
}

func replaceBlocks(ctx context.Context, d Driver, body api.ReorgRequest) (api.Reorged, error) {
	return d.ReplaceBlocks(ctx, body)
}

func takeSnapshot(ctx context.Context, d Driver, body api.SnapshotRequest) (api.Snapshot, error) {
	return d.Snapshot(ctx, body.Name)
}

func revert(ctx context.Context, d Driver, body api.SnapshotRequest) (api.Reverted, error) {
	return d.Revert(ctx, body.Name)
}

func setMining(ctx context.Context, d Driver, body api.MiningRequest) error {
	return d.SetMining(ctx, body.Mode)
}

func setLink(ctx context.Context, d Driver, body api.LinkRequest) error { return d.SetLink(ctx, body) }

func startNode(ctx context.Context, d Driver, body api.NodeRequest) error {
	if body.Node == nil {
		return errNoNode
	}
	return d.StartNode(ctx, *body.Node)
}

func stopNode(ctx context.Context, d Driver, body api.NodeRequest) error {
	if body.Node == nil {
		return errNoNode
	}
	return d.StopNode(ctx, *body.Node)
}

func (s *Server) devnet(r *http.Request) (api.Devnet, error) {
	if s.Devnet == nil {
		return api.Devnet{}, errNoDevnet
	}
	description := s.Devnet.Describe()
	// A devnet that listens on every interface describes itself with loopback URLs.
	// A client on another machine needs the name by which it reached this node.
	if local, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr); ok && !local.IP.IsLoopback() && r.Host != "" {
		for i, n := range description.Nodes {
			if parsed, err := url.Parse(n.URL); err == nil && net.ParseIP(parsed.Hostname()).IsLoopback() {
				description.Nodes[i].URL = "http://" + net.JoinHostPort(hostName(r.Host), parsed.Port())
			}
		}
	}
	return description, nil
}

func (s *Server) devnetAccounts(*http.Request) (api.DevnetAccounts, error) {
	if s.driver == nil {
		return api.DevnetAccounts{}, errNoDevnet
	}
	return api.DevnetAccounts{Accounts: append([]api.DevnetAccount{}, s.driver.Accounts()...)}, nil
}

func (s *Server) partition(r *http.Request) (api.Devnet, error) {
	if s.Devnet == nil {
		return api.Devnet{}, errNoDevnet
	}
	partition, err := readJSON[api.Partition](r, maxDevnetRequest)
	if err != nil {
		return api.Devnet{}, err
	}
	if s.driver != nil {
		err = s.driver.Split(r.Context(), partition.Groups)
	} else if err = s.Devnet.Partition(partition.Groups...); err != nil {
		err = badRequest(err)
	}
	if err != nil {
		return api.Devnet{}, err
	}
	return s.devnet(r)
}

func (s *Server) heal(r *http.Request) (api.Healed, error) {
	if s.Devnet == nil {
		return api.Healed{}, errNoDevnet
	}
	return s.Devnet.Heal(r.Context())
}
