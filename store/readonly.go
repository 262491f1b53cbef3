package store

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"

	"github.com/cockroachdb/errors"
	"github.com/gofrs/flock"

	"github.com/agnode/agnode/chain"
)

// OpenReadOnly opens the chain of a stopped node without changing anything in
// its directory, which may be read-only or belong to another user. Several
// readers may share a directory, and a node cannot start in it meanwhile.
//
// Some directories cannot be read without writing: after a crash, the
// write-ahead log must be replayed and perhaps a reorg finished. The store then
// works on a temporary copy, which Close removes. Commits go to that copy, and
// fail if there is none. The context only limits the copying. A nil logger logs nothing.
func OpenReadOnly(ctx context.Context, dir string, logger *slog.Logger) (_ *Store, err error) {
	if marked, err := checkFormat(dir); err != nil {
		return nil, err
	} else if !marked {
		return nil, noChain(dir)
	}
	s := &Store{
		dir:       dir,
		log:       cmp.Or(logger, slog.New(slog.DiscardHandler)),
		lock:      flock.New(filepath.Join(dir, lockFile), flock.SetFlag(os.O_RDONLY)),
		freeSpace: freeSpace,
		readOnly:  true,
	}
	// A backup may have no lock file, and then no node is using it.
	if locked, err := s.lock.TryRLock(); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, unusable(dir, err)
	} else if err == nil && !locked {
		return nil, errors.WithHint(errors.Newf("%s %w", dir, ErrInUse), "Stop the node that uses it.")
	}
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	found, err := inspect(badgerOptions(filepath.Join(dir, badgerDir), s.log))
	if err != nil {
		return nil, err
	}
	// Badger has no read-only mode on Windows.
	if !found.needsRecovery && runtime.GOOS != "windows" {
		if done, err := s.openInPlace(); err != nil {
			return nil, err
		} else if done {
			return s, nil
		}
	}
	if err := s.openCopy(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

// openInPlace reports false, with the database closed, if the directory turns out to need a copy.
func (s *Store) openInPlace() (done bool, err error) {
	if s.db, err = startBadger(badgerOptions(filepath.Join(s.dir, badgerDir), s.log).WithReadOnly(true)); err != nil {
		// A copy either gets past this, as it does a damaged key registry, or fails with the real cause.
		s.log.Debug("cannot read the database in place", "error", err)
		return false, nil
	}
	if err := s.load(nil); err != nil {
		return false, err
	}
	if s.hasUnfinishedReorg() {
		return false, s.db.Close()
	}
	return true, nil
}

// hasUnfinishedReorg reports whether a side branch has more work than the tip,
// so that [chain.Open] will commit. It leaves damage for a later read to report.
func (s *Store) hasUnfinishedReorg() bool {
	heads, err := s.Heads()
	if err != nil {
		return false
	}
	tip, err := s.Entry(heads.Tip)
	if err != nil {
		return false
	}
	for _, id := range heads.Sides {
		if side, err := s.Entry(id); err == nil && side.HeavierThan(tip.State) {
			return true
		}
	}
	return false
}

func (s *Store) openCopy(ctx context.Context) (err error) {
	const hint = "Set TMPDIR to a directory with room for a copy, or start and stop the node once so that it recovers."
	if s.copyDir, err = os.MkdirTemp("", "agnode-copy-"); err == nil {
		s.log.Info("the database cannot be read in place, as after a crash, so it is recovered in a temporary copy", "dir", s.dir, "copy", s.copyDir)
		err = copyFiles(ctx, filepath.Join(s.dir, badgerDir), s.copyDir)
	}
	if err == nil {
		err = s.checkSpace()
	}
	if errors.Is(err, fs.ErrPermission) && s.copyDir != "" {
		return unusable(s.dir, err)
	} else if err != nil {
		// The cause's own hint is about a node's disk, so only its text is kept.
		return cmp.Or(ctx.Err(), errors.WithHint(errors.Newf("%s must be recovered in a temporary copy, which failed: %s", s.dir, err.Error()), hint))
	}
	if s.db, err = openBadger(s.copyDir, s.log); errors.Is(err, chain.ErrDamaged) {
		return errors.Wrapf(err, "in a copy of %s", s.dir)
	} else if err != nil {
		return err
	}
	return s.load(nil)
}

func copyFiles(ctx context.Context, from, to string) error {
	files, err := os.ReadDir(from)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, file := range files {
		if !file.IsDir() && file.Name() != lockFile {
			if err := copySparse(ctx, filepath.Join(from, file.Name()), filepath.Join(to, file.Name())); err != nil {
				return err
			}
		}
	}
	return nil
}

// copySparse skips runs of zeros, since the logs of a crashed database are 160 MiB of mostly nothing.
func copySparse(ctx context.Context, from, to string) (err error) {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer func() { err = errors.CombineErrors(err, target.Close()) }()
	const chunkSize = 256 << 10
	chunk, zeros := make([]byte, chunkSize), make([]byte, chunkSize)
	for offset := int64(0); ctx.Err() == nil; {
		size, err := source.Read(chunk)
		if errors.Is(err, io.EOF) {
			return target.Truncate(offset)
		} else if err != nil {
			return err
		}
		if !bytes.Equal(chunk[:size], zeros[:size]) {
			if _, err := target.WriteAt(chunk[:size], offset); err != nil {
				return err
			}
		}
		offset += int64(size)
	}
	return ctx.Err()
}
