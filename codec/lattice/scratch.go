package lattice

import (
	"bytes"
	"io"
	"slices"

	"github.com/cockroachdb/errors"
)

// bufferSize is how many bytes are read from or written to a Scratch at a time.
const bufferSize = 32 << 10

// memory is a Scratch that needs no file.
type memory []byte

func (m *memory) ReadAt(p []byte, at int64) (int, error) { return bytes.NewReader(*m).ReadAt(p, at) }

func (m *memory) WriteAt(p []byte, at int64) (int, error) {
	if missing := int(at) + len(p) - len(*m); missing > 0 {
		*m = append(*m, make([]byte, missing)...)
	}
	return copy((*m)[at:], p), nil
}

// readAt fills p. It ignores the io.EOF that ReadAt may return with a full read.
func readAt(r io.ReaderAt, p []byte, at int64) error {
	if n, err := r.ReadAt(p, at); n < len(p) {
		return errors.Newf("cannot read the scratch space back: %v", err)
	}
	return nil
}

// A backwardReader yields the bytes from start up to end, last byte first.
type backwardReader struct {
	r          io.ReaderAt
	start, end int64
}

func (b *backwardReader) Read(p []byte) (int, error) {
	if b.end == b.start {
		return 0, io.EOF
	}
	p = p[:min(int64(len(p)), b.end-b.start)]
	b.end -= int64(len(p))
	if err := readAt(b.r, p, b.end); err != nil {
		return 0, err
	}
	slices.Reverse(p)
	return len(p), nil
}

var errDiffers = errors.New("the bytes differ")

// A comparer is a writer that fails with errDiffers unless it is given what want yields.
type comparer struct {
	want io.Reader
	next []byte
}

func (c *comparer) Write(p []byte) (int, error) {
	c.next = slices.Grow(c.next[:0], len(p))[:len(p)]
	n, err := io.ReadFull(c.want, c.next)
	switch {
	case err != nil && !errors.IsAny(err, io.EOF, io.ErrUnexpectedEOF):
		return 0, err
	case !bytes.Equal(p, c.next[:n]):
		return 0, errDiffers
	}
	return n, nil
}
