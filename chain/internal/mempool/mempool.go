// Package mempool decides which pending transactions a node keeps, and in what
// order a miner takes them. It knows only IDs, addresses, sequence numbers,
// amounts, fees and sizes. Signatures, storage and locking are its caller's job.
//
// # Queues
//
// Each sender has a queue, sorted by sequence number. The leading transactions
// that follow the sender's account without a gap, and that its balance covers,
// are ready: they could all go in the next block. The others are stuck. With an
// account at sequence 7 and a queue of 7, 8 and 10, the first two are ready, and
// 10 is stuck until 9 arrives.
//
// A new transaction must be covered by the sender's confirmed balance. A reorg
// can take that balance away, by returning the payment that brought it to the
// pool. So a transaction that has lost its cover stays, stuck, for as long as
// pending payments to its sender would restore the cover.
//
// # Limits
//
// A pool that is over its limit evicts from the ends of queues, so that it never
// opens a gap: stuck transactions first, and then those with the lowest fee per
// byte. A pinned transaction is one that somebody was told will be paid. It is
// evicted only if it is behind a gap, and only for another pinned one. A newcomer
// that outbids a pinned transaction is admitted beside it, up to twice the limit.
// That extra room is the reserve.
//
// # Replacement
//
// A transaction replaces one with the same sender and sequence number if it pays
// a tenth more, both in total and per byte. After 8 replacements of one sequence
// number it must pay double. Fees are 64-bit numbers, so a pending sequence
// number changes hands at most 72 times, and the sender's balance must cover each
// fee. A replacement never pushes out another transaction.
package mempool

import (
	"cmp"
	"slices"
)

// maxGap is how far past its sender's next sequence number a transaction may
// wait. Gossip reorders messages, so a short gap is no sign of abuse.
const maxGap = 64

// Key is a transaction's ID or an account's address.
type Key = [32]byte

// Account is what the pool needs to know of a sender at the tip.
type Account struct{ Balance, Sequence uint64 }

// Tx is a pending transaction. The pool carries Body for its caller and never reads it.
type Tx[Body any] struct {
	ID, Sender, Recipient Key
	Sequence              uint64
	Amount, Fee           uint64 // their sum must fit in 64 bits
	Size                  int
	Pinned                bool // it is not evicted while it is ready
	Replacements          int  // how many transactions held its sequence number before it
	Body                  Body

	arrival      uint64
	older, newer *Tx[Body]
}

func (tx *Tx[Body]) cost() uint64 { return tx.Amount + tx.Fee }

// Load is an amount of transactions.
type Load struct{ Count, Bytes int }

// Pool holds pending transactions. It is not safe for concurrent use, but the
// methods that only read may run together.
type Pool[Body any] struct {
	limit   Load
	removed func(*Tx[Body])

	byID     map[Key]*Tx[Body]
	queues   map[Key]*queue[Body]
	incoming map[Key]total // what pending transactions would pay each recipient
	unfunded map[Key]bool  // senders whose balance does not cover their queue
	newest   *Tx[Body]
	bytes    int
	version  uint64
}

// New returns an empty pool, which calls removed for each transaction that leaves
// it, unless that is replaced: [Outcome.Rival] reports those.
func New[Body any](limit Load, removed func(*Tx[Body])) *Pool[Body] {
	return &Pool[Body]{
		limit:    limit,
		removed:  removed,
		byID:     map[Key]*Tx[Body]{},
		queues:   map[Key]*queue[Body]{},
		incoming: map[Key]total{},
		unfunded: map[Key]bool{},
	}
}

// Get returns the transaction with an ID, or nil.
func (p *Pool[Body]) Get(id Key) *Tx[Body] { return p.byID[id] }

// Load returns how much the pool holds.
func (p *Pool[Body]) Load() Load { return Load{len(p.byID), p.bytes} }

// Version grows whenever a transaction enters or leaves the pool.
func (p *Pool[Body]) Version() uint64 { return p.version }

// Since returns the transactions that arrived after the pool had a version, oldest first.
func (p *Pool[Body]) Since(version uint64) []*Tx[Body] {
	var txs []*Tx[Body]
	for tx := p.newest; tx != nil && tx.arrival > version; tx = tx.older {
		txs = append(txs, tx)
	}
	slices.Reverse(txs)
	return txs
}

// Ordered returns the pool in the order that a miner takes it. A transaction
// cannot be mined before the earlier ones of its sender, so it ranks as the worst of them.
func (p *Pool[Body]) Ordered() []*Tx[Body] {
	// A run is a part of a queue whose transactions all rank as its first one.
	var runs [][]*Tx[Body]
	for _, q := range p.queues {
		start := 0
		for i := 1; i <= len(q.txs); i++ {
			if i == len(q.txs) || rank(q.txs[i], q.txs[start]) > 0 {
				runs, start = append(runs, q.txs[start:i]), i
			}
		}
	}
	slices.SortFunc(runs, func(a, b []*Tx[Body]) int { return rank(a[0], b[0]) })
	return slices.Concat(runs...)
}

