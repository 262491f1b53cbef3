package store

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cockroachdb/errors"
	"github.com/natefinch/atomic"
)

// The format is named in a plain file, so that a directory from a newer build
// is refused before anything in it is opened or changed.
const (
	formatFile    = "FORMAT"
	formatLine    = "agnode store %d\n"
	formatVersion = 1
	badgerDir     = "badger"
)

// FormatVersion returns the version of the data directory that this build writes.
func FormatVersion() int { return formatVersion }

// checkFormat reports whether a directory is marked with this format, and
// refuses one that is marked otherwise. It changes nothing.
func checkFormat(dir string) (marked bool, err error) {
	// Open writes FORMAT before it creates the database. Looking for them in the opposite
	// order means that another process's first start is never mistaken for damage.
	_, noDatabase := os.Stat(filepath.Join(dir, badgerDir))
	path := filepath.Join(dir, formatFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) && noDatabase == nil {
		return false, damaged("%s is missing", path)
	} else if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, unusable(dir, err)
	}
	var version int
	if _, err := fmt.Sscanf(string(text), formatLine, &version); err != nil || version < 1 {
		return false, damaged("%s does not name a format", path)
	}
	if version > formatVersion {
		return false, errors.WithHint(errors.Newf("%s %w: its format is %d, and this build reads format %d", dir, ErrNewerFormat, version, formatVersion),
			"Upgrade agnode. Nothing in the directory was changed.")
	}
	return true, nil
}

// markFormat marks a locked directory as this format's, unless it is marked already.
func markFormat(dir string) error {
	if marked, err := checkFormat(dir); marked || err != nil {
		return err
	}
	path := filepath.Join(dir, formatFile)
	return errors.Wrapf(atomic.WriteFile(path, strings.NewReader(fmt.Sprintf(formatLine, formatVersion))), "writing %s", path)
}
