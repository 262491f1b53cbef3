package store

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/natefinch/atomic"

	"github.com/agnode/agnode/chain"
)

// Badger syncs its memory-mapped files with msync. On Linux that puts them on the
// disk. On macOS it leaves them in the drive's cache, and on Windows it does nothing.
// On those two systems the store therefore does more:
//
//   - On macOS it flushes the drive's cache after each commit. See noteCommits.
//   - It syncs every file when it closes, once Badger has unmapped them.
//   - While it is open it keeps the file UNSYNCED, which holds the genesis. Finding
//     that file at the start means that the last run ended abruptly. Missing commits
//     are then accepted, and a database that no longer opens is moved aside, so that
//     the node starts and can fetch the chain again.
const unsyncedFile = "UNSYNCED"

const weakSync = runtime.GOOS == "windows" || runtime.GOOS == "darwin"

// networkBeforeCrash returns the network that UNSYNCED names, or nil if there is no such file.
func networkBeforeCrash(dir string) *chain.Network {
	file, err := os.ReadFile(filepath.Join(dir, unsyncedFile))
	if err != nil {
		return nil
	}
	network, _ := chain.ParseNetwork(file) // a file that is damaged excuses nothing
	return network
}

func (s *Store) markUnsynced(network *chain.Network) error {
	path := filepath.Join(s.dir, unsyncedFile)
	return errors.Wrapf(atomic.WriteFile(path, bytes.NewReader(network.Genesis().File())), "writing %s", path)
}

// markSynced syncs the files of a closed database, and then removes UNSYNCED.
func (s *Store) markSynced() error {
	mark := filepath.Join(s.dir, unsyncedFile)
	if _, err := os.Lstat(mark); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	database := filepath.Join(s.dir, badgerDir)
	files, err := os.ReadDir(database)
	if err != nil {
		return err
	}
	for _, entry := range files {
		if !entry.Type().IsRegular() {
			continue
		}
		file, err := os.OpenFile(filepath.Join(database, entry.Name()), os.O_RDWR, 0)
		if err != nil {
			return err
		}
		if err := errors.CombineErrors(file.Sync(), file.Close()); err != nil {
			return err
		}
	}
	return os.Remove(mark)
}

// setAside moves a database that a power cut damaged out of the way. Nothing is deleted.
func (s *Store) setAside(damage error) error {
	if err := s.closeDatabase(); err != nil {
		return errors.CombineErrors(damage, err)
	}
	aside, err := os.MkdirTemp(s.dir, "damaged-"+time.Now().UTC().Format(time.DateOnly)+"-")
	if err != nil {
		return errors.CombineErrors(damage, err)
	}
	for _, name := range []string{commitsFile, badgerDir} {
		if err := os.Rename(filepath.Join(s.dir, name), filepath.Join(aside, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return errors.CombineErrors(damage, err)
		}
	}
	s.log.Error("the database did not survive a power cut, so the node starts from block 0; it will fetch the chain from its peers, or `agnode import` can restore an export",
		"damage", damage.Error(), "moved_to", aside)
	return nil
}
