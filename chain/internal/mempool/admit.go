package mempool

import (
	"math"
	"math/bits"
)

// cheapReplacements is how often a sequence number may change hands for a tenth more.
const cheapReplacements = 8

// Verdict is the pool's answer to a transaction.
type Verdict int

// The verdicts. Any but Accepted leaves the transaction out.
const (
	Accepted      Verdict = iota
	Known                 // the pool holds it already
	SequenceUsed          // a mined transaction has its sequence number
	SequenceHeld          // a pending transaction has it, and was not outbid
	SequenceAhead         // too long a gap lies before it
	Unaffordable          // the sender's balance does not cover it
	Full                  // the pool has no room at its fee
)

// Outcome is a verdict with the figures that explain it.
type Outcome[Body any] struct {
	Verdict
	// Rival is the pending transaction with the same sequence number, if there was
	// one. It has been replaced if the verdict is Accepted.
	Rival     *Tx[Body]
	Spendable uint64 // for Unaffordable, what the transaction could have cost
}

// Add offers the pool a new transaction, from a sender with that account. It
// replaces a pending one only if mayReplace is set.
func (p *Pool[Body]) Add(tx *Tx[Body], account Account, mayReplace bool) Outcome[Body] {
	q := p.queueOf(tx.Sender, account)
	at, held := q.find(tx.Sequence)
	switch {
	case p.byID[tx.ID] != nil:
		return Outcome[Body]{Verdict: Known}
	case tx.Sequence < q.account.Sequence:
		return Outcome[Body]{Verdict: SequenceUsed}
	case held:
		return p.replace(q, at, tx, mayReplace)
	case tx.Sequence > q.nextSequence()+maxGap:
		return Outcome[Body]{Verdict: SequenceAhead}
	}
	if spendable := q.leftAfter(at); tx.cost() > spendable {
		return Outcome[Body]{Verdict: Unaffordable, Spendable: spendable}
	}
	before := p.Load()
	p.insert(q, at, tx)
	if !p.makeRoom(tx, before) {
		p.Remove(tx.ID)
		return Outcome[Body]{Verdict: Full}
	}
	if !q.funded() {
		p.dropUnfunded(tx.Sender, q) // it filled a gap, and spends what later ones counted on
	}
	return Outcome[Body]{Verdict: Accepted}
}

// Restore takes back a transaction that was accepted before: one that a reorg
// returned or a restart read. It applies only the checks that keep the pool
// consistent and bounded, and evicts only if the reserve is used up. Call [Pool.DropUnfunded] after the last one.
func (p *Pool[Body]) Restore(tx *Tx[Body], account Account) Verdict {
	q := p.queueOf(tx.Sender, account)
	at, held := q.find(tx.Sequence)
	switch {
	case p.byID[tx.ID] != nil:
		return Known
	case tx.Sequence < q.account.Sequence:
		return SequenceUsed
	case held:
		return SequenceHeld
	}
	p.insert(q, at, tx)
	for !p.hasReserveFor(Load{}) {
		victim, _ := p.leastWanted(nil)
		if victim == nil || victim == tx {
			p.Remove(tx.ID)
			return Full
		}
		p.Remove(victim.ID)
	}
	return Accepted
}

func (p *Pool[Body]) replace(q *queue[Body], at int, tx *Tx[Body], mayReplace bool) Outcome[Body] {
	old := q.txs[at]
	if fee, possible := old.ReplacementFee(tx.Size); !mayReplace || !possible || tx.Fee < fee {
		return Outcome[Body]{Verdict: SequenceHeld, Rival: old}
	}
	// It must leave enough for the later transactions too, or cost no more than the old one did.
	others := q.cost.minus(old.cost()).capped()
	if spendable := max(q.account.Balance-min(others, q.account.Balance), old.cost()); tx.cost() > spendable {
		return Outcome[Body]{Verdict: Unaffordable, Rival: old, Spendable: spendable}
	}
	// A replacement evicts nothing. A larger one needs free room, or a pin to draw on the reserve.
	pinned, growth := tx.Pinned || old.Pinned, tx.Size-old.Size
	if growth > 0 && (!p.hasReserveFor(Load{0, growth}) || !pinned && p.bytes+growth > p.limit.Bytes) {
		return Outcome[Body]{Verdict: Full, Rival: old}
	}
	tx.Pinned, tx.Replacements = pinned, old.Replacements+1
	p.unlink(old)
	q.delete(at, at+1)
	p.insert(q, at, tx)
	return Outcome[Body]{Verdict: Accepted, Rival: old}
}

// ReplacementFee returns the least fee with which a transaction of the given
// size replaces this one. If no 64-bit fee is enough, possible is false.
func (tx *Tx[Body]) ReplacementFee(size int) (fee uint64, possible bool) {
	tenths := 11
	if tx.Replacements >= cheapReplacements {
		tenths = 20
	}
	// fee = ⌈old fee × tenths/10 × max(size, old size) / old size⌉
	divisor := uint64(10 * tx.Size)
	scaled := product(tx.Fee, tenths*max(size, tx.Size)).plus(divisor - 1)
	if scaled.high >= divisor {
		return math.MaxUint64, false
	}
	fee, _ = bits.Div64(scaled.high, scaled.low, divisor)
	return max(fee, 1), true
}

// hasReserveFor reports whether more would leave the pool within twice its limit.
func (p *Pool[Body]) hasReserveFor(more Load) bool {
	return len(p.byID)+more.Count <= 2*p.limit.Count && p.bytes+more.Bytes <= 2*p.limit.Bytes
}

// makeRoom evicts until the pool is within its limit, or no fuller than before
// the newcomer was inserted. It reports whether the newcomer may stay.
func (p *Pool[Body]) makeRoom(newcomer *Tx[Body], before Load) bool {
	for len(p.byID) > max(p.limit.Count, before.Count) || p.bytes > max(p.limit.Bytes, before.Bytes) {
		victim, outbidsPinned := p.leastWanted(newcomer)
		if victim == nil || victim == newcomer {
			// A newcomer that is not last in its queue frees transactions that were stuck.
			return (outbidsPinned || victim == nil) && p.hasReserveFor(Load{})
		}
		p.Remove(victim.ID)
	}
	return true
}

// leastWanted returns the transaction to evict first, or nil if pins protect all
// the candidates. A pin does not protect the newcomer, of which nobody has been told
// yet, and behind a gap it gives way to a pinned newcomer. The newcomer may be nil.
//
// It also reports whether the newcomer is ready and deserves the place of a protected transaction.
func (p *Pool[Body]) leastWanted(newcomer *Tx[Body]) (victim *Tx[Body], outbidsPinned bool) {
	victimStuck := false
	for _, q := range p.queues {
		last, stuck, behindGap := q.txs[len(q.txs)-1], q.stuck(), q.gapless < len(q.txs)
		switch {
		case last.Pinned && last != newcomer && (!behindGap || newcomer == nil || !newcomer.Pinned):
			outbidsPinned = outbidsPinned || newcomer != nil && (behindGap || rank(last, newcomer) > 0)
		case victim == nil, stuck && !victimStuck, stuck == victimStuck && rank(last, victim) > 0:
			victim, victimStuck = last, stuck
		}
	}
	return victim, outbidsPinned && !victimStuck
}
