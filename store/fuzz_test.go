package store

import (
	"bytes"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

// FuzzRecords requires that each parser either refuses a value or reads what encodes to the same bytes.
func FuzzRecords(f *testing.F) {
	f.Add(appendEntry(nil, chain.Entry{State: chaintest.Network(f).Origin()}))
	for _, size := range []int{0, accountSize, hashSize, locationSize, changeSize} {
		f.Add(bytes.Repeat([]byte{7}, size))
	}
	f.Add(seal([]byte("key"), []byte("value")))
	f.Fuzz(func(t *testing.T, stored []byte) {
		roundTrip(t, stored, parseAccount, appendAccount)
		roundTrip(t, stored, parseChanges, appendChanges)
		roundTrip(t, stored, parseLocation, appendLocation)
		roundTrip(t, stored, parseHashes, appendHashes)
		roundTrip(t, stored, func(b []byte) ([]byte, bool) { return unseal([]byte("key"), b) }, func(_, value []byte) []byte { return seal([]byte("key"), value) })
		// An entry's flag and total work have several spellings, so only the first encoding is stable.
		if entry, ok := parseEntry(stored); ok {
			roundTrip(t, appendEntry(nil, entry), parseEntry, appendEntry)
		}
		if len(stored) > 0 && describe(stored) == "" {
			t.Errorf("the key %x has no description", stored)
		}
	})
}

func roundTrip[Value any](t *testing.T, stored []byte, parse func([]byte) (Value, bool), encode func([]byte, Value) []byte) {
	t.Helper()
	if value, ok := parse(stored); ok && !bytes.Equal(encode(nil, value), stored) {
		t.Errorf("%x was read as %+v", stored, value)
	}
}
