package devnet

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

const (
	// preemptAfter is how long an operation lets unrequested mining finish its block.
	preemptAfter = 100 * time.Millisecond
	// stallLimit is how long a wait may go on while no node's tip changes. Slow links add to it.
	stallLimit = 45 * time.Second
	// A wait checks its condition at intervals that grow from the first of these to the second.
	shortestPoll, longestPoll = 500 * time.Microsecond, 20 * time.Millisecond
)

// operate runs work as one operation: alone, and with no unrequested mining
// meanwhile. Its context also ends when the devnet does. In instant mode, it
// then mines whatever transactions the work has left pending.
func (d *Devnet) operate(ctx context.Context, work func(context.Context) error) error {
	ctx, cancel := d.whileAlive(ctx)
	defer cancel()
	if err := d.takeTurn(ctx); err != nil {
		return err
	}
	defer func(began time.Time) {
		d.locked(func() { d.busy += time.Since(began) })
		<-d.turn
		nudge(d.wakeMiner)
	}(time.Now())
	if err := work(ctx); err != nil {
		return err
	}
	return d.minePendingIfInstant(ctx)
}

// whileAlive returns a context that ends with ctx or with the devnet.
func (d *Devnet) whileAlive(ctx context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	detach := context.AfterFunc(d.life, func() { cancel(context.Cause(d.life)) })
	return ctx, func() {
		detach()
		cancel(nil)
	}
}

// takeTurn waits for earlier operations. Unrequested mining may need long for
// a block, so it is interrupted.
func (d *Devnet) takeTurn(ctx context.Context) error {
	impatience := time.NewTicker(preemptAfter)
	defer impatience.Stop()
	for {
		select {
		case d.turn <- struct{}{}:
			// The select picks at random when the context has ended as well.
			if ctx.Err() == nil && d.life.Err() == nil {
				return nil
			}
			<-d.turn
			if d.life.Err() != nil {
				return context.Cause(d.life)
			}
		case <-impatience.C:
			d.mu.Lock()
			if d.preempt != nil {
				d.preempt()
			}
			d.mu.Unlock()
		case <-ctx.Done():
			return errors.Wrap(context.Cause(ctx), "waiting for an earlier operation on the devnet")
		}
	}
}

// operateUnrequested runs work between operations. One that has to wait for it cancels its context.
func (d *Devnet) operateUnrequested(work func(context.Context) error) error {
	select {
	case d.turn <- struct{}{}:
		defer func() { <-d.turn }()
	case <-d.life.Done():
		return nil
	}
	ctx, cancel := context.WithCancel(d.life)
	defer cancel()
	d.locked(func() { d.preempt = cancel })
	defer d.locked(func() { d.preempt = nil })
	if err := work(ctx); ctx.Err() == nil {
		return err
	}
	return nil
}

// locked runs work with d.mu held.
func (d *Devnet) locked(work func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	work()
}

// await polls until done reports true or ctx ends.
func (d *Devnet) await(ctx context.Context, what string, done func() bool) error {
	for began := time.Now(); !done(); {
		select {
		case <-time.After(min(shortestPoll+time.Since(began)/16, longestPoll)):
		case <-ctx.Done():
			return errors.Wrapf(context.Cause(ctx), "waiting for %s", what)
		}
	}
	return nil
}

// awaitUnlessStalled is await for a condition that the nodes should reach by
// themselves. It fails when they make no progress, so that the turn is not held for ever.
func (d *Devnet) awaitUnlessStalled(ctx context.Context, what string, done func() bool) error {
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	began := time.Now()
	return d.await(ctx, what, func() bool {
		var changedAt time.Time
		d.locked(func() { changedAt = d.history.changedAt })
		if idle := min(time.Since(began), time.Since(changedAt)); idle > stallLimit && idle > stallLimit+d.links.slowestBlock() {
			giveUp(errors.WithHint(errors.Newf("nothing has happened for %v", idle.Round(time.Second)),
				"Look for bans with `agnode peers`, and lift slow links with `agnode devnet link --delay 0 --bandwidth 0`."))
		}
		return done()
	})
}

// settle waits until each of a group's nodes has as much work as the best of
// them has now. Their tips are then the same, unless two branches are tied.
func (d *Devnet) settle(ctx context.Context, group []*member) error {
	goal := heaviest(group).chain().Tip()
	return d.awaitUnlessStalled(ctx, "the blocks to reach every node", func() bool {
		d.mu.Lock()
		defer d.mu.Unlock()
		return !slices.ContainsFunc(group, func(m *member) bool { return goal.HeavierThan(d.tips[m.index].State) })
	})
}

// settleAll settles every group, and gives each node the pending transactions of its group.
func (d *Devnet) settleAll(ctx context.Context) error {
	for _, group := range d.runningGroups() {
		if err := d.settle(ctx, group); err != nil {
			return err
		}
		sharePending(group, group...)
	}
	return nil
}

// heaviest returns the first of the nodes whose tip has the most work.
func heaviest(group []*member) *member {
	return slices.MaxFunc(group, func(a, b *member) int { return a.chain().Tip().TotalWork.Cmp(b.chain().Tip().TotalWork) })
}

// sameTips reports whether the nodes of a group all have one tip.
func sameTips(group []*member) bool {
	tip := group[0].chain().Tip().ID
	return !slices.ContainsFunc(group, func(m *member) bool { return m.chain().Tip().ID != tip })
}

// sharePending offers some nodes the transactions that are pending on others. Gossip
// would bring them soon, but an operation's result must not depend on that race.
func sharePending(from []*member, to ...*member) {
	var all []chain.PendingTransaction
	listed := map[chain.Hash]bool{}
	for _, m := range from {
		pending, _ := m.chain().PendingSince(0)
		for _, p := range pending {
			if !listed[p.ID] {
				listed[p.ID], all = true, append(all, p)
			}
		}
	}
	for _, m := range to {
		var missing []chain.Transaction
		for _, p := range all {
			if !m.chain().IsPending(p.ID) {
				missing = append(missing, p.Transaction)
			}
		}
		// The node verifies them as usual, and may have reasons to refuse some, such as a double spend.
		_ = m.chain().AddTransactions(missing)
	}
}

// refusal is the error for a request that is wrong, and that has changed nothing.
func refusal(code api.Code, hint string, format string, args ...any) error {
	return &api.Error{Code: code, Message: fmt.Sprintf(format, args...), Hint: hint}
}

// nudge wakes whoever waits on a channel with room for one value, now or when they next look.
func nudge(waiter chan<- struct{}) {
	select {
	case waiter <- struct{}{}:
	default:
	}
}
