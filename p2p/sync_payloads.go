package p2p

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
)

const (
	// maxSuppliers is how many peers are asked for payloads at once.
	maxSuppliers = 4
	// Above maxHeld bytes of payloads that wait for earlier ones, only one peer is asked.
	maxHeld = 8 << 20
	// shunTimeouts is how long a supplier that failed is skipped, in request timeouts.
	shunTimeouts = 4
)

var (
	errLacksPayload = errors.New("it lacks a payload that it claimed to have")
	errNoSupplier   = errors.New("no peer supplied the payloads of its blocks")
)

// download fetches the payloads of proven headers from several peers, and adds
// the blocks in order as their payloads arrive.
func (p *pull) download(headers []chain.Proven) error {
	p.downloading <- struct{}{}
	defer func() { <-p.downloading }()
	if p.overtaken(headers) {
		return errOvertaken
	}
	// The run may start with stored blocks, after a restart or because the locator skips heights.
	for len(headers) > 0 && p.has(headers[0].State().ID) {
		headers = headers[1:]
	}
	payloads := make([][]byte, len(headers))
	for i, header := range headers {
		payloads[i] = header.State().Header.ImpliedPayload()
	}
	for len(headers) > 0 && p.ctx.Err() == nil {
		p.report(headers[0].State().Header.Height - 1)
		whole := slices.IndexFunc(payloads, func(payload []byte) bool { return payload == nil })
		if whole < 0 {
			whole = len(headers)
		}
		if whole == 0 {
			if err := p.fetch(headers, payloads); err != nil {
				return err
			}
			continue
		}
		if err := p.chain.Extend(headers[:whole], payloads[:whole]); err != nil {
			return err
		}
		clear(payloads[:whole])
		headers, payloads, p.added = headers[whole:], payloads[whole:], p.added+whole
	}
	return p.ctx.Err()
}

// fetch makes one round of requests, one to each supplier. The missing payloads
// are assigned round-robin, so that even a short answer holds blocks that are
// needed soon. The next round's time limit follows the fastest supplier of this
// one, so that a slow supplier cannot slow the whole sync.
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
	suppliers := p.suppliers(headers[len(headers)-1].State(), most)

	ctx, cancel := context.WithTimeout(p.ctx, p.patience)
	defer cancel()
	started, delivered := time.Now(), make(chan time.Duration, len(suppliers))
	var requests sync.WaitGroup
	for turn, supplier := range suppliers {
		var share []int
		for i := turn; i < len(missing) && len(share) < maxAskedIDs; i += len(suppliers) {
			share = append(share, missing[i])
		}
		requests.Go(func() {
			if err := p.fetchShare(ctx, supplier, share, headers, payloads); err != nil {
				supplier.failedSupply = time.Now()
				p.log.Debug("a peer did not supply payloads", "peer", supplier.id, "error", err)
			} else {
				delivered <- time.Since(started)
			}
		})
	}
	requests.Wait()
	switch {
	case len(delivered) > 0:
		p.patience = max(2*<-delivered, p.timing.poll)
	case p.patience < p.timing.request:
		p.patience *= 2
	default:
		return errNoSupplier
	}
	return nil
}

// suppliers picks the peers to ask for payloads: the source first, and then
// random peers that claim at least the work of block. Peers that failed recently
// are skipped; if all did, the one that failed longest ago is asked. A pull's last
// attempt always includes the source, so that other peers cannot make it fail.
func (p *pull) suppliers(block chain.State, most int) []*remote {
	others := slices.DeleteFunc(p.peers.all(), func(r *remote) bool { return r == p.source || r.claim().work.Cmp(block.TotalWork) < 0 })
	rand.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	peers := append([]*remote{p.source}, others...)
	trusted := slices.DeleteFunc(slices.Clone(peers), func(r *remote) bool {
		lastTry := r == p.source && p.patience >= p.timing.request
		return !lastTry && time.Since(r.failedSupply) < shunTimeouts*p.timing.request
	})
	if len(trusted) == 0 {
		return []*remote{slices.MinFunc(peers, func(a, b *remote) int { return a.failedSupply.Compare(b.failedSupply) })}
	}
	return trusted[:min(len(trusted), most)]
}

func (p *pull) fetchShare(ctx context.Context, supplier *remote, share []int, headers []chain.Proven, payloads [][]byte) error {
	ids := make([]chain.Hash, len(share))
	for i, at := range share {
		ids[i] = headers[at].State().ID
	}
	items, err := p.askItems(ctx, supplier, kindPayloads, ids)
	if err != nil {
		return err
	}
	for i, payload := range items {
		if len(payload) == 0 {
			return errLacksPayload
		}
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
