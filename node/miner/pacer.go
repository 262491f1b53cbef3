package miner

import (
	"context"
	"sync"
	"time"

	"github.com/agnode/agnode/node/internal/wait"
)

// catchUp is how much lost time a pacer makes up for, so that oversleeping does not lower its rate.
const catchUp = 100 * time.Millisecond

// pacer spaces out batches of attempts to hold a rate. A batch whose wait is
// cancelled is not counted against the rate, because every new tip cancels one.
type pacer struct {
	mu   sync.Mutex
	next time.Time
}

func (p *pacer) wait(ctx context.Context, attempts int, perSecond float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if earliest := time.Now().Add(-catchUp); p.next.Before(earliest) {
		p.next = earliest
	}
	if wait.Sleep(ctx, time.Until(p.next)) {
		p.next = p.next.Add(time.Duration(float64(attempts) / perSecond * float64(time.Second)))
	}
}
