package devnet

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/internal/wait"
)

// SetMining changes when the devnet mines without being asked. After a change to
// manual no such block follows, and after one to instant the pending
// transactions have been mined. The difficulty is part of the genesis, and stays.
func (d *Devnet) SetMining(ctx context.Context, mode api.MiningMode) error {
	if err := mode.Check(); err != nil {
		return refusal(api.CodeBadRequest, "", "%v", err)
	}
	return d.operate(ctx, func(ctx context.Context) error {
		d.locked(func() { d.mode = mode })
		d.showMining()
		if mode == api.MiningAuto {
			return nil
		}
		return d.settleAll(ctx) // the last block of the old mode may still be on its way
	})
}

// Run returns when ctx ends or a node fails. Meanwhile the devnet mines in auto
// mode, unless [Config.Mining] or [Devnet.SetMining] has chosen a mode.
func (d *Devnet) Run(ctx context.Context) error {
	ctx, cancel := d.whileAlive(ctx)
	defer cancel()
	d.locked(func() { d.runs++ })
	d.showMining()
	nudge(d.wakeMiner)
	<-ctx.Done()
	// No block may follow the return. Only the holder of the turn can be mining one.
	var mining bool
	d.locked(func() {
		if d.runs--; d.preempt != nil {
			d.preempt()
		}
	})
	d.showMining()
	_ = d.await(d.life, "the miner to stop", func() bool { // it fails only when the devnet has ended
		d.locked(func() { mining = d.preempt != nil && d.currentMode() == api.MiningManual })
		return !mining
	})
	return context.Cause(ctx)
}

// currentMode is called with d.mu held.
func (d *Devnet) currentMode() api.MiningMode {
	switch {
	case d.mode != "":
		return d.mode
	case d.runs > 0:
		return api.MiningAuto
	}
	return api.MiningManual
}

func (d *Devnet) modeIs(mode api.MiningMode) (is bool) {
	d.locked(func() { is = d.currentMode() == mode })
	return is
}

// showMining makes each node's status say whether the devnet mines by itself.
func (d *Devnet) showMining() {
	d.mu.Lock()
	defer d.mu.Unlock()
	mining := d.currentMode() != api.MiningManual
	for _, m := range d.members {
		if m.server != nil && m.countedMining != mining {
			if m.countedMining = mining; mining {
				m.server.Miners.Add(1)
			} else {
				m.server.Miners.Add(-1)
			}
		}
	}
}

// mineUnrequested does the mining of the auto and instant modes until the devnet ends.
func (d *Devnet) mineUnrequested() {
	var turns *schedule
	for d.life.Err() == nil {
		var err error
		var due <-chan time.Time
		if !d.modeIs(api.MiningAuto) {
			turns = nil
			if d.modeIs(api.MiningInstant) {
				err = d.operateUnrequested(d.minePendingIfInstant)
			}
		} else {
			if turns == nil {
				turns = d.newSchedule()
			}
			if _, at := turns.next(); !at.After(time.Now()) {
				err = d.operateUnrequested(turns.mineNext)
			}
			_, at := turns.next()
			due = time.After(time.Until(at))
		}
		if err != nil {
			d.config.Logger.Warn("cannot mine, and will try again", "error", err)
			wait.Sleep(d.life, time.Second)
			continue
		}
		select {
		case <-due:
		case <-d.wakeMiner:
		case <-d.life.Done():
		}
	}
}

// minePendingIfInstant mines, in instant mode, the transactions that are pending.
func (d *Devnet) minePendingIfInstant(ctx context.Context) error {
	if !d.modeIs(api.MiningInstant) {
		return nil
	}
	for _, group := range d.runningGroups() {
		if err := d.minePending(ctx, group); err != nil {
			return err
		}
	}
	return nil
}

// minePending mines a group's pending transactions. Each block spreads before the
// next is mined, so no two nodes mine the same transaction.
//
// A steady stream must not hold an operation up for ever, so it goes on only while
// the blocks take transactions that were pending after the first block. Later
// ones wake the miner again.
func (d *Devnet) minePending(ctx context.Context, group []*member) error {
	var backlog []chain.Hash
	for first := true; slices.ContainsFunc(group, func(m *member) bool { return m.chain().PendingCount() > 0 }); first = false {
		if err := d.settle(ctx, group); err != nil {
			return err
		}
		m, err := firstWithWork(group)
		if m == nil {
			return err
		}
		if _, err := d.mineAndSpread(ctx, m, 1, func(*api.MiningProgress) {}); err != nil {
			return err
		}
		before := len(backlog)
		if first {
			backlog = m.chain().Pending()
		} else {
			backlog = slices.DeleteFunc(backlog, func(id chain.Hash) bool { return !m.chain().IsPending(id) })
		}
		if len(backlog) == 0 || len(backlog) == before {
			break
		}
	}
	return nil
}

