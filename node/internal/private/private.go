// Package private writes secrets to files that only their owner can read.
package private

import (
	"crypto/rand"
	"os"
	"path/filepath"

	"github.com/cockroachdb/errors"
	"github.com/natefinch/atomic"
)

// Create writes a new file and syncs it. If path exists, the error matches fs.ErrExist.
func Create(path string, secret []byte) error {
	file, err := create(path)
	if err != nil {
		return err
	}
	if _, err = file.Write(secret); err == nil {
		err = file.Sync()
	}
	if err = errors.CombineErrors(err, file.Close()); err != nil {
		os.Remove(path)
		return err
	}
	syncDir(filepath.Dir(path))
	return nil
}

// Replace writes a file that appears whole or not at all, over any that is there.
func Replace(path string, secret []byte) error {
	temporary := path + "." + rand.Text()
	if err := Create(temporary, secret); err != nil {
		return err
	}
	if err := atomic.ReplaceFile(temporary, path); err != nil {
		os.Remove(temporary)
		return err
	}
	syncDir(filepath.Dir(path))
	return nil
}

// syncDir makes a new file's name survive a power cut. Windows and some file
// systems cannot sync a directory, and then there is nothing more to try.
func syncDir(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync()
		dir.Close()
	}
}
