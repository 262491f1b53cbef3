package chain

import "github.com/cockroachdb/errors"

// Store keeps a chain. A lookup returns [ErrNotFound] for what was never
// committed, and [ErrDamaged] for what no longer reads back as it was written.
//
// Nothing is ever deleted. After a reorg, heights above the tip and locations
// in dropped blocks are stale, and [Chain] knows not to trust them.
type Store interface {
	// Heads returns the ends of the known branches.
	Heads() (Heads, error)
	Entry(block Hash) (Entry, error)
	Payload(block Hash) ([]byte, error)
	// Changes returns what a block did to the ledger, if it was ever on the main chain.
	Changes(block Hash) ([]AccountChange, error)
	BlockAt(height uint64) (Hash, error)
	Locate(tx Hash) (Location, error)
	// Account returns the zero Account for an address that it has never seen.
	Account(Address) (Account, error)
	// Commit writes all of an update or none, and returns once it is on disk.
	Commit(*Update) error
}

// Heads are the blocks that end the known branches.
type Heads struct {
	Tip   Hash   // the ledger stands at this block
	Sides []Hash // in the order that they arrived
}

// Entry is what is stored of a block apart from its payload. Its proof is not
// stored, because it can be computed from the header.
type Entry struct {
	State
	Transactions uint32
	PlainSize    uint32 // of the transactions
	PayloadSize  uint32 // of their code
	Invalid      bool   // it was kept on a side branch, and later proved invalid
}

// Location says where the main chain last held a transaction.
type Location struct {
	Block Hash
	Index uint32
}

// Update is one atomic write. It holds either one block of any size, or under
// 1 MiB and 8,192 records from several.
type Update struct {
	Heads     Heads
	Entries   map[Hash]Entry
	Payloads  map[Hash][]byte
	Changes   map[Hash][]AccountChange
	Heights   map[uint64]Hash
	Locations map[Hash]Location
	Accounts  map[Address]Account
}

func newUpdate() *Update {
	return &Update{
		Entries:   map[Hash]Entry{},
		Payloads:  map[Hash][]byte{},
		Changes:   map[Hash][]AccountChange{},
		Heights:   map[uint64]Hash{},
		Locations: map[Hash]Location{},
		Accounts:  map[Address]Account{},
	}
}

// required wraps a lookup that must succeed, because another record refers to it.
// A miss then means that the store is damaged, and is never reported as "not found".
func required[Value any](value Value, err error) (Value, error) {
	if errors.Is(err, ErrNotFound) {
		err = because(ErrDamaged, "%v", err)
	}
	return value, err
}
