package store

import (
	"bytes"
	"context"

	"github.com/cockroachdb/errors"
	"github.com/dgraph-io/badger/v4"

	"github.com/agnode/agnode/chain"
)

// Check verifies every record's checksum, and that each block on any branch
// agrees with its parent and its payload. It then audits the main chain from
// block 0 as [chain.Network.Audit] does. Nothing may commit meanwhile.
func (s *Store) Check(ctx context.Context, progress func(height, tip uint64)) (chain.Audited, error) {
	if _, err := s.ReadMempool(); err != nil { // damage to it is only logged, as at a node's start
		return chain.Audited{}, err
	}
	found, err := s.scan(ctx)
	if err != nil {
		return chain.Audited{}, err
	}
	if found.blocks == 0 && s.commits <= 1 {
		return chain.Audited{}, noChain(s.dir) // the node's first start was interrupted
	}
	if err := s.checkEnds(); errors.Is(err, chain.ErrNotFound) {
		return chain.Audited{}, damaged("%v", err)
	} else if err != nil {
		return chain.Audited{}, err
	}
	audited, err := s.network.Audit(ctx, s, progress)
	if errors.Is(err, chain.ErrDamaged) {
		return chain.Audited{}, errors.WithHint(err, replaceHint)
	} else if err != nil {
		return chain.Audited{}, err
	}
	if found.accounts != audited.Accounts {
		return chain.Audited{}, damaged("it holds %d accounts, and its blocks give %d", found.accounts, audited.Accounts)
	}
	return audited, nil
}

// checkEnds looks for block 0 and for the head of every branch.
func (s *Store) checkEnds() error {
	if origin, err := s.BlockAt(0); err != nil {
		return err
	} else if origin != s.network.ID() {
		return damaged("%s is not that of its genesis", describe(heightKey(0)))
	}
	heads, err := s.Heads()
	if err != nil {
		return err
	}
	for _, head := range append(heads.Sides, heads.Tip) {
		if _, err := s.Entry(head); err != nil {
			return err
		}
	}
	return nil
}

// census counts the blocks, and the accounts that are not empty.
type census struct{ blocks, accounts int }

// scan reads every record.
func (s *Store) scan(ctx context.Context) (found census, err error) {
	err = s.db.View(func(txn *badger.Txn) error {
		records := txn.NewIterator(badger.IteratorOptions{})
		defer records.Close()
		for records.Rewind(); records.Valid() && ctx.Err() == nil; records.Next() {
			value, err := checkedValue(records.Item())
			if err != nil {
				return err
			}
			switch key := records.Item().Key(); kind(key[0]) {
			case accountRecord:
				if account, ok := parseAccount(value); !ok || account != (chain.Account{}) {
					found.accounts++
				}
			case entryRecord:
				found.blocks++
				if err := s.checkEntry(key, value); errors.Is(err, chain.ErrNotFound) {
					return damaged("%s: %v", describe(key), err)
				} else if err != nil {
					return err
				}
			}
		}
		return ctx.Err()
	})
	return found, err
}

// checkEntry checks a block against its parent and its payload. The audit covers only
// the main chain, but a later fork choice will trust the total work of side branches too.
func (s *Store) checkEntry(key, value []byte) (err error) {
	entry, ok := parseEntry(value)
	if !ok {
		return wrongLength(key)
	}
	want := s.network.Origin()
	if entry.Header != want.Header {
		parent, err := s.Entry(entry.Header.Parent)
		if err != nil {
			return err
		}
		want = parent.Next(entry.Header)
	}
	if !bytes.Equal(key[1:], want.ID[:]) {
		return damaged("%s has another block's header", describe(key))
	}
	if entry.ParentTime != want.ParentTime || entry.TotalWork.Cmp(want.TotalWork) != 0 {
		return damaged("%s disagrees with its parent on the time or the total work", describe(key))
	}
	payload := entry.Header.ImpliedPayload()
	empty := payload != nil
	if !empty {
		if payload, err = s.Payload(want.ID); err != nil {
			return err
		}
	}
	if entry.Header.MatchPayload(payload) != nil || int(entry.PayloadSize) != len(payload) || empty != (entry.Transactions == 0) {
		return damaged("%s disagrees with its payload", describe(key))
	}
	return nil
}
