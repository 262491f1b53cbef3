package store

import (
	"cmp"

	"github.com/cockroachdb/errors"
)

// reservedSpace is what must be free for the store to write at all. Badger writes
// through memory maps, so on a full disk the process gets a fatal signal instead of
// an error. The reserve covers a commit, and the flush and compaction that it may start.
const reservedSpace = 128 << 20

func (s *Store) checkSpace() error {
	dir := cmp.Or(s.copyDir, s.dir)
	free, err := s.freeSpace(dir)
	if err != nil {
		return errors.Wrapf(err, "reading the free space of %s", dir)
	}
	if free < reservedSpace {
		return errors.WithHint(
			errors.Newf("%w: %s has %d MiB free, and a node needs %d", ErrDiskFull, dir, free>>20, reservedSpace>>20),
			"Free some space and start again. No block was lost.")
	}
	return nil
}
