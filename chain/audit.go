package chain

import (
	"context"
	"slices"

	"github.com/cockroachdb/errors"
)

const auditBatch = 1024

// Audited summarises a store that passed an audit.
type Audited struct {
	Tip          Entry
	Transactions int
	Accounts     int // those that are not the zero Account
}

// Audit replays a store's main chain from block 0 under every rule, and compares
// each record with the replay. It writes nothing, and holds the whole ledger in
// memory. It calls progress after each batch of blocks. Any disagreement is [ErrDamaged].
func (n *Network) Audit(ctx context.Context, store Store, progress func(height, tip uint64)) (Audited, error) {
	heads, err := required(store.Heads())
	if err != nil {
		return Audited{}, err
	}
	tip, err := required(store.Entry(heads.Tip))
	if err != nil {
		return Audited{}, err
	}
	a := audit{network: n, store: store, state: n.origin, accounts: n.opening().Accounts}
	for a.state.Header.Height < tip.Header.Height {
		if err := ctx.Err(); err != nil {
			return Audited{}, err
		}
		if err := a.replay(min(tip.Header.Height-a.state.Header.Height, auditBatch)); err != nil {
			return Audited{}, err
		}
		progress(a.state.Header.Height, tip.Header.Height)
	}
	if a.state.ID != tip.ID {
		return Audited{}, damagedBlock(tip, errors.New("it is the tip, but not on the main chain"))
	}
	result := Audited{Tip: tip, Transactions: a.transactions}
	for address, want := range a.accounts {
		if got, err := store.Account(address); err != nil {
			return Audited{}, err
		} else if got != want {
			return Audited{}, because(ErrDamaged, "account %v is stored as %+v, and its blocks give %+v", address, got, want)
		} else if got != (Account{}) {
			result.Accounts++
		}
	}
	return result, nil
}

type audit struct {
	network      *Network
	store        Store
	state        State
	accounts     map[Address]Account
	transactions int
}

// replay audits the next count blocks.
func (a *audit) replay(count uint64) error {
	entries, headers := make([]Entry, count), make([]Header, count)
	for i := range count {
		var err error
		if entries[i], err = storedAt(a.store, a.state.Header.Height+1+i); err != nil {
			return err
		}
		headers[i] = entries[i].Header
	}
	proven, err := a.network.prove(a.state, headers, func(State) error { return nil })
	if err != nil {
		return because(ErrDamaged, "%v", err)
	}
	for i, entry := range entries {
		a.state = proven[i].state
		if err := a.replayBlock(entry); errors.Is(err, ErrInvalid) {
			return damagedBlock(entry, err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (a *audit) replayBlock(entry Entry) error {
	payload, err := payloadOf(a.store, entry)
	if err != nil {
		return err
	}
	b, err := a.network.checkBody(entry.Header, payload)
	if err != nil {
		return err
	}
	if entry.ID != a.state.ID || entry.ParentTime != a.state.ParentTime || entry.TotalWork.Cmp(a.state.TotalWork) != 0 ||
		int(entry.Transactions) != len(b.txs) || int(entry.PlainSize) != b.size || entry.Invalid {
		return damagedBlock(entry, errors.New("its record disagrees with its header and payload"))
	}
	changes, err := a.network.apply(func(address Address) (Account, error) { return a.accounts[address], nil }, entry.Header, b.txs)
	if err != nil {
		return err
	}
	if stored, err := required(a.store.Changes(entry.ID)); err != nil {
		return err
	} else if !slices.Equal(stored, changes) {
		return damagedBlock(entry, errors.New("its recorded account changes are not those of its transactions"))
	}
	for _, change := range changes {
		a.accounts[change.Address] = change.After
	}
	for i, tx := range b.ids {
		if location, err := required(a.store.Locate(tx)); err != nil {
			return err
		} else if location != (Location{Block: entry.ID, Index: uint32(i)}) {
			return damagedBlock(entry, errors.Newf("transaction %d is indexed elsewhere", i))
		}
	}
	a.transactions += len(b.txs)
	return nil
}