// firstWithWork returns the first node whose next block would not be empty, or nil.
// A transaction can be pending and yet wait behind a gap in its sender's sequence numbers.
func firstWithWork(group []*member) (*member, error) {
	for _, m := range group {
		if template, err := m.chain().Template(m.rewardTo, time.Now()); err != nil {
			return nil, err
		} else if !isEmpty(template) {
			return m, nil
		}
	}
	return nil, nil
}

// schedule says when each node mines next in auto mode.
//
// A miner that makes r attempts a second finds blocks of difficulty D at random
// times, D/r seconds apart on average, with an exponential distribution. The
// devnet draws those times and does each block's work in one burst, which costs
// the same attempts but gives the right pace at any difficulty. The nodes share
// the rate at which the genesis's difficulty takes one block time.
//
// An outside miner can drive the difficulty far up and then leave. Retargeting
// lowers it only while blocks are late, so some delay is unavoidable. The devnet
// then works harder, keeping its blocks only a tenth late until the difficulty is
// back. While the outside miner is active the devnet keeps to its usual rate,
// since competing would push the difficulty up further.
type schedule struct {
	devnet *Devnet
	due    []time.Time   // for each node
	busy   time.Duration // the devnet's, when due last allowed for it
	recent []chain.Hash  // the latest blocks that it mined
}

const (
	// slowestPace is the longest average time between blocks, in block times.
	slowestPace = 1.1
	// recoveryLoad is the multiple of the usual difficulty above which the times are
	// drawn from a narrow range, so that bad luck does not add to the delay.
	recoveryLoad = 2
	// outsiderSilence is how many block times pass before an outside miner counts as gone.
	outsiderSilence = 4
	// catchUp is how many block times a node may make up for, after slow searches.
	catchUp = 2
)

func (d *Devnet) newSchedule() *schedule {
	s := &schedule{devnet: d, due: make([]time.Time, len(d.members))}
	d.locked(func() { s.busy = d.busy })
	for i := range s.due {
		s.due[i] = time.Now().Add(s.draw(i))
	}
	if s.tip(0).Header.Height == 0 {
		s.due[0] = time.Now() // nobody should have to wait for the first block
	}
	return s
}

func (s *schedule) tip(node int) (tip chain.Entry) {
	s.devnet.locked(func() { tip = s.devnet.tips[node] })
	return tip
}

// load returns a node's difficulty as a multiple of the genesis's.
func (s *schedule) load(node int) float64 {
	network := s.devnet.network
	return difficultyOf(s.tip(node).Header) / difficultyOf(network.Origin().Header)
}

// draw returns the time from one of a node's blocks to its next.
func (s *schedule) draw(node int) time.Duration {
	load, luck := s.load(node), rand.ExpFloat64()
	if load > recoveryLoad {
		luck = 0.5 + rand.Float64()
	}
	return time.Duration(luck * min(load, slowestPace) * float64(len(s.due)) * float64(blockTimeOf(s.devnet.network)))
}

// next returns the node whose turn comes first, and when.
func (s *schedule) next() (node int, at time.Time) {
	at = slices.MinFunc(s.due, time.Time.Compare)
	return slices.Index(s.due, at), at
}

// mineNext lets the next node take its turn. If an operation interrupts it, the turn stays due.
func (s *schedule) mineNext(ctx context.Context) error {
	d := s.devnet
	// The schedule stands still during operations, so that no burst of blocks follows one.
	var paused time.Duration
	d.locked(func() { paused, s.busy = d.busy-s.busy, d.busy })
	for i := range s.due {
		s.due[i] = s.due[i].Add(paused)
	}
	node, at := s.next()
	if at.After(time.Now()) {
		return nil
	}
	blockTime, tip := blockTimeOf(d.network), s.tip(node)
	outsiderActive := !slices.Contains(s.recent, tip.ID) && time.Since(time.UnixMilli(int64(tip.Header.Time))) < outsiderSilence*blockTime
	yields := outsiderActive && rand.Float64()*s.load(node) > slowestPace
	if m := d.members[node]; !m.stopped && !yields && d.modeIs(api.MiningAuto) {
		id, err := d.mineOne(ctx, m)
		if err != nil {
			return err
		}
		s.recent = append(s.recent[max(len(s.recent)+1-8*MaxNodes, 0):], id)
	}
	if earliest := time.Now().Add(-catchUp * blockTime); at.Before(earliest) {
		at = earliest
	}
	s.due[node] = at.Add(s.draw(node))
	return nil
}
