// Package store keeps a chain in a directory, on Badger. It implements
// [chain.Store] with synced writes and a checksum on every record.
package store

import (
	"cmp"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"

	"github.com/cockroachdb/errors"
	"github.com/dgraph-io/badger/v4"
	"github.com/gofrs/flock"

	"github.com/agnode/agnode/chain"
)

const lockFile = "LOCK"

// The reasons why a directory may be refused.
var (
	ErrNoChain      = errors.New("holds no chain")
	ErrInUse        = errors.New("is in use by another process")
	ErrNewerFormat  = errors.New("was written by a newer agnode")
	ErrOtherNetwork = errors.New("belongs to another network")
	ErrDiskFull     = errors.New("the disk is almost full")
)

// Options say which network a directory is for.
type Options struct {
	// Network, if set, is the only one accepted, and starts a new directory.
	Network *chain.Network
	// Default starts a new directory when Network is not set. With neither, the
	// directory must already hold a chain.
	Default *chain.Network
	Logger  *slog.Logger // nil logs nothing
}

// Store is an open directory. It is safe for concurrent use.
type Store struct {
	dir       string
	log       *slog.Logger
	lock      *flock.Flock
	db        *badger.DB
	witness   *os.File // the file COMMITS
	mempool   *os.File // open for appending once it has been rewritten
	network   *chain.Network
	started   bool   // whether this Open created the store
	readOnly  bool   // whether dir must be left unchanged
	copyDir   string // where a read-only store has its copy of the database, if it needed one
	freeSpace func(dir string) (uint64, error)

	committing sync.Mutex
	commits    uint64
	failure    error  // set when a commit fails and may have been written, after which no other may follow
	sides      []byte // as last committed, so that they are rewritten only when they change
}

var _ chain.Store = (*Store)(nil)

// Open locks a directory and opens the chain in it, or starts one.
func Open(dir string, options Options) (_ *Store, err error) {
	fresh := cmp.Or(options.Network, options.Default)
	marked, err := checkFormat(dir)
	if err != nil {
		return nil, err
	} else if !marked && fresh == nil {
		return nil, noChain(dir)
	}
	s := &Store{
		dir:       dir,
		log:       cmp.Or(options.Logger, slog.New(slog.DiscardHandler)),
		lock:      flock.New(filepath.Join(dir, lockFile)),
		freeSpace: freeSpace,
	}
	if err := CheckOwner(dir); errors.Is(err, ErrOtherOwner) && !marked {
		// There is no store to lock anyone out of, and root in a container often gets a user's empty directory.
		s.log.Warn("starting a store in another user's directory", "error", err)
	} else if err != nil {
		return nil, err
	}
	if err := s.acquire(); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	if err := s.checkSpace(); err != nil {
		return nil, err
	}
	if err := markFormat(dir); err != nil {
		return nil, err
	}
	crashed := networkBeforeCrash(dir)
	fresh = cmp.Or(crashed, fresh)
	err = s.openDatabase(fresh)
	if crashed != nil && errors.Is(err, chain.ErrDamaged) {
		if err = s.setAside(err); err == nil {
			err = s.openDatabase(fresh)
		}
	}
	if err != nil {
		return nil, err
	}
	s.started = s.started && crashed == nil // Abandon must not forget the directory's network
	if weakSync {
		if err := s.markUnsynced(s.network); err != nil {
			return nil, err
		}
	}
	if want := options.Network; want != nil && want.ID() != s.network.ID() {
		return nil, errors.WithHint(
			errors.Newf("%s %w: its genesis is %.12s (%s), and the one given is %.12s (%s)", dir, ErrOtherNetwork,
				s.network.ID(), s.network.Genesis().Name, want.ID(), want.Genesis().Name),
			"Use another --dir for this genesis, or give no genesis to reopen the directory's own.")
	}
	return s, nil
}

func (s *Store) openDatabase(fresh *chain.Network) (err error) {
	if s.db, err = openBadger(filepath.Join(s.dir, badgerDir), s.log); err != nil {
		return err
	}
	return s.load(fresh)
}

// load checks that an open database is complete, and reads its network.
func (s *Store) load(fresh *chain.Network) (err error) {
	if err := s.checkCommits(); err != nil {
		return err
	}
	s.network, err = s.recordedNetwork(fresh)
	return err
}

