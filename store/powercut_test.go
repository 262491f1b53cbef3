package store

import (
	"os"
	"path/filepath"
	"testing"
)

// The directories are what a power cut can leave on Windows. Any system treats them alike.
func TestAPowerCutWithWeakSyncsDoesNotStopAStart(t *testing.T) {
	t.Parallel()
	s, l := grown(t)
	must(t, s.Close())
	s = open(t, s.dir, nil)
	genesis := l.Network.Genesis().File()
	earlier, earlierTip := imageOf(t, s.dir).with(unsyncedFile, genesis), l.Tip.ID
	l.grow(t, openChain(t, s))
	latest := imageOf(t, s.dir).with(unsyncedFile, genesis)
	const table = "badger/000001.sst"

	t.Run("the latest commits are lost", func(t *testing.T) {
		s := open(t, earlier.with(commitsFile, latest[commitsFile]).restore(t), nil)
		passesCheck(t, s, earlierTip)
		must(t, s.Close())
		if _, err := os.Stat(filepath.Join(s.dir, unsyncedFile)); err == nil {
			t.Error("a clean stop left the mark, which would excuse later damage")
		}
		passesCheck(t, open(t, s.dir, nil), earlierTip)
	})
	t.Run("a table was never written", func(t *testing.T) {
		dir := latest.with(table, make([]byte, len(latest[table]))).restore(t)
		s, err := Open(dir, Options{Default: otherNetwork(t)})
		must(t, err)
		defer func() { must(t, s.Close()) }()
		openChain(t, s)
		passesCheck(t, s, l.Network.ID())
		if kept, _ := filepath.Glob(filepath.Join(dir, "damaged-*", table)); len(kept) != 1 {
			t.Error("the damaged database was not kept")
		}
	})
}
