package transform

import (
	"encoding/binary"
	"io"

	"github.com/cockroachdb/errors"
)

// ErrLeftover marks the error of [Layout.Cut] for bytes at the end that fill no mask.
// Test for it with the Is of github.com/cockroachdb/errors.
var ErrLeftover = errors.New("bytes are left over after the last mask")

// A Layout says how bytes hold little-endian masks.
type Layout struct {
	// Width is the number of bytes in a mask, 1 to 4.
	Width int
	// Overlap starts a mask at every byte, so that frequencies reflect context.
	Overlap bool
}

// Stride is the number of bytes from the start of one mask to the next.
func (l Layout) Stride() int {
	if l.Overlap {
		return 1
	}
	return l.Width
}

// Cut reads r to its end in constant memory and passes its masks to visit, a
// batch at a time. Visit may change a batch, but must not keep it. An error from visit
// ends the reading. After the last batch, Cut fails if any bytes are left over.
func (l Layout) Cut(r io.Reader, visit func(masks []uint32) error) error {
	if l.Width < 1 || l.Width > 4 {
		return errors.Newf("width %d is not between 1 and 4", l.Width)
	}
	const batch = 32 << 10
	var (
		buf    = make([]byte, batch+3) // every mask is loaded as 4 bytes
		masks  = make([]uint32, batch)
		keep   = ^uint32(0) >> (32 - 8*l.Width)
		stride = l.Stride()
		held   int
		total  int64
	)
	for {
		n, err := r.Read(buf[held:batch])
		held += n
		total += int64(n)
		if held >= l.Width {
			cut := masks[:(held-l.Width)/stride+1]
			for i := range cut {
				cut[i] = binary.LittleEndian.Uint32(buf[i*stride:]) & keep
			}
			held = copy(buf, buf[len(cut)*stride:held])
			if err := visit(cut); err != nil {
				return err
			}
		}
		if errors.Is(err, io.EOF) {
			return errors.Mark(l.checkLength(total), ErrLeftover)
		}
		if err != nil {
			return errors.WithStack(err)
		}
	}
}

func (l Layout) checkLength(n int64) error {
	switch {
	case n > 0 && n < int64(l.Width):
		return errors.WithHint(errors.Newf("the length, %d, is less than the width, %d", n, l.Width),
			"Use a smaller width.")
	case n%int64(l.Stride()) != 0:
		return errors.WithHint(errors.Newf("the length, %d, is not a multiple of the width, %d", n, l.Width),
			"Use another width, or overlap the masks.")
	}
	return nil
}
