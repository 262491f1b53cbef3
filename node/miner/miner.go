// Package miner mines blocks for a node, in its process or through its API.
package miner

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/internal/wait"
)

const (
	// clockRefresh is how stale the time in a header may grow during a search.
	clockRefresh = 250 * time.Millisecond
	retryDelay   = time.Second
)

// Source is the node that a miner works for.
type Source interface {
	// Work returns a block to mine. It waits a while for one whose ID is not the given one.
	Work(ctx context.Context, rewardTo chain.Address, after chain.Hash) (api.Work, error)
	SubmitBlock(ctx context.Context, block chain.Block) (api.Submitted, error)
}

// Config describes a miner.
type Config struct {
	RewardTo chain.Address
	Threads  int // 0 means 1
	// Blocks, if not 0, is how many to add to the main chain before returning.
	// Without it the miner also waits out a node that cannot be reached.
	Blocks int
	// Pace, if set, gives the most attempts a second to spend on a header; 0 is no limit.
	Pace func(chain.Header) float64
	// Attempted and Found, if set, are told of attempts as they start, from any
	// thread, and of each block that becomes the tip.
	Attempted func(attempts int)
	Found     func(chain.Block)
	Logger    *slog.Logger // nil logs nothing
}

type miner struct {
	Config
	network *chain.Network
	source  Source
	pacer   pacer
}

// assignment is work, for as long as it is the latest.
type assignment struct {
	api.Work
	received time.Time
	current  context.Context
}

// Run mines until it has found Config.Blocks, or ctx ends, or the node refuses its work.
func Run(ctx context.Context, network *chain.Network, source Source, config Config) error {
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	m := &miner{Config: config, network: network, source: source}
	ctx, stop := context.WithCancelCause(ctx)
	assignments := make(chan assignment, 1)
	var following sync.WaitGroup
	following.Go(func() { stop(m.follow(ctx, assignments)) })
	defer following.Wait()
	defer stop(nil)

	var builtOn chain.Hash
	for found := 0; m.Blocks == 0 || found < m.Blocks; {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case a := <-assignments:
			if a.Header.Parent == builtOn {
				continue // it was issued before the node had our block
			}
			won, err := m.mine(ctx, a)
			if err != nil {
				return cmp.Or(context.Cause(ctx), err)
			}
			if won {
				builtOn, found = a.Header.Parent, found+1
			}
		}
	}
	return nil
}

// follow keeps the latest work in assignments, and ends the one before at once.
func (m *miner) follow(ctx context.Context, assignments chan assignment) error {
	var latest chain.Hash
	outdate := func() {}
	defer func() { outdate() }()
	for ctx.Err() == nil {
		work, err := m.source.Work(ctx, m.RewardTo, latest)
		if err != nil && !m.waitOut(ctx, err) {
			return err
		}
		if err != nil || work.ID == latest {
			continue
		}
		outdate()
		current, cancel := context.WithCancel(ctx)
		latest, outdate = work.ID, cancel
		select {
		case <-assignments:
		default:
		}
		assignments <- assignment{work, time.Now(), current}
	}
	return nil
}

// waitOut pauses after a failure to reach the node, and reports whether to try again.
func (m *miner) waitOut(ctx context.Context, err error) bool {
	if m.Blocks != 0 || api.CodeOf(err) != "" || ctx.Err() != nil {
		return false
	}
	m.Logger.Warn("waiting for the node", "error", err)
	wait.Sleep(ctx, retryDelay)
	return true
}

// mine works on one assignment, and reports whether its block became the tip.
func (m *miner) mine(ctx context.Context, a assignment) (won bool, err error) {
	if a.Header.Time > a.Now {
		// Each block is at least 1 ms after its parent, so easy blocks must not come faster than that.
		wait.Sleep(a.current, time.Millisecond)
	}
	for a.current.Err() == nil {
		block, solved := m.search(a)
		if !solved {
			continue
		}
		submitted, err := m.source.SubmitBlock(ctx, block)
		switch code := api.CodeOf(err); {
		case err == nil:
			if submitted.Tip && m.Found != nil {
				m.Found(block)
			}
			return submitted.Tip, nil
		case code == api.CodeStale:
			return false, nil
		case code == api.CodeNotYet:
			wait.Sleep(a.current, clockRefresh)
		case !m.waitOut(ctx, err):
			return false, errors.Wrap(err, "the node refused a mined block")
		}
	}
	return false, nil
}

// search tries nonces until the header's time needs refreshing.
func (m *miner) search(a assignment) (chain.Block, bool) {
	block := chain.Block{Header: a.Header, Payload: a.Payload}
	block.Header.Time = max(a.Header.Time, a.Now+uint64(time.Since(a.received).Milliseconds()))
	var limit float64
	if m.Pace != nil {
		limit = m.Pace(block.Header)
	}
	job := block.Header.Job()
	job.Threads = m.Threads
	job.BeforeBatch = func(ctx context.Context, attempts int) {
		if limit > 0 {
			m.pacer.wait(ctx, attempts, limit)
		}
		if m.Attempted != nil && ctx.Err() == nil {
			m.Attempted(attempts)
		}
	}
	ctx, cancel := context.WithTimeout(a.current, clockRefresh)
	defer cancel()
	solution, err := m.network.Work().Search(ctx, job)
	return block.Solved(solution), err == nil
}
