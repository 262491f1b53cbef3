package store

import (
	"bytes"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/cockroachdb/errors"
	"github.com/dgraph-io/badger/v4"
)

// When a write-ahead log is damaged or the manifest has lost its end, Badger
// assumes that a crash interrupted a write, and silently drops all later commits.
// To notice that, every commit includes a numbered record, so a loss in the middle
// leaves a gap. The latest number is also kept in a file outside Badger, so a loss
// at the end shows as well.
const commitsFile = "COMMITS"

func commitKey(number uint64) []byte { return commitRecord.key(bigEndian.AppendUint64(nil, number)) }

// checkCommits refuses a database that lacks a commit which it once held.
func (s *Store) checkCommits() (err error) {
	path, database := filepath.Join(s.dir, commitsFile), filepath.Join(s.dir, badgerDir)
	s.commits = 0
	err = s.db.View(func(txn *badger.Txn) error {
		records := txn.NewIterator(badger.IteratorOptions{Prefix: commitRecord.key(nil)})
		defer records.Close()
		for records.Rewind(); records.Valid(); records.Next() {
			if s.commits++; !bytes.Equal(records.Item().Key(), commitKey(s.commits)) {
				return damaged("%s lacks commit %d: a .mem file or the MANIFEST has lost a part", database, s.commits)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	made, err := readCount(path)
	if err != nil {
		return unusable(s.dir, err)
	}
	if made > s.commits {
		if networkBeforeCrash(s.dir) == nil {
			return errors.WithHintf(
				damaged("%s holds only %d of its %d commits: a .mem file or the MANIFEST has lost its end", database, s.commits, made),
				"Or delete %s to carry on without the latest blocks, and then run `agnode check`.", path)
		}
		s.log.Warn("the latest commits were lost, probably in a power cut; the node will fetch their blocks from its peers", "lost", made-s.commits)
	}
	if s.readOnly {
		return nil
	}
	if s.witness, err = os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600); err != nil {
		return unusable(s.dir, err)
	}
	s.noteCommits()
	return nil
}

// readCount returns 0 for a file that is missing, new or damaged, since such a file proves nothing.
func readCount(path string) (uint64, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	defer file.Close()
	var sealed [8 + checksumSize]byte
	size, _ := io.ReadFull(file, sealed[:])
	if count, ok := unseal([]byte(commitsFile), sealed[:]); ok && size == len(sealed) {
		return bigEndian.Uint64(count), nil
	}
	return 0, nil
}

// noteCommits records the count after a commit. The file may lag behind the
// database but must never be ahead of it. So it needs no sync of its own, and a
// failure to write it loses nothing.
func (s *Store) noteCommits() {
	if s.readOnly {
		return
	}
	var err error
	if runtime.GOOS == "darwin" {
		// Here Sync is F_FULLFSYNC, which flushes the drive's whole cache, and the commit with it.
		err = s.witness.Sync()
	}
	if err == nil {
		_, err = s.witness.WriteAt(seal([]byte(commitsFile), bigEndian.AppendUint64(nil, s.commits)), 0)
	}
	if err != nil {
		s.log.Warn("cannot record the count of commits", "error", err)
	}
}
