package store

import (
	"context"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

// fingerprint describes everything in a directory that a write would change.
func fingerprint(t *testing.T, dir string) map[string]string {
	t.Helper()
	all := map[string]string{}
	must(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil {
			data, _ := os.ReadFile(path) // nothing, for a directory
			all[path] = fmt.Sprint(info.Mode(), info.Size(), info.ModTime(), crc32.ChecksumIEEE(data))
		}
		return err
	}))
	return all
}

func (files image) with(name string, data []byte) image {
	files = maps.Clone(files)
	files[name] = data
	return files
}

func TestAReaderChangesNothing(t *testing.T) {
	t.Parallel()
	s, l := grown(t)
	killed := imageOf(t, s.dir)
	must(t, s.Close())
	closed := imageOf(t, s.dir)

	// A reorg that stopped halfway has left the tip on the lighter branch.
	s = open(t, s.dir, nil)
	lighter, err := s.BlockAt(0)
	must(t, err)
	unfinished := chain.Update{Heads: chain.Heads{Tip: lighter, Sides: []chain.Hash{l.Tip.ID}}, Accounts: map[chain.Address]chain.Account{}}
	for height := uint64(2); height > 0; height-- {
		id, err := s.BlockAt(height)
		must(t, err)
		changes, err := s.Changes(id)
		must(t, err)
		for _, change := range changes {
			unfinished.Accounts[change.Address] = change.Before
		}
	}
	must(t, s.Commit(&unfinished))
	must(t, s.Close())

	for name, c := range map[string]struct {
		files  image
		copied bool
	}{
		"closed":                    {closed, false},
		"with bad garbage counts":   {closed.with("badger/DISCARD", []byte("junk")), false},
		"killed":                    {killed, true},
		"with an empty log":         {closed.with("badger/000009.vlog", []byte{}), true},
		"with a half-written table": {closed.with("badger/000009.sst", []byte("half")), true},
		"with a bad key registry":   {closed.with("badger/KEYREGISTRY", []byte("junk")), true},
		"in the middle of a reorg":  {imageOf(t, s.dir), true},
	} {
		t.Run(name, func(t *testing.T) {
			dir := c.files.restore(t)
			before := fingerprint(t, dir)
			reader, err := OpenReadOnly(t.Context(), dir, nil)
			must(t, err)
			if copied := reader.copyDir != ""; copied != (c.copied || runtime.GOOS == "windows") {
				t.Errorf("copied: %t", copied)
			}
			openChain(t, reader)
			passesCheck(t, reader, l.Tip.ID)
			must(t, reader.Close())
			if after := fingerprint(t, dir); !maps.Equal(before, after) {
				t.Errorf("before: %v\nafter: %v", before, after)
			}
			if _, err := os.Stat(reader.copyDir); err == nil {
				t.Errorf("the copy %s is left", reader.copyDir)
			}
		})
	}

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := OpenReadOnly(cancelled, killed.restore(t), nil); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupted copy: %v", err)
	}
}

func TestReadersShareADirectoryButNotWithANode(t *testing.T) {
	t.Parallel()
	s, _ := grown(t)
	_, err := OpenReadOnly(t.Context(), s.dir, nil)
	refused(t, err, ErrInUse)
	must(t, s.Close())
	for range 2 {
		reader, err := OpenReadOnly(t.Context(), s.dir, nil)
		must(t, err)
		defer func() { must(t, reader.Close()) }()
	}
	_, err = Open(s.dir, Options{})
	refused(t, err, ErrInUse)

	missing := filepath.Join(t.TempDir(), "missing")
	_, err = OpenReadOnly(t.Context(), missing, nil)
	refused(t, err, ErrNoChain)
	if _, err := os.Stat(missing); err == nil {
		t.Error("a reader made the directory")
	}
}

func TestRootDoesNotLockOutAnOwner(t *testing.T) {
	t.Parallel()
	if os.Geteuid() != 0 {
		t.Skip("only root can give files away")
	}
	s, l := grown(t)
	must(t, s.Close())
	must(t, filepath.WalkDir(s.dir, func(path string, _ fs.DirEntry, _ error) error { return os.Chown(path, 54321, 54321) }))
	before := imageOf(t, s.dir)
	_, err := Open(s.dir, Options{})
	refused(t, err, ErrOtherOwner, "54321")
	if after := imageOf(t, s.dir); len(after) != len(before) {
		t.Errorf("%d files became %d", len(before), len(after))
	}
	reader, err := OpenReadOnly(t.Context(), s.dir, nil)
	must(t, err)
	passesCheck(t, reader, l.Tip.ID)
	must(t, reader.Close())

	// Root in a container may keep its own store in a user's directory.
	mounted := t.TempDir()
	must(t, os.Chown(mounted, 54321, 54321))
	refused(t, CheckOwner(mounted), ErrOtherOwner)
	must(t, open(t, mounted, chaintest.Network(t)).Close())
	open(t, mounted, nil)
}
