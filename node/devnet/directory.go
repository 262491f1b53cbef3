package devnet

import (
	"bytes"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/gofrs/flock"
	"github.com/natefinch/atomic"

	"github.com/agnode/agnode/store"
)

// The files in a devnet's directory, beside node0, node1 and so on.
const (
	genesisFile  = "genesis.json"
	tokenFile    = "api.token"
	stateFile    = "devnet.json"
	keysDir      = "keys"
	snapshotsDir = "snapshots"
	// lockFile is locked for as long as the devnet runs. The system releases it however the process ends.
	lockFile = "devnet.lock"
	// temporaryFile marks a directory that nobody wants once its lock is free.
	// It is written after the lock is taken, and removed last.
	temporaryFile = "TEMPORARY"

	temporaryPrefix = "agnode-devnet-"
)

// directory is the locked directory of a running devnet.
type directory struct {
	path       string
	lock       *flock.Flock
	disposable bool     // close removes it
	created    bool     // by this start
	found      []string // the names that it held before this start
}

// openDirectory locks a directory, and makes it if need be. An empty path means a temporary one.
func openDirectory(path string) (_ *directory, err error) {
	dir := &directory{path: path, disposable: path == ""}
	if dir.disposable {
		if dir.path, err = os.MkdirTemp("", temporaryPrefix); err != nil {
			return nil, errors.WithHint(errors.Wrap(err, "cannot make a temporary directory"), "Name a directory with --dir.")
		}
	} else if _, err = os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		dir.created, err = true, os.MkdirAll(path, 0o700)
	}
	dir.lock = flock.New(dir.file(lockFile))
	locked := false
	if err == nil {
		if locked, err = dir.lock.TryLock(); err == nil && !locked {
			return nil, errors.WithHint(errors.Newf("%s %w", dir.path, store.ErrInUse), "Stop the devnet that uses it, or choose another --dir.")
		}
	}
	if err == nil && dir.disposable {
		err = os.WriteFile(dir.file(temporaryFile), []byte("A devnet made this directory. If it was killed, the next one removes it.\n"), 0o600)
	} else if err == nil {
		// Someone who resumes a killed devnet's temporary directory with --dir wants to keep it.
		if err = os.Remove(dir.file(temporaryFile)); errors.Is(err, fs.ErrNotExist) {
			err = nil
		}
	}
	if err != nil {
		return nil, errors.WithHint(errors.CombineErrors(errors.Wrapf(err, "cannot use %s as a data directory", dir.path), dir.close()),
			"Name a directory that you may write to.")
	}
	entries, _ := os.ReadDir(dir.path) // the first node reports a directory that cannot be used
	for _, entry := range entries {
		dir.found = append(dir.found, entry.Name())
	}
	return dir, nil
}

// abandon undoes a first start that failed, which should not tie the directory to a network.
func (dir *directory) abandon(nodes int) (err error) {
	if dir.disposable = dir.disposable || dir.created; dir.disposable || slices.Contains(dir.found, nodeName(0)) {
		return nil
	}
	names := []string{genesisFile, tokenFile, keysDir}
	for i := range nodes {
		names = append(names, nodeName(i))
	}
	for _, name := range names {
		if !slices.Contains(dir.found, name) {
			err = errors.CombineErrors(err, os.RemoveAll(dir.file(name)))
		}
	}
	return err
}

func nodeName(i int) string { return fmt.Sprint("node", i) }

func (dir *directory) file(name string) string { return filepath.Join(dir.path, name) }

// absolute is for paths that other programs get, which may work in another directory.
func (dir *directory) absolute(name string) string {
	if path, err := filepath.Abs(dir.file(name)); err == nil {
		return path
	}
	return dir.file(name)
}

// write replaces a file in one step, and returns once it is on disk.
func (dir *directory) write(name string, content []byte) error {
	path := dir.file(name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	if err := atomic.WriteFile(path, bytes.NewReader(content)); err != nil || runtime.GOOS == "windows" {
		return err // Windows cannot sync a directory, and writes the rename through instead
	}
	parent, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer parent.Close()
	return parent.Sync()
}

// close releases the directory, and removes it if it is disposable. The marker
// goes last, so that a removal that is cut short is finished by a later sweep.
func (dir *directory) close() error {
	if !dir.disposable {
		return dir.lock.Unlock()
	}
	entries, _ := os.ReadDir(dir.path) // RemoveAll reports whatever is wrong
	var err error
	for _, entry := range entries {
		if name := entry.Name(); name != lockFile && name != temporaryFile {
			err = errors.CombineErrors(err, os.RemoveAll(dir.file(name)))
		}
	}
	if err = errors.CombineErrors(err, dir.lock.Unlock()); err != nil {
		return err
	}
	return os.RemoveAll(dir.path)
}

// sweep removes the temporary directories of devnets that were killed.
func sweep(log *slog.Logger) {
	entries, _ := os.ReadDir(os.TempDir()) // what cannot be listed cannot be swept
	for _, entry := range entries {
		// IsDir is false for a symbolic link, so none is followed.
		if entry.IsDir() && strings.HasPrefix(entry.Name(), temporaryPrefix) {
			path := filepath.Join(os.TempDir(), entry.Name())
			if err := removeIfAbandoned(path); err != nil {
				log.Debug("cannot remove the directory of a killed devnet", "dir", path, "error", err)
			}
		}
	}
}

func removeIfAbandoned(path string) error {
	dir := &directory{path: path, lock: flock.New(filepath.Join(path, lockFile), flock.SetFlag(os.O_RDONLY))}
	if !dir.isMarked() {
		return removeIfStillborn(path)
	}
	if locked, err := dir.lock.TryLock(); err != nil || !locked {
		return err
	}
	// A devnet may have adopted it meanwhile, and `agnode run` may be using one of its nodes.
	dir.disposable = dir.isMarked() && !dir.hasNodeInUse()
	return dir.close()
}

func (dir *directory) isMarked() bool {
	_, err := os.Lstat(dir.file(temporaryFile))
	return err == nil
}

func (dir *directory) hasNodeInUse() bool {
	entries, _ := os.ReadDir(dir.path)
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		lock := flock.New(filepath.Join(dir.file(entry.Name()), "LOCK"), flock.SetFlag(os.O_RDONLY))
		if free, err := lock.TryLock(); free {
			_ = lock.Unlock() // it was only a test
		} else if !errors.Is(err, fs.ErrNotExist) {
			return true
		}
	}
	return false
}

// removeIfStillborn removes an unmarked directory whose devnet was killed in its
// first instant: it is old, and holds at most the lock file.
func removeIfStillborn(path string) error {
	info, err := os.Lstat(path)
	if err != nil || time.Since(info.ModTime()) < time.Hour {
		return err
	}
	entries, err := os.ReadDir(path)
	if err != nil || len(entries) > 1 || len(entries) == 1 && entries[0].Name() != lockFile {
		return err
	}
	return os.RemoveAll(path)
}