func noChain(dir string) error {
	return errors.WithHint(errors.Newf("%s %w", dir, ErrNoChain),
		"Name a node's data directory. A devnet keeps one for each node: DIR/node0, DIR/node1 and so on.")
}

func unusable(dir string, err error) error {
	hint := "Name a directory that you may write to."
	if errors.Is(err, fs.ErrPermission) {
		hint = "Run this as the directory's owner, or name a directory of your own. If root has left files in yours, `chown -R` gives them back."
	}
	return errors.WithHint(errors.Wrapf(err, "cannot use %s as a data directory", dir), hint)
}

func (s *Store) acquire() error {
	err := os.MkdirAll(s.dir, 0o700)
	locked := false
	if err == nil {
		locked, err = s.lock.TryLock()
	}
	if err != nil {
		return unusable(s.dir, err)
	}
	if !locked {
		return errors.WithHint(errors.Newf("%s %w", s.dir, ErrInUse), "Stop the node that uses it, or choose another --dir.")
	}
	return nil
}

// recordedNetwork returns the directory's network, first recording fresh if it has none.
func (s *Store) recordedNetwork(fresh *chain.Network) (*chain.Network, error) {
	file, err := s.get(genesisRecord.key(nil))
	if err == nil {
		network, err := chain.ParseNetwork(file)
		if err != nil {
			return nil, damaged("its genesis: %v", err)
		}
		return network, nil
	}
	if !errors.Is(err, chain.ErrNotFound) {
		return nil, err
	}
	if fresh == nil {
		return nil, noChain(s.dir)
	}
	s.started = true
	return fresh, s.write([]record{{genesisRecord.key(nil), fresh.Genesis().File()}})
}

// Network returns the network that the directory belongs to.
func (s *Store) Network() *chain.Network { return s.network }

// CollectGarbage frees the space of values that were overwritten. Badger never
// does so by itself; call it every few minutes.
func (s *Store) CollectGarbage() error {
	for {
		if err := s.checkSpace(); err != nil {
			return err
		}
		if err := s.db.RunValueLogGC(0.5); errors.Is(err, badger.ErrNoRewrite) {
			return nil
		} else if err != nil {
			return errors.Wrap(err, "collecting the store's garbage")
		}
	}
}

// Abandon closes the store, and removes it if Open has just started it. It is
// for a first start that fails, which should not tie a directory to a network.
func (s *Store) Abandon() error {
	if err := s.Close(); err != nil || !s.started {
		return err
	}
	for _, name := range []string{commitsFile, mempoolFile, badgerDir, formatFile, lockFile} {
		if err := os.RemoveAll(filepath.Join(s.dir, name)); err != nil {
			return errors.Wrap(err, "removing a store that was never used")
		}
	}
	return nil
}

// Close releases the directory. Nothing may use the store during or after it.
//
// Closing writes a table. When space is short, Close returns [ErrDiskFull] and
// leaves the directory locked: call it again later, or exit, which loses nothing.
func (s *Store) Close() error {
	wasOpen := s.db != nil && !s.db.IsClosed()
	err := s.closeDatabase()
	switch {
	case s.copyDir != "":
		// What was read stands, whether or not the copy closes cleanly and can be removed.
		if err := os.RemoveAll(s.copyDir); err != nil {
			s.log.Warn("cannot remove the temporary copy of the database", "copy", s.copyDir, "error", err)
		}
		err = nil
	case errors.Is(err, ErrDiskFull):
		return err
	case err == nil && wasOpen && s.network != nil && !s.readOnly:
		err = s.markSynced()
	}
	return errors.Wrapf(errors.CombineErrors(err, s.lock.Unlock()), "closing %s", s.dir)
}

func (s *Store) closeDatabase() error {
	if s.db == nil || s.db.IsClosed() {
		return nil
	}
	if writes := !s.db.Opts().ReadOnly; writes {
		if err := s.checkSpace(); errors.Is(err, ErrDiskFull) {
			return err
		}
	}
	err := s.db.Close()
	s.closeMempool()
	if s.witness != nil {
		err = errors.CombineErrors(err, s.witness.Close())
		s.witness = nil
	}
	return err
}
