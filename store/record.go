package store

import (
	"fmt"
	"hash/crc32"

	"github.com/cockroachdb/errors"
	"github.com/dgraph-io/badger/v4"

	"github.com/agnode/agnode/chain"
)

// kind is the first byte of a record's key.
type kind byte

const (
	genesisRecord  kind = 'G'
	tipRecord      kind = 'T'
	sidesRecord    kind = 'S'
	entryRecord    kind = 'b'
	shelvedRecord  kind = 'x'
	payloadRecord  kind = 'p'
	changesRecord  kind = 'c'
	heightRecord   kind = 'h'
	locationRecord kind = 't'
	accountRecord  kind = 'a'
	commitRecord   kind = 'n'
)

var kindNames = map[kind]string{
	genesisRecord:  "the genesis",
	tipRecord:      "the tip",
	sidesRecord:    "the list of branches",
	entryRecord:    "block",
	shelvedRecord:  "shelved block",
	payloadRecord:  "the payload of block",
	changesRecord:  "the account changes of block",
	heightRecord:   "the block at height",
	locationRecord: "transaction",
	accountRecord:  "account",
	commitRecord:   "commit",
}

func (k kind) key(id []byte) []byte { return append([]byte{byte(k)}, id...) }

// describe names a record for a person.
func describe(key []byte) string {
	k, id := kind(key[0]), key[1:]
	switch name, known := kindNames[k]; {
	case !known:
		return fmt.Sprintf("record %x", key)
	case len(id) == 0:
		return name
	case (k == heightRecord || k == commitRecord) && len(id) == 8:
		return fmt.Sprint(name, " ", bigEndian.Uint64(id))
	case k == accountRecord && len(id) == len(chain.Address{}):
		return fmt.Sprint(name, " ", chain.Address(id))
	default:
		return fmt.Sprintf("%s %x", name, id)
	}
}

type record struct{ key, value []byte }

const checksumSize = crc32.Size

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum covers the key too, so that a good value under the wrong key fails.
// Badger's own check on values is not enough: it reports damage as an empty value.
func checksum(key, value []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, value)
}

// seal returns a copy of a value, with its checksum after it.
func seal(key, value []byte) []byte {
	return bigEndian.AppendUint32(append(make([]byte, 0, len(value)+checksumSize), value...), checksum(key, value))
}

func unseal(key, sealed []byte) (value []byte, ok bool) {
	end := len(sealed) - checksumSize
	if end < 0 || checksum(key, sealed[:end]) != bigEndian.Uint32(sealed[end:]) {
		return nil, false
	}
	return sealed[:end], true
}

const replaceHint = "Move the directory aside and start again: the node will fetch the chain from its peers, or `agnode import` " +
	"will restore an export. Copy the *.key files over to keep its identity and its rewards."

func damaged(format string, args ...any) error {
	return errors.WithHint(errors.Newf("%w: "+format, append([]any{chain.ErrDamaged}, args...)...), replaceHint)
}

// notFound is cheap to make, since a miss is the usual answer about a new block.
type notFound []byte

func (key notFound) Error() string { return describe(key) + " " + chain.ErrNotFound.Error() }
func (notFound) Unwrap() error     { return chain.ErrNotFound }

func (s *Store) get(key []byte) (value []byte, err error) {
	err = s.db.View(func(txn *badger.Txn) error {
		item, err := txn.Get(key)
		if err == badger.ErrKeyNotFound { //nolint:errorlint // returned bare, and this is the hot path
			return notFound(key)
		} else if err != nil {
			return errors.Wrapf(err, "reading %s", describe(key))
		}
		value, err = checkedValue(item)
		return err
	})
	return value, err
}

func checkedValue(item *badger.Item) ([]byte, error) {
	sealed, err := item.ValueCopy(nil)
	if value, ok := unseal(item.Key(), sealed); ok && err == nil {
		return value, nil
	}
	return nil, damaged("%s fails its checksum", describe(item.Key()))
}

// write commits records and deletes keys, in one transaction. The caller keeps other writers away.
func (s *Store) write(records []record, deleted ...[]byte) error {
	if s.failure != nil {
		return s.failure
	}
	if err := s.checkSpace(); err != nil {
		return err
	}
	txn := s.db.NewTransaction(true)
	defer txn.Discard()
	for _, r := range append(records, record{key: commitKey(s.commits + 1)}) {
		if err := txn.Set(r.key, seal(r.key, r.value)); err != nil {
			return errors.Wrapf(err, "writing to %s", s.dir)
		}
	}
	for _, key := range deleted {
		if err := txn.Delete(key); err != nil {
			return errors.Wrapf(err, "writing to %s", s.dir)
		}
	}
	if err := txn.Commit(); err != nil {
		// The commit may be readable all the same, so the caller no longer knows what it builds on.
		s.failure = errors.WithHint(errors.Newf("writing to %s: %s", s.dir, firstLine(err.Error())), "Check the disk, and start again.")
		return s.failure
	}
	s.commits++
	s.noteCommits()
	return nil
}
