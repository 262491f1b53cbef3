package ans

import (
	"io"
	"slices"

	"github.com/cockroachdb/errors"
)

// A Probability is the chance that a bit is 1, in 65,536ths. Zero counts as 1,
// so that either bit can always be coded.
type Probability uint16

const certain = 1 << 16

func (p Probability) ones() uint64 { return max(1, uint64(p)) }

// Share returns the chance of bit, in 65,536ths.
func (p Probability) Share(bit bool) uint64 {
	if bit {
		return p.ones()
	}
	return certain - p.ones()
}

// Push is the paper's coding function C. It codes bit in the state x, and returns
// the new state, which is about x divided by the bit's probability. Both states must
// be below 2^47.
func (p Probability) Push(x uint64, bit bool) uint64 { return push(x, bit, p.ones(), certain) }

// Pop is the paper's decoding function D, the inverse of Push.
func (p Probability) Pop(x uint64) (rest uint64, bit bool) { return pop(x, p.ones(), certain) }

// push and pop work with q = ones/all.
func push(x uint64, bit bool, ones, all uint64) uint64 {
	if bit {
		return x * all / ones // ⌊x/q⌋
	}
	return ((x+1)*all - 1) / (all - ones) // ⌈(x+1)/(1−q)⌉ − 1
}

func pop(x, ones, all uint64) (uint64, bool) {
	below := (x*ones + all - 1) / all // ⌈xq⌉, the number of states below x that a 1 owns
	if (x+1)*ones > below*all {
		return below, true
	}
	return x - below, false
}

const (
	// The state stays in [lowState, 256·lowState). Streaming needs lowState·q
	// to be whole, which it is for every Probability.
	lowState = 1 << 24
	// segmentBits is how many bits are buffered, so that they can be coded from the
	// last to the first.
	segmentBits = 1 << 20
)

// A BinaryEncoder writes bits at a cost of −log₂ of their probabilities, and up
// to 4 bytes more for each 2^20 of them. The stream does not record how many
// bits it holds.
type BinaryEncoder struct {
	w       io.Writer
	pending []event
	out     []byte
	err     error
}

type event struct {
	p   Probability
	bit bool
}

// NewBinaryEncoder returns an encoder that writes to w.
func NewBinaryEncoder(w io.Writer) *BinaryEncoder { return &BinaryEncoder{w: w} }

// Encode adds a bit. The decoder must be given the same p for it.
func (e *BinaryEncoder) Encode(bit bool, p Probability) {
	if e.pending = append(e.pending, event{p, bit}); len(e.pending) == segmentBits {
		e.flush()
	}
}

// Close ends the stream, and returns the first error in writing it.
func (e *BinaryEncoder) Close() error {
	e.flush()
	return e.err
}

func (e *BinaryEncoder) flush() {
	pending := e.pending
	if e.pending = pending[:0]; len(pending) == 0 || e.err != nil {
		return
	}
	x, out := uint64(lowState), e.out[:0]
	for _, ev := range slices.Backward(pending) {
		for limit := ev.p.Share(ev.bit) * (256 * lowState / certain); x >= limit; x >>= 8 {
			out = append(out, byte(x))
		}
		x = ev.p.Push(x, ev.bit)
	}
	e.out = append(out, byte(x), byte(x>>8), byte(x>>16), byte(x>>24))
	slices.Reverse(e.out)
	_, err := e.w.Write(e.out)
	e.err = errors.WithStack(err)
}

// A BinaryDecoder reads what a [BinaryEncoder] wrote, and never reads past its end.
type BinaryDecoder struct {
	r    io.ByteReader
	x    uint64
	left int // bits until the next segment
	err  error
}

// NewBinaryDecoder returns a decoder that reads from r.
func NewBinaryDecoder(r io.ByteReader) *BinaryDecoder { return &BinaryDecoder{r: r, x: lowState} }

// Decode returns the next bit. After a failure the bits are meaningless, so check Err.
func (d *BinaryDecoder) Decode(p Probability) (bit bool) {
	if d.left == 0 {
		d.startSegment()
	}
	d.left--
	for d.x, bit = p.Pop(d.x); d.x < lowState && d.err == nil; {
		d.shiftIn()
	}
	return bit
}

// Err returns the first failure so far.
func (d *BinaryDecoder) Err() error { return d.err }

// Close checks that the stream ends after the bits decoded, and returns Err.
func (d *BinaryDecoder) Close() error {
	if d.err == nil && d.x != lowState {
		d.err = corrupt("a segment does not end in the starting state")
	}
	return d.err
}

func (d *BinaryDecoder) startSegment() {
	d.left = segmentBits
	if d.Close() != nil {
		return
	}
	d.x = 0
	for i := 0; i < 4 && d.err == nil; i++ {
		d.shiftIn()
	}
	if d.err == nil && d.x < lowState {
		d.err = corrupt("a segment starts out of range")
	}
}

func (d *BinaryDecoder) shiftIn() {
	b, err := d.r.ReadByte()
	if err != nil {
		d.err = readError(err)
	}
	d.x = d.x<<8 | uint64(b)
}
