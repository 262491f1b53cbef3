package miner

import (
	"cmp"
	"context"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/node/internal/wait"
)

// RunRemote mines for a node through its API, until it has found Config.Blocks,
// or ctx ends, or the node refuses its token or its work. It waits for a node that
// is not up yet or that restarts. The node may come back with another genesis or
// reward address, so the miner reads both each time that it connects, and passes
// the node's status to connected, which may be nil. A zero RewardTo means the node's own.
func RunRemote(ctx context.Context, node *client.Client, config Config, connected func(api.Status)) error {
	r := &remote{Client: node, config: config, connected: connected}
	for {
		err := r.session(ctx)
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case !r.mayPass(ctx, err):
			return err
		}
		if r.setWaiting(err); !wait.Sleep(ctx, retryDelay) {
			return context.Cause(ctx)
		}
	}
}

// remote is the state that outlasts one connection to the node.
type remote struct {
	*client.Client
	config    Config
	connected func(api.Status)

	genesis chain.Hash // of the last session, or zero before the first
	found   int
	waiting bool // for the node to answer
	// unanswered is a block whose submission got no answer, so the node may have it.
	unanswered *chain.Block
}

// session connects to the node, and mines until the first failure.
func (r *remote) session(ctx context.Context) error {
	status, err := r.AwaitStatus(ctx, r.setWaiting)
	if err != nil {
		return err
	}
	network, err := r.Network(ctx)
	if err != nil {
		return err
	}
	r.genesis = network.ID()
	config := r.config
	config.RewardTo, config.Found = cmp.Or(config.RewardTo, status.RewardTo), r.count
	// Reading needs no token, so this is the first request that shows whether mining is possible.
	if _, err := r.Work(ctx, config.RewardTo, chain.Hash{}); err != nil {
		return err
	}
	if r.setWaiting(nil); r.connected != nil {
		r.connected(status)
	}
	if err := r.settleUnanswered(ctx); err != nil {
		return err
	}
	if config.Blocks != 0 {
		if config.Blocks -= r.found; config.Blocks == 0 {
			return nil
		}
	}
	return (&miner{Config: config, network: network, source: r}).run(ctx)
}

// SubmitBlock implements [Source].
func (r *remote) SubmitBlock(ctx context.Context, block chain.Block) (api.Submitted, error) {
	submitted, err := r.Client.SubmitBlock(ctx, block)
	if err != nil && api.CodeOf(err) == "" {
		r.unanswered = &block
	}
	return submitted, err
}

// settleUnanswered counts a block that the node stored just before it went
// away. Otherwise the miner would add one block more than it was asked to.
func (r *remote) settleUnanswered(ctx context.Context) error {
	if r.unanswered == nil {
		return nil
	}
	stored, err := r.Block(ctx, r.unanswered.Header.ID().String())
	if err != nil && api.CodeOf(err) != api.CodeNotFound {
		return err
	}
	if stored.Confirmations > 0 {
		r.count(*r.unanswered)
	}
	r.unanswered = nil
	return nil
}

func (r *remote) count(block chain.Block) {
	if r.found++; r.config.Found != nil {
		r.config.Found(block)
	}
}

func (r *remote) setWaiting(reason error) {
	// The first reason for an outage is enough: the rest are the same news in other words.
	changed := r.waiting != (reason != nil)
	if r.waiting = reason != nil; changed && r.config.Waiting != nil {
		r.config.Waiting(reason)
	}
}

// mayPass reports whether a new session could get past the failure that ended the last.
func (r *remote) mayPass(ctx context.Context, err error) bool {
	switch api.CodeOf(err) {
	case "":
		// Something other than a node at the first attempt means a wrong address. Later
		// it is more likely a proxy's error page, while the node restarts.
		return errors.Is(err, client.ErrUnreachable) || r.genesis != chain.Hash{}
	case api.CodeBusy, api.CodeInternal:
		return true
	case api.CodeInvalid:
		// Another network's node may have taken over the address, with no request failing in between.
		status, err := r.Status(ctx)
		return err != nil || status.Genesis != r.genesis
	}
	return false
}
