package store

import (
	"cmp"
	"slices"

	"github.com/cockroachdb/errors"
	"github.com/dgraph-io/badger/v4"

	"github.com/agnode/agnode/chain"
)

// The shelf holds the blocks that [chain.Chain.Rewind] has made a node forget, so
// that a later rewind can return to them. Shelving a block moves its entry to a
// record of another kind, which no lookup reads, and deletes the locations of its
// transactions. Its payload stays where it is. Builds that know no shelf ignore it.
//
// A long branch takes several commits. Blocks are shelved from the top down and
// brought back from the bottom up, so after a crash every entry still has its parent.

// keysPerCommit stays well below the size of transaction that Badger accepts.
const keysPerCommit = 2048

// IsShelved reports whether a block is on the shelf.
func (s *Store) IsShelved(block chain.Hash) bool {
	_, err := s.get(shelvedRecord.key(block[:]))
	return err == nil
}

// ShelveSides shelves every block that is not on the main chain. The committed
// heads must not name any of them.
func (s *Store) ShelveSides() error {
	s.committing.Lock()
	defer s.committing.Unlock()
	sides, err := s.sideEntries()
	if err != nil {
		return err
	}
	locations, err := s.locationsIn(sides)
	if err != nil {
		return err
	}
	for keys := range slices.Chunk(locations, keysPerCommit) {
		if err := s.write(nil, keys...); err != nil {
			return err
		}
	}
	slices.SortFunc(sides, func(a, b chain.Entry) int { return cmp.Compare(b.Header.Height, a.Header.Height) })
	return s.moveEntries(sides, entryRecord, shelvedRecord)
}

// sideEntries scans for the blocks that are not on the main chain. The heads alone
// would miss the branches that the chain has stopped remembering.
func (s *Store) sideEntries() (sides []chain.Entry, err error) {
	tipID, err := read(s, tipRecord.key(nil), parseHash)
	if err != nil {
		return nil, err
	}
	tip, err := s.Entry(tipID)
	if err != nil {
		return nil, err
	}
	main := make(map[chain.Hash]bool, tip.Header.Height+1)
	err = s.each(heightRecord, func(height []byte, item *badger.Item) error {
		if len(height) != 8 || bigEndian.Uint64(height) > tip.Header.Height {
			return nil // it is left over from a longer branch
		}
		block, err := parseItem(item, parseHash)
		main[block] = true
		return err
	})
	if err != nil {
		return nil, err
	}
	err = s.each(entryRecord, func(id []byte, item *badger.Item) error {
		block, ok := parseHash(id)
		if !ok || main[block] {
			return nil
		}
		entry, err := parseItem(item, parseEntry)
		entry.ID = block
		sides = append(sides, entry)
		return err
	})
	return sides, err
}

// locationsIn returns the keys of the locations that point into some blocks.
func (s *Store) locationsIn(blocks []chain.Entry) (keys [][]byte, err error) {
	withTransactions := map[chain.Hash]bool{}
	for _, block := range blocks {
		if block.Transactions > 0 {
			withTransactions[block.ID] = true
		}
	}
	if len(withTransactions) == 0 {
		return nil, nil
	}
	err = s.each(locationRecord, func(tx []byte, item *badger.Item) error {
		location, err := parseItem(item, parseLocation)
		if withTransactions[location.Block] {
			keys = append(keys, locationRecord.key(tx))
		}
		return err
	})
	return keys, err
}

// Unshelve brings back a block and those of its ancestors that are shelved.
func (s *Store) Unshelve(block chain.Hash) error {
	s.committing.Lock()
	defer s.committing.Unlock()
	var path []chain.Entry
	for {
		// A shelved block may have arrived again since, and then it has both records.
		if _, err := s.Entry(block); err == nil {
			break
		} else if !errors.Is(err, chain.ErrNotFound) {
			return err
		}
		entry, err := read(s, shelvedRecord.key(block[:]), parseEntry)
		if err != nil {
			return err
		}
		entry.ID, block = block, entry.Header.Parent
		path = append(path, entry)
	}
	slices.Reverse(path)
	return s.moveEntries(path, shelvedRecord, entryRecord)
}

// moveEntries changes the kind of each entry's record, in order.
func (s *Store) moveEntries(entries []chain.Entry, from, to kind) error {
	for part := range slices.Chunk(entries, keysPerCommit) {
		var records []record
		var deleted [][]byte
		for _, entry := range part {
			records = append(records, record{to.key(entry.ID[:]), appendEntry(nil, entry)})
			deleted = append(deleted, from.key(entry.ID[:]))
		}
		if err := s.write(records, deleted...); err != nil {
			return err
		}
	}
	return nil
}

// each visits the records of one kind. The id is the key without its first byte.
func (s *Store) each(k kind, visit func(id []byte, item *badger.Item) error) error {
	return s.db.View(func(txn *badger.Txn) error {
		records := txn.NewIterator(badger.IteratorOptions{Prefix: k.key(nil)})
		defer records.Close()
		for records.Rewind(); records.Valid(); records.Next() {
			if err := visit(records.Item().Key()[1:], records.Item()); err != nil {
				return err
			}
		}
		return nil
	})
}

func parseItem[Value any](item *badger.Item, parse func([]byte) (Value, bool)) (value Value, err error) {
	stored, err := checkedValue(item)
	if err != nil {
		return value, err
	}
	value, ok := parse(stored)
	if !ok {
		return value, wrongLength(item.Key())
	}
	return value, nil
}
