package entropy

import (
	"io"
	"maps"
	"slices"

	"github.com/cockroachdb/errors"
)

// A Counter builds the frequency table of a stream of masks. Its memory follows
// the number of different masks it has seen. The zero value is ready to use.
type Counter struct {
	dense   []uint64          // the frequencies of masks below its length
	sparse  map[uint32]uint64 // those of all other masks
	largest uint32            // no key of sparse is larger
}

const (
	// alwaysDense is the span that gets an array however few masks occur.
	alwaysDense = 1 << 16
	// Once one in denseShare of the possible masks has occurred, an array replaces
	// the map. It is several times faster and not much larger.
	denseShare = 16
	// readSize is small enough for the bytes to stay in the second-level cache until
	// they are counted.
	readSize = 128 << 10
)

// Add counts masks.
func (c *Counter) Add(masks ...uint32) {
	for _, m := range masks {
		c.increment(m)
	}
}

// AddBytes counts each byte of data as a mask, at several gigabytes a second.
func (c *Counter) AddBytes(data []byte) {
	c.grow(256)
	countBytes((*[256]uint64)(c.dense), data)
}

// ReadFrom counts each byte of r as a mask, and returns how many it read.
func (c *Counter) ReadFrom(r io.Reader) (int64, error) {
	buf := make([]byte, readSize)
	var total int64
	for {
		n, err := r.Read(buf)
		c.AddBytes(buf[:n])
		total += int64(n)
		if errors.Is(err, io.EOF) {
			return total, nil
		}
		if err != nil {
			return total, errors.WithStack(err)
		}
	}
}

// Masks returns the different masks seen, in ascending order.
func (c *Counter) Masks() []uint32 {
	var masks []uint32
	for m, f := range c.dense {
		if f > 0 {
			masks = append(masks, uint32(m))
		}
	}
	return append(masks, slices.Sorted(maps.Keys(c.sparse))...)
}

// Frequencies returns the frequencies that are not zero, in ascending order.
func (c *Counter) Frequencies() []uint64 {
	freqs := slices.AppendSeq(make([]uint64, 0, len(c.sparse)), maps.Values(c.sparse))
	for _, f := range c.dense {
		if f > 0 {
			freqs = append(freqs, f)
		}
	}
	slices.Sort(freqs)
	return freqs
}

// Frequency returns how often mask m has occurred.
func (c *Counter) Frequency(m uint32) uint64 {
	if uint(m) < uint(len(c.dense)) {
		return c.dense[m]
	}
	return c.sparse[m]
}

func (c *Counter) increment(m uint32) {
	if uint(m) < uint(len(c.dense)) {
		c.dense[m]++
		return
	}
	c.incrementSparse(m)
}

func (c *Counter) incrementSparse(m uint32) {
	if c.sparse == nil {
		c.sparse = map[uint32]uint64{}
	}
	c.sparse[m]++
	c.largest = max(c.largest, m)
	if need := uint64(c.largest) + 1; need <= max(alwaysDense, denseShare*uint64(len(c.sparse))) {
		c.grow(need)
	}
}

// decrement requires that m has been counted.
func (c *Counter) decrement(m uint32) {
	switch {
	case uint(m) < uint(len(c.dense)):
		c.dense[m]--
	case c.sparse[m] == 1:
		delete(c.sparse, m)
	default:
		c.sparse[m]--
	}
}

// grow makes the array hold at least the masks below span.
func (c *Counter) grow(span uint64) {
	size := uint64(256)
	for size < span {
		size *= 2
	}
	if size <= uint64(len(c.dense)) {
		return
	}
	dense := make([]uint64, size)
	copy(dense, c.dense)
	for m, f := range c.sparse {
		if uint64(m) < size {
			dense[m] = f
			delete(c.sparse, m)
		}
	}
	c.dense = dense
	if len(c.sparse) == 0 {
		c.sparse = nil
	}
}
