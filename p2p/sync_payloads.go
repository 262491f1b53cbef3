package p2p

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
)

const (
	// maxSuppliers is how many peers are asked for payloads at once.
	maxSuppliers = 4
	// Above maxHeld bytes of payloads that wait for earlier ones, only one peer is asked.
	maxHeld = 8 << 20
)

var (
	errNoSupplier = errors.New("no peer supplied the payloads of its blocks")
	errOutweighed = errors.New("the tip has caught up with its headers")
)

// download adds the blocks of proven headers in order, as their payloads arrive.
func (p *pull) download(headers []chain.Proven) error {
	select {
	case p.downloading <- struct{}{}:
	case <-p.source.ctx.Done():
		return p.source.ctx.Err()
	}
	defer func() { <-p.downloading }()
	if p.overtaken(headers) {
		return errOvertaken
	}
	payloads := make([][]byte, len(headers))
	for i, header := range headers {
		payloads[i] = header.State().Header.ImpliedPayload()
	}
	for len(headers) > 0 && p.ctx.Err() == nil {
		done, err := p.advance(headers, payloads)
		if err != nil {
			return err
		}
		clear(payloads[:done])
		headers, payloads = headers[done:], payloads[done:]
	}
	return p.ctx.Err()
}

// advance takes one step of a download, and returns how many of the leading blocks are then stored.
func (p *pull) advance(headers []chain.Proven, payloads [][]byte) (done int, err error) {
	next := headers[0].State()
	if p.has(next.ID) { // after a restart, or because the locator skips heights
		return 1, nil
	} else if p.outweighed() {
		return 0, errOutweighed
	}
	// Gossip may be bringing the next block. It cannot bring later ones, whose parents are unknown.
	release, err := p.arriving.acquire(p.ctx, next.ID)
	if err != nil {
		return 0, err
	}
	release = sync.OnceFunc(release)
	defer release()
	if p.has(next.ID) {
		return 1, nil
	}
	p.report(next.Header.Height - 1)

	whole := slices.IndexFunc(payloads, func(payload []byte) bool { return payload == nil })
	if whole < 0 {
		whole = len(headers)
	}
	if whole > 0 {
		p.added += whole
		return whole, p.chain.Extend(headers[:whole], payloads[:whole])
	}
	// The transactions of a recent block are probably in the mempool.
	recent := next.Header.Height+recentBlocks > p.source.claim().height
	if recent && !p.source.legacy() && !p.compactFailed {
		release() // the rebuild lists the block itself
		err := p.relay.fetch(p.source, next.ID)
		if p.compactFailed = err != nil && !errors.Is(err, chain.ErrKnown); errors.IsAny(err, chain.ErrInvalid, errProtocol) {
			return 0, err // The source is at fault, so it is not asked for the payload.
		} else if err == nil {
			p.added++
		}
		return 0, nil
	}
	return 0, p.fetch(headers, payloads)
}

// outweighed reports whether the pull's headers no longer hold more work than the tip.
func (p *pull) outweighed() bool { return !p.best.HeavierThan(p.chain.Tip().State) }

// fetch makes one round of requests, one to each supplier. The missing payloads
// are assigned round-robin, so that even a short answer holds blocks that are needed soon.
func (p *pull) fetch(headers []chain.Proven, payloads [][]byte) error {
	var missing []int
	held := 0
	for i, payload := range payloads {
		if held += len(payload); payload == nil {
			missing = append(missing, i)
		}
	}
	most := min(maxSuppliers, len(missing))
	if held >= maxHeld {
		most = 1
	}
	last := headers[len(headers)-1].State()
	suppliers := p.suppliers(last)
	lastResort := len(suppliers) == 0
	if suppliers = suppliers[:min(len(suppliers), most)]; lastResort {
		suppliers = []*remote{p.source} // so that other peers cannot make a pull fail
	}

	var requests sync.WaitGroup
	var delivered atomic.Bool
	for turn, supplier := range suppliers {
		var share []int
		for i := turn; i < len(missing) && len(share) < maxAskedIDs; i += len(suppliers) {
			share = append(share, missing[i])
		}
		n := need{obsolete: p.outweighed, replaceable: func() bool {
			return slices.ContainsFunc(p.suppliers(last), func(r *remote) bool { return r != supplier })
		}}
		requests.Go(func() {
			if err := p.fetchShare(supplier, share, headers, payloads, n); err != nil {
				if !p.outweighed() {
					supplier.shun()
				}
				p.log.Debug("a peer did not supply payloads", "peer", supplier.id, "error", err)
			} else {
				delivered.Store(true)
			}
		})
	}
	requests.Wait()
	if lastResort && !delivered.Load() && !p.outweighed() {
		return errNoSupplier
	}
	return nil
}

// suppliers returns the peers to ask for payloads: the source first, and then in random
// order those that claim at least the work of block. It leaves out those that failed recently.
func (p *pull) suppliers(block chain.State) []*remote {
	others := slices.DeleteFunc(p.peers.all(), func(r *remote) bool { return r == p.source || r.claim().work.Cmp(block.TotalWork) < 0 })
	rand.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	return slices.DeleteFunc(append([]*remote{p.source}, others...), p.shuns)
}

func (p *pull) fetchShare(supplier *remote, share []int, headers []chain.Proven, payloads [][]byte, n need) error {
	ids := make([]chain.Hash, len(share))
	for i, at := range share {
		ids[i] = headers[at].State().ID
	}
	answer, err := p.askForBlockData(supplier.ctx, supplier, kindPayloads, hashBytes(ids), n)
	var items [][]byte
	if err == nil {
		items, err = parseAnswerItems(answer, len(ids), fullAnswer)
	}
	if err != nil {
		return p.banIfViolation(supplier, err)
	}
	for i, payload := range items {
		if len(payload) == 0 {
			return errLacksBlock
		}
		// Extend checks this too, but by then it is not known who supplied the payload.
		header := headers[share[i]].State().Header
		if err := header.MatchPayload(payload); err != nil {
			err = errors.Wrapf(err, "block %d", header.Height)
			p.ban(supplier.id, err)
			return err
		}
		payloads[share[i]] = slices.Clone(payload) // so that a small payload does not keep the whole answer in memory
	}
	return nil
}
