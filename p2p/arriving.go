package p2p

import (
	"context"
	"sync"

	"github.com/agnode/agnode/chain"
)

// arrivingBlocks lists the blocks that are being fetched or verified. Gossip and
// sync often learn of a block at the same moment, and this keeps both from fetching it.
type arrivingBlocks struct {
	mu   sync.Mutex
	done map[chain.Hash]chan struct{} // closed when the block leaves the list
}

// try lists a block and returns the function that removes it. If the block is
// already listed, it returns a channel that closes when it no longer is.
func (a *arrivingBlocks) try(block chain.Hash) (release func(), taken <-chan struct{}) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if done, listed := a.done[block]; listed {
		return func() {}, done
	}
	done := make(chan struct{})
	a.done[block] = done
	return func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.done, block)
		close(done)
	}, nil
}

// mark lists a block unless it is listed already. It is for a task that has the whole block, and so need not wait.
func (a *arrivingBlocks) mark(block chain.Hash) (release func()) {
	release, _ = a.try(block)
	return release
}

// acquire lists a block once no other task has it listed. By then the block may be stored.
func (a *arrivingBlocks) acquire(ctx context.Context, block chain.Hash) (release func(), err error) {
	for {
		release, taken := a.try(block)
		if taken == nil {
			return release, nil
		}
		select {
		case <-taken:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// next returns a channel that closes when one of the listed blocks leaves, or nil if none is listed.
func (a *arrivingBlocks) next() <-chan struct{} {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, done := range a.done {
		return done
	}
	return nil
}
