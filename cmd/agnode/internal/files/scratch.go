package files

import (
	"io"
	"os"

	"github.com/cockroachdb/errors"
)

// Scratch is a temporary file that is created by the first write to it. The zero
// value is ready to use, and Close removes the file.
type Scratch struct{ file *os.File }

// WriteAt implements [io.WriterAt].
func (s *Scratch) WriteAt(p []byte, at int64) (n int, err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "agnode-"); err == nil {
			// Where the system allows this, not even a kill can leave the file behind.
			os.Remove(s.file.Name())
		}
	}
	if err == nil {
		n, err = s.file.WriteAt(p, at)
	}
	return n, errors.WithHint(Error("write", "a temporary file in "+os.TempDir(), err), "Point TMPDIR at a directory with room.")
}

// ReadAt implements [io.ReaderAt].
func (s *Scratch) ReadAt(p []byte, at int64) (int, error) {
	if s.file == nil {
		return 0, io.EOF
	}
	return s.file.ReadAt(p, at)
}

// Close removes the file.
func (s *Scratch) Close() {
	if s.file != nil {
		s.file.Close()
		os.Remove(s.file.Name())
	}
}
