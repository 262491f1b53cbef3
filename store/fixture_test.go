package store

import (
	"bytes"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/cockroachdb/errors"
	"github.com/dgraph-io/badger/v4"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// refused requires an error of that kind, with a hint, that says each of the words.
func refused(t *testing.T, err, kind error, words ...string) {
	t.Helper()
	if !errors.Is(err, kind) || errors.Is(err, chain.ErrInvalid) || errors.FlattenHints(err) == "" {
		t.Fatalf("got %v, want %q with a hint", err, kind)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Fatalf("%q does not say %q", err, word)
		}
	}
}

// open returns a store that is closed with the test, if not before.
func open(t *testing.T, dir string, network *chain.Network) *Store {
	t.Helper()
	s, err := Open(dir, Options{Network: network})
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	return s
}

func openChain(t *testing.T, s *Store) *chain.Chain {
	t.Helper()
	c, err := chain.Open(s.Network(), s, nil)
	must(t, err)
	return c
}

func check(t *testing.T, s *Store) (chain.Audited, error) {
	return s.Check(t.Context(), func(_, _ uint64) {})
}

// passesCheck requires a sound chain that ends at tip.
func passesCheck(t *testing.T, s *Store, tip chain.Hash) {
	t.Helper()
	audited, err := check(t, s)
	must(t, err)
	if audited.Tip.ID != tip {
		t.Fatalf("the tip is %v, at height %d; want %v", audited.Tip.ID, audited.Tip.Header.Height, tip)
	}
}

// ledger mines blocks that write every kind of record, to tables and to the value log.
type ledger struct {
	chaintest.Branch
	sequence uint64
	payment  chain.Transaction // the latest
	side     chain.Block       // the latest to be dropped
}

// grow adds two blocks, which win a reorg against a third.
func (l *ledger) grow(t *testing.T, c *chain.Chain) {
	t.Helper()
	rival := l.Branch
	l.side = rival.Mine(chaintest.Pay(l.Network, chaintest.Bob, chaintest.Alice.Address(), 7, 0))
	must(t, chaintest.Feed(c, l.side))

	l.payment = chaintest.Pay(l.Network, chaintest.Alice, chain.Address{1, byte(l.sequence)}, 100, l.sequence)
	data := chain.Transaction{To: chaintest.Bob.Address(), Sequence: l.sequence + 1, Data: make([]byte, 2000)}
	for i := range data.Data {
		data.Data[i] = byte(i)
	}
	l.sequence += 2
	must(t, chaintest.Feed(c, l.Mine(l.payment), l.Mine(data.Sign(chaintest.Alice, l.Network.ID()))))
}

// grown returns an open store with a short chain and a side branch.
func grown(t *testing.T) (*Store, *ledger) {
	t.Helper()
	l := &ledger{Branch: chaintest.NewBranch(chaintest.Network(t))}
	s := open(t, t.TempDir(), l.Network)
	l.grow(t, openChain(t, s))
	return s, l
}

// records is the whole content of a store, by key.
type records map[string]string

func recordsOf(t *testing.T, s *Store) records {
	t.Helper()
	all := records{}
	must(t, s.db.View(func(txn *badger.Txn) error {
		items := txn.NewIterator(badger.IteratorOptions{})
		defer items.Close()
		for items.Rewind(); items.Valid(); items.Next() {
			value, err := checkedValue(items.Item())
			if err != nil {
				return err
			}
			all[string(items.Item().Key())] = string(value)
		}
		return nil
	}))
	return all
}

func holds(t *testing.T, s *Store, want records) {
	t.Helper()
	if got := recordsOf(t, s); !maps.Equal(got, want) {
		t.Fatalf("the store holds %d records, which are not the %d expected", len(got), len(want))
	}
}

// image is the files of a directory, by their paths within it. That of an open
// store is what a kill would leave.
type image map[string][]byte

func imageOf(t *testing.T, dir string) image {
	t.Helper()
	files := image{}
	for _, pattern := range []string{"[A-Z]*", badgerDir + "/*"} {
		paths, err := filepath.Glob(filepath.Join(dir, pattern))
		must(t, err)
		for _, path := range paths {
			// Without UNSYNCED, damage gets the same strict treatment on every system.
			if name := filepath.Base(path); name != lockFile && name != unsyncedFile {
				files[filepath.ToSlash(path[len(dir)+1:])] = readUsedPart(t, path)
			}
		}
	}
	return files
}

// spareZeros is how much an image keeps of the empty space that ends an open log.
const spareZeros = 64

func readUsedPart(t *testing.T, path string) []byte {
	const most = 2 << 20 // above what these tests write, and below the size of an open log
	file, err := os.Open(path)
	must(t, err)
	defer file.Close()
	data := make([]byte, most)
	size, _ := file.ReadAt(data, 0)
	if size == most {
		size = len(bytes.TrimRight(data, "\x00")) + spareZeros
	}
	return bytes.Clone(data[:size])
}

// restore writes an image to a new directory.
func (files image) restore(t *testing.T) string {
	t.Helper()
	dir, tree := t.TempDir(), fstest.MapFS{}
	for name, data := range files {
		tree[name] = &fstest.MapFile{Data: data}
	}
	must(t, os.CopyFS(dir, tree))
	return dir
}
