// Package miner mines blocks for a node, in its process or through its API.
//
// A miner has two goroutines. One follows the node: it keeps a request for new
// work open, and cancels the search when the tip or the mempool changes. The
// other searches for a nonce and submits the blocks that it finds.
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
	// clockRefresh is how old the time in a header may get during a search.
	clockRefresh = 250 * time.Millisecond
	retryDelay   = 500 * time.Millisecond
)

// Source is the node that a miner works for.
type Source interface {
	// Work returns a block to mine. If the current work has the ID after, it waits a while for other work.
	Work(ctx context.Context, rewardTo chain.Address, after chain.Hash) (api.Work, error)
	SubmitBlock(ctx context.Context, block chain.Block) (api.Submitted, error)
}

// Config describes a miner.
type Config struct {
	RewardTo chain.Address
	Threads  int // 0 means 1
	// Blocks, if not 0, is how many to add to the main chain before returning.
	// If it is 0, [Run] also waits for a node that stops answering.
	Blocks int
	// Pace, if set, gives the most attempts a second to spend on a header; 0 is no limit.
	Pace func(chain.Header) float64
	// Attempted, if set, is called from any thread as a batch of attempts starts.
	Attempted func(attempts int)
	// Found, if set, is called with each mined block that becomes the tip.
	Found func(chain.Block)
	// Waiting, if set, is called with the reason when the miner has to wait for the
	// node's clock or, in [RunRemote], for the node. It is called with nil when mining resumes.
	Waiting func(reason error)
	Logger  *slog.Logger // nil logs nothing
}

type miner struct {
	Config
	network *chain.Network
	source  Source
	pacer   pacer
	// retries says whether to keep asking a source that does not answer.
	retries     bool
	awaitsClock bool
}

// assignment is a piece of work. Its context ends when newer work replaces it.
type assignment struct {
	api.Work
	received time.Time
	current  context.Context
}

// Run mines until it has found Config.Blocks, or ctx ends, or the node refuses
// its work. [RunRemote] also copes with a node that restarts on another network.
func Run(ctx context.Context, network *chain.Network, source Source, config Config) error {
	return (&miner{Config: config, network: network, source: source, retries: config.Blocks == 0}).run(ctx)
}

func (m *miner) run(ctx context.Context) error {
	m.Logger = cmp.Or(m.Logger, slog.New(slog.DiscardHandler))
	ctx, stop := context.WithCancelCause(ctx)
	assignments := make(chan assignment, 1)
	var following sync.WaitGroup
	following.Go(func() { stop(m.follow(ctx, assignments)) })
	defer following.Wait()
	defer stop(nil)

	var latest assignment
	var builtOn chain.Hash // the parent of the last block that this miner added
	var idle <-chan time.Time
	for found := 0; m.Blocks == 0 || found < m.Blocks; idle = time.After(retryDelay) {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case latest = <-assignments:
			if latest.Header.Parent == builtOn {
				continue // the node issued it just before it got our block
			}
		case <-idle:
			// No new work has come. The miner may be waiting for the node's clock, or the
			// node may have gone back to an earlier tip. Fresh work tells which.
			work, err := m.source.Work(ctx, m.RewardTo, chain.Hash{})
			if err != nil || work.ID != latest.ID {
				continue // follow sees this too
			}
			latest.Work, latest.received, builtOn = work, time.Now(), chain.Hash{}
		}
		won, err := m.mine(ctx, latest)
		if err != nil {
			return cmp.Or(context.Cause(ctx), err)
		}
		if won {
			builtOn, found = latest.Header.Parent, found+1
		}
	}
	return nil
}

// follow keeps the latest work in assignments, and cancels the work that it replaces.
func (m *miner) follow(ctx context.Context, assignments chan assignment) error {
	var latest chain.Hash
	outdate := func() {}
	defer func() { outdate() }()
	for failing := false; ctx.Err() == nil; {
		work, err := m.source.Work(ctx, m.RewardTo, latest)
		if err != nil && !m.shouldRetry(ctx, err) {
			return err
		} else if err != nil {
			if !failing {
				m.Logger.Warn("waiting for the node", "error", err)
			}
			wait.Sleep(ctx, retryDelay)
		}
		if failing = err != nil; failing || work.ID == latest {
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

func (m *miner) shouldRetry(ctx context.Context, err error) bool {
	return m.retries && api.CodeOf(err) == "" && ctx.Err() == nil
}

// mine searches one assignment and submits the result. It reports whether that became the tip.
func (m *miner) mine(ctx context.Context, a assignment) (won bool, err error) {
	if m.mustAwaitClock(a) {
		return false, nil
	}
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
		case code == api.CodeStale, code == api.CodeKnown, code == api.CodeNotYet, m.shouldRetry(ctx, err):
			return false, nil
		default:
			return false, errors.Wrap(err, "the node refused a mined block")
		}
	}
	return false, nil
}

// mustAwaitClock reports whether the node would refuse the block as dated in the future.
func (m *miner) mustAwaitClock(a assignment) bool {
	var reason error
	if a.Header.Time > a.Now+uint64(chain.MaxLead.Milliseconds()) {
		reason = errors.WithHintf(errors.Newf("the node's clock is %v behind its latest block", chain.Lead(a.Header.Time, time.UnixMilli(int64(a.Now)))),
			"Set the clock of the node's machine. Mining resumes when the difference is under %v.", chain.MaxLead)
	}
	if must := reason != nil; must != m.awaitsClock {
		if m.awaitsClock = must; m.Waiting != nil {
			m.Waiting(reason)
		}
	}
	return m.awaitsClock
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
	work := m.network.Work()
	before := work.SearchChecks().Disagreements
	solution, err := work.Search(ctx, job)
	if before == 0 && work.SearchChecks().Disagreements > 0 {
		m.Logger.Warn("the fast nonce search computed a wrong proof, so mining continues with the slower exact coder",
			"hint", "Check this machine for overclocking or overheating, and report the fault with the processor's name.")
	}
	return block.Solved(solution), err == nil
}
