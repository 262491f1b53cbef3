package chain

import (
	"slices"
	"sync"

	"github.com/cockroachdb/errors"
)

// MempoolStore is a [Store] that also keeps the mempool, as a list of records
// that only [Chain] interprets. A Chain makes one of these calls at a time, and
// [Open] only reads.
type MempoolStore interface {
	Store
	// ReadMempool returns the records, oldest first, without any that were damaged.
	ReadMempool() ([][]byte, error)
	// AppendMempool adds records to a list that RewriteMempool started. If durable
	// is set, it returns once they and all before them are on disk.
	AppendMempool(records [][]byte, durable bool) error
	// RewriteMempool replaces all the records or none, and returns once they are on disk.
	RewriteMempool(records [][]byte) error
}

// The first byte of a record says what it is. docs/protocol.md gives the layouts.
const (
	addedRecord    = 'a'
	pinnedRecord   = 'p'
	removedRecord  = 'r'
	replacedRecord = 'x'
	tipRecord      = 't'
)

// logSlack is how many bytes of outdated records may gather, beyond the size of
// the mempool itself, before the list is rewritten without them.
const logSlack = 8 << 20

func additionRecord(tx *pooled) []byte {
	var pinned byte
	if tx.Pinned {
		pinned = 1
	}
	return tx.Body.appendTo(append(make([]byte, 0, 3+tx.Size), addedRecord, pinned, byte(tx.Replacements)))
}

func idRecord(kind byte, id Hash) []byte {
	return append(append(make([]byte, 0, 1+len(id)), kind), id[:]...)
}

func replacementRecord(old, by Hash) []byte {
	return slices.Concat([]byte{replacedRecord}, old[:], by[:])
}

// poolLog carries the mempool's changes to the store. They are noted under the
// chain's lock, and written after it is released, so that the disk holds up nobody else.
//
// Any leading part of the records describes a mempool and the tip that it
// belongs to. After a crash, the chain brings that mempool from that tip to the
// present one, as it does after any move. So the records need not be written
// together with blocks, and a reorg that the crash interrupted still returns its transactions.
type poolLog struct {
	store MempoolStore // nil if the store keeps no mempool

	mu       sync.Mutex
	queued   [][]byte
	noted    uint64 // how many changes there have been
	outdated bool   // the stored records cannot be appended to, and must be rewritten

	writing sync.Mutex
	durable uint64 // how many of the changes are safely on disk
	size    int    // of the stored records
}

func (l *poolLog) note(record []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.noted++; l.store != nil && !l.outdated {
		l.queued = append(l.queued, record)
	}
}

func (l *poolLog) outdate() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.noted++
	l.queued, l.outdated = nil, true
}

// savePool writes the mempool's changes, and if durable is set waits until they
// are on disk. The caller must not hold the chain's lock.
//
// Concurrent callers share a sync: while one waits for the disk, the changes of
// the others gather, and the next to get its turn writes them all.
func (c *Chain) savePool(durable bool) error {
	l := &c.log
	if l.store == nil {
		return nil
	}
	l.mu.Lock()
	wanted := l.noted
	l.mu.Unlock()
	l.writing.Lock()
	defer l.writing.Unlock()
	if l.durable >= wanted {
		return nil
	}
	err := c.writeChanges(durable)
	if err != nil {
		l.outdate() // part of a record may have been written
	}
	return err
}

func (c *Chain) writeChanges(durable bool) error {
	l := &c.log
	c.mu.RLock()
	l.mu.Lock()
	records, noted := l.queued, l.noted
	empty := c.pool.Load().Count == 0 && c.replaced.Len() == 0
	if l.size == 0 && empty {
		// Nothing is stored and nothing needs to be, so a node that sees no transactions writes no list.
		l.mu.Unlock()
		c.mu.RUnlock()
		return nil
	}
	rewrite := l.outdated || l.size > 2*c.pool.Load().Bytes+logSlack
	l.queued, l.outdated = nil, false
	l.mu.Unlock()
	if rewrite {
		records = c.poolRecords()
	}
	c.mu.RUnlock()

	var err error
	if rewrite {
		l.size, err = 0, l.store.RewriteMempool(records)
	} else if len(records) > 0 || durable {
		err = l.store.AppendMempool(records, durable)
	}
	l.size += sizeOf(records)
	if err == nil && (durable || rewrite) {
		l.durable = noted
	}
	return err
}

func sizeOf(records [][]byte) (size int) {
	for _, record := range records {
		size += len(record)
	}
	return size
}

// poolRecords describes the whole mempool.
func (c *Chain) poolRecords() [][]byte {
	records := [][]byte{idRecord(tipRecord, c.view.tip.ID)}
	for _, tx := range c.pool.Since(0) {
		records = append(records, additionRecord(tx))
	}
	for _, old := range c.replaced.Keys() {
		by, _ := c.replaced.Peek(old)
		records = append(records, replacementRecord(old, by))
	}
	return records
}

// loadPool fills the mempool from a store, and checks every transaction again.
func (c *Chain) loadPool(store MempoolStore) error {
	records, err := store.ReadMempool()
	if err != nil {
		return err
	}
	txs, tipID := c.replay(records)
	if err := c.restoreVerified(txs); err != nil {
		return err
	}
	tip, err := c.store.Entry(tipID)
	if errors.Is(err, ErrNotFound) {
		tip = c.view.tip
	} else if err != nil {
		return err
	}
	if _, err := c.followTip(tip, newLedgerNews()); err != nil {
		return err
	}
	c.log.store, c.log.size, c.log.outdated, c.log.durable = store, sizeOf(records), true, 0
	return nil
}

// replay returns the transactions that records leave pending, oldest first, and
// the last tip that they name. It skips a record that it cannot read.
func (c *Chain) replay(records [][]byte) (txs []*pooled, tip Hash) {
	pending, latest := map[Hash]*pooled{}, map[slot]Hash{}
	for _, record := range records {
		r := reader{rest: record}
		var kind [1]byte
		if copy(kind[:], r.take(1, "kind")); kind[0] == addedRecord {
			flags, tx := r.take(2, "flags"), readTransaction(&r)
			if r.end("record") == nil {
				entry := newPooled(tx, tx.ID(), flags[0] != 0)
				entry.Replacements = int(flags[1])
				// One record makes a replacement, so that a crash leaves one of the two transactions.
				at := slot{tx.From, tx.Sequence}
				delete(pending, latest[at])
				txs, pending[entry.ID], latest[at] = append(txs, entry), entry, entry.ID
			}
			continue
		}
		id, by := Hash(r.array("ID")), Hash{}
		if kind[0] == replacedRecord {
			by = r.array("replacement")
		}
		switch {
		case r.end("record") != nil:
		case kind[0] == pinnedRecord && pending[id] != nil:
			pending[id].Pinned = true
		case kind[0] == removedRecord:
			delete(pending, id)
		case kind[0] == replacedRecord:
			c.replaced.Add(id, by)
		case kind[0] == tipRecord:
			tip = id
		}
	}
	return slices.DeleteFunc(txs, func(tx *pooled) bool { return pending[tx.ID] != tx }), tip
}
