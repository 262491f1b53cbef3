package store

import (
	"bytes"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

// roundTrips fails a test if a parser accepts a value that its writer would not have written.
func roundTrips[Value any](t *testing.T, input []byte, parse func([]byte) (Value, bool), write func([]byte, Value) []byte) {
	t.Helper()
	if value, ok := parse(input); ok && !bytes.Equal(write(nil, value), input) {
		t.Fatalf("%x was accepted as a %T, which is written as %x", input, value, write(nil, value))
	}
}

func FuzzRecord(f *testing.F) {
	origin := chaintest.Network(f).Origin()
	entry := chain.Entry{State: origin.Next(origin.Header), Transactions: 3, Invalid: true}
	account := chain.Account{Balance: 1, Sequence: 2, Touched: 3}
	for _, r := range []record{
		{key: entryRecord.key(entry.ID[:]), value: appendEntry(nil, entry)},
		{key: accountRecord.key(entry.ID[:]), value: appendAccount(nil, account)},
		{key: changesRecord.key(entry.ID[:]), value: appendChanges(nil, []chain.AccountChange{{After: account}, {Before: account}})},
		{key: locationRecord.key(entry.ID[:]), value: appendLocation(nil, chain.Location{Block: entry.ID, Index: 7})},
		{key: sidesRecord.key(nil), value: appendHashes(nil, []chain.Hash{entry.ID, origin.ID})},
		{key: heightKey(7), value: entry.ID[:]},
	} {
		f.Add(r.key, r.value)
		f.Add(r.key[:len(r.key)/2+1], seal(r.key, r.value))
	}
	f.Fuzz(func(t *testing.T, key, input []byte) {
		if len(key) == 0 {
			return // Badger stores no empty key
		}
		if describe(key) == "" {
			t.Fatalf("key %x has no description", key)
		}
		if value, ok := unseal(key, input); ok && !bytes.Equal(seal(key, value), input) {
			t.Fatalf("%x passes its checksum", input)
		}
		if value, ok := unseal(key, seal(key, input)); !ok || !bytes.Equal(value, input) {
			t.Fatalf("%x does not survive being sealed", input)
		}
		roundTrips(t, input, parseAccount, appendAccount)
		roundTrips(t, input, parseChanges, appendChanges)
		roundTrips(t, input, parseLocation, appendLocation)
		roundTrips(t, input, parseHashes, appendHashes)
		roundTrips(t, input, parseHash, func(b []byte, hash chain.Hash) []byte { return append(b, hash[:]...) })
		// An entry's flag and total work can be spelt in several ways, so it is the rewritten form that must be stable.
		if entry, ok := parseEntry(input); ok {
			written := appendEntry(nil, entry)
			if _, ok := parseEntry(written); !ok || !bytes.Equal(written[:entrySize-1], input[:entrySize-1]) {
				t.Fatalf("%x was accepted as an entry, which is written as %x", input, written)
			}
			roundTrips(t, written, parseEntry, appendEntry)
		}
	})
}
