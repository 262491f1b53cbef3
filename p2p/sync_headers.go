package p2p

import (
	"cmp"
	"context"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
)

const (
	// keptRuns is how many runs of a fork's headers stay in memory while the fork
	// has less work than the tip. Of later runs only the first and last states are
	// kept, and their headers are fetched again if the fork turns out to be heavier.
	keptRuns    = 2
	reportEvery = 2 * time.Second
)

var (
	errChangedMind = errors.New("it changed its chain in the middle of the sync")
	errUnconnected = errors.New("its headers do not start at a known block")
	errOvertaken   = errors.New("another peer brought its blocks first")
)

// pull is one pass over one peer's chain.
type pull struct {
	*syncer
	source            *remote
	from              chain.State // the tip when it began
	best              chain.State // the last header of the runs being stored
	started, reported time.Time
	compactFailed     bool   // so the remaining blocks are downloaded whole
	goal              uint64 // what it last set the syncer's target to
	added             int
}

// run is a sequence of verified headers that came in one answer.
type run struct {
	parent, last chain.State
	headers      []chain.Proven // nil if they were not kept
}

// run stores each run of headers while the next is fetched and proven.
func (p *pull) run() error {
	ctx, cancel := context.WithCancel(p.source.ctx)
	runs := make(chan run)
	var stopped error
	go func() {
		defer close(runs)
		stopped = p.proveAll(ctx, runs)
	}()
	err := p.storeHeavier(runs)
	cancel()
	for range runs { //nolint:revive // it only waits for the goroutine
	}
	return cmp.Or(err, stopped)
}

// proveAll fetches and verifies the source's headers, from the last block that
// both nodes have, and sends them on runs.
func (p *pull) proveAll(ctx context.Context, runs chan<- run) error {
	locator, err := p.chain.Locator()
	if err != nil {
		return err
	}
	headers, err := p.askHeaders(ctx, locator...)
	if err != nil || len(headers) == 0 {
		return err
	}
	shared, err := p.chain.Entry(headers[0].Parent)
	if errors.Is(err, chain.ErrNotFound) {
		return errUnconnected
	} else if err != nil {
		return err
	}
	for parent := shared.State; ; {
		proven, refusal := p.prove(parent, headers)
		if errors.Is(refusal, chain.ErrInvalid) || len(proven) == 0 {
			return refusal
		}
		last := proven[len(proven)-1].State()
		runs <- run{parent: parent, last: last, headers: proven}
		if refusal != nil || len(headers) < maxHeaders {
			return refusal
		}
		if headers, err = p.askHeaders(ctx, last.ID); err != nil {
			return err
		}
		parent = last
	}
}

// storeHeavier stores runs once they have shown more work than the tip has.
func (p *pull) storeHeavier(runs <-chan run) error {
	var light []run
	for r := range runs {
		light = append(light, r)
		if r.last.HeavierThan(p.chain.Tip().State) {
			p.best = r.last
			if err := p.store(light); err != nil {
				return err
			}
			light = nil
		} else if p.overtaken(r.headers) {
			return errOvertaken
		} else if len(light) > keptRuns {
			light[len(light)-1].headers = nil
		}
	}
	return nil
}

func (p *pull) askHeaders(ctx context.Context, locator ...chain.Hash) ([]chain.Header, error) {
	return ask(ctx, p.Host, p.source, kindHeaders, hashBytes(locator), parseHeaders)
}

func (p *pull) prove(parent chain.State, headers []chain.Header) ([]chain.Proven, error) {
	p.proving.Lock()
	defer p.proving.Unlock()
	if err := p.ctx.Err(); err != nil {
		return nil, err
	}
	return p.chain.Prove(parent, headers, p.now())
}

// overtaken reports whether a full run was stored by others since the pull began.
func (p *pull) overtaken(headers []chain.Proven) bool {
	last := headers[len(headers)-1].State()
	return len(headers) == maxHeaders && last.HeavierThan(p.from) && p.has(last.ID)
}

func (p *pull) store(runs []run) error {
	for _, r := range runs {
		if r.headers == nil {
			headers, err := p.askHeaders(p.source.ctx, r.parent.ID)
			if err != nil {
				return err
			}
			count := int(r.last.Header.Height - r.parent.Header.Height)
			if len(headers) < count || headers[count-1].ID() != r.last.ID {
				return errChangedMind
			}
			if r.headers, err = p.prove(r.parent, headers[:count]); err != nil {
				return err
			}
		}
		if err := p.download(r.headers); err != nil {
			return err
		}
	}
	return nil
}

// report updates the sync target, and now and then logs that the blocks up to height are stored.
func (p *pull) report(height uint64) {
	p.goal = max(p.source.claim().height, height)
	p.target.Store(p.goal)
	if time.Since(p.reported) >= reportEvery {
		p.reported = time.Now()
		p.log.Info("syncing", "height", height, "of", p.goal, "peer", p.source.id)
	}
}