// rank orders transactions by fee per byte, the best first, and then by arrival.
func rank[Body any](a, b *Tx[Body]) int {
	if byFee := product(b.Fee, a.Size).compare(product(a.Fee, b.Size)); byFee != 0 {
		return byFee
	}
	return cmp.Compare(a.arrival, b.arrival)
}

// Standing is what the pool adds to an account.
type Standing struct {
	NextSequence uint64 // the first that no pending transaction holds
	Spendable    uint64 // the balance, less what the transactions before NextSequence cost
	Incoming     uint64 // what pending transactions would pay the account
}

// Standing returns where an address with that account stands.
func (p *Pool[Body]) Standing(address Key, account Account) Standing {
	q := p.queueOf(address, account)
	return Standing{NextSequence: q.nextSequence(), Spendable: q.leftAfter(q.gapless), Incoming: p.incoming[address].capped()}
}

// HasSender reports whether an address has pending transactions.
func (p *Pool[Body]) HasSender(address Key) bool { return p.queues[address] != nil }

func (p *Pool[Body]) queueOf(address Key, account Account) *queue[Body] {
	if q := p.queues[address]; q != nil {
		return q
	}
	return &queue[Body]{account: account}
}

// SetAccount tells the pool that a block has changed an account, and returns
// the transactions that it dropped because their sequence numbers are now used.
// Call [Pool.DropUnfunded] once all the changes of a new tip are in.
func (p *Pool[Body]) SetAccount(address Key, account Account) (passed []*Tx[Body]) {
	q := p.queues[address]
	if q == nil {
		return nil
	}
	q.account = account
	end, _ := q.find(account.Sequence)
	passed = slices.Clone(q.txs[:end])
	p.removeRange(q, 0, end)
	if !q.funded() {
		p.unfunded[address] = true
	}
	return passed
}

// DropUnfunded drops the transactions that their senders could not afford even
// if every pending payment to them were mined.
func (p *Pool[Body]) DropUnfunded() {
	for sender := range p.unfunded {
		q := p.queues[sender]
		if q != nil && !q.funded() {
			p.dropUnfunded(sender, q)
		}
		// A sender that relies on pending payments is checked again at the next tip.
		if q == nil || q.funded() {
			delete(p.unfunded, sender)
		}
	}
}

func (p *Pool[Body]) dropUnfunded(sender Key, q *queue[Body]) {
	funds := p.incoming[sender].plus(q.account.Balance).capped()
	for i := 0; i < len(q.txs); {
		if cost := q.txs[i].cost(); cost > funds {
			p.removeRange(q, i, i+1)
		} else {
			funds, i = funds-cost, i+1
		}
	}
}

// Remove drops a transaction, if the pool holds it. Its sender's later ones stay, behind the gap.
func (p *Pool[Body]) Remove(id Key) {
	if tx := p.byID[id]; tx != nil {
		q := p.queues[tx.Sender]
		at, _ := q.find(tx.Sequence)
		p.removeRange(q, at, at+1)
	}
}

// Clear drops every transaction.
func (p *Pool[Body]) Clear() {
	for _, q := range p.queues {
		p.removeRange(q, 0, len(q.txs))
	}
}

// insert puts a transaction at an index of its sender's queue.
func (p *Pool[Body]) insert(q *queue[Body], at int, tx *Tx[Body]) {
	p.version++
	tx.arrival, tx.older = p.version, p.newest
	if p.newest != nil {
		p.newest.newer = tx
	}
	p.newest, p.byID[tx.ID], p.queues[tx.Sender] = tx, tx, q
	p.bytes += tx.Size
	if tx.Amount > 0 {
		p.incoming[tx.Recipient] = p.incoming[tx.Recipient].plus(tx.Amount)
	}
	if q.insert(at, tx); !q.funded() {
		p.unfunded[tx.Sender] = true
	}
}

// removeRange drops q.txs[from:to].
func (p *Pool[Body]) removeRange(q *queue[Body], from, to int) {
	if to-from == len(q.txs) {
		delete(p.queues, q.txs[0].Sender)
	}
	for _, tx := range q.txs[from:to] {
		p.unlink(tx)
		p.removed(tx)
	}
	q.delete(from, to)
}

// unlink takes a transaction out of everything but its queue.
func (p *Pool[Body]) unlink(tx *Tx[Body]) {
	p.version++
	if tx.older != nil {
		tx.older.newer = tx.newer
	}
	if tx.newer != nil {
		tx.newer.older = tx.older
	} else {
		p.newest = tx.older
	}
	tx.older, tx.newer = nil, nil
	delete(p.byID, tx.ID)
	p.bytes -= tx.Size
	if left := p.incoming[tx.Recipient].minus(tx.Amount); left != (total{}) {
		p.incoming[tx.Recipient] = left
	} else {
		delete(p.incoming, tx.Recipient)
	}
}
