package mempool

import (
	"cmp"
	"slices"
)

// queue is one sender's transactions, in the order of their sequence numbers.
// It keeps two running figures, so that appending to a long queue costs no walk.
type queue[Body any] struct {
	account Account
	txs     []*Tx[Body]
	gapless int   // how many leading transactions follow the account without a gap
	cost    total // of all the transactions
}

// find returns the index at which a sequence number is, or would be inserted.
func (q *queue[Body]) find(sequence uint64) (at int, held bool) {
	return slices.BinarySearchFunc(q.txs, sequence, func(tx *Tx[Body], sequence uint64) int {
		return cmp.Compare(tx.Sequence, sequence)
	})
}

func (q *queue[Body]) nextSequence() uint64 { return q.account.Sequence + uint64(q.gapless) }

// funded reports whether the balance covers the whole queue.
func (q *queue[Body]) funded() bool { return q.cost.compare(total{low: q.account.Balance}) <= 0 }

// stuck reports whether the last transaction is not ready.
func (q *queue[Body]) stuck() bool { return q.gapless < len(q.txs) || !q.funded() }

// leftAfter returns what the first n transactions leave of the balance, or 0 if they exceed it.
func (q *queue[Body]) leftAfter(n int) uint64 {
	cost := q.cost
	for _, tx := range q.txs[n:] {
		cost = cost.minus(tx.cost())
	}
	return q.account.Balance - min(cost.capped(), q.account.Balance)
}

func (q *queue[Body]) insert(at int, tx *Tx[Body]) {
	q.txs, q.cost = slices.Insert(q.txs, at, tx), q.cost.plus(tx.cost())
	q.countGaplessFrom(at)
}

func (q *queue[Body]) delete(from, to int) {
	for _, tx := range q.txs[from:to] {
		q.cost = q.cost.minus(tx.cost())
	}
	q.txs = slices.Delete(q.txs, from, to)
	q.countGaplessFrom(from)
}

// countGaplessFrom brings gapless up to date after a change at an index.
func (q *queue[Body]) countGaplessFrom(at int) {
	q.gapless = min(q.gapless, at)
	for q.gapless < len(q.txs) && q.txs[q.gapless].Sequence == q.nextSequence() {
		q.gapless++
	}
}
