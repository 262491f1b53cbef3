package codec

import (
	"bytes"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/internal/lanes"
)

// A Batch encodes and verifies many byte lists (Z = 256) of one length, exactly.
// It runs on the kernel in use, and allocates nothing once its buffers have grown.
// It uses the general coder instead for the rare list that the kernel cannot
// decide, and for lengths that suit that coder better, which are all above 16,384.
// It is not safe for concurrent use.
type Batch struct {
	q       int
	kernel  *lanes.Kernel
	encoder *lanes.Encoder
	decoder *lanes.Decoder
	again   [][]byte // the re-encodings of one pass
}

// NewBatch returns a Batch for lists of q bytes.
func NewBatch(q int) (*Batch, error) {
	if q < 1 {
		return nil, errors.Newf("a list holds at least one mask, not %d", q)
	}
	return &Batch{q: q}, nil
}

// Lanes returns how many lists make one full pass.
func (b *Batch) Lanes() int {
	if k := kernelInUse(); b.q <= k.LongestTogether {
		return k.Lanes()
	}
	return 1
}

// followKernel switches to the kernel in use, whose buffers are allocated when first needed.
func (b *Batch) followKernel() {
	if k := kernelInUse(); k != b.kernel {
		b.kernel, b.encoder, b.decoder, b.again = k, k.NewEncoder(b.q), k.NewDecoder(b.q), make([][]byte, k.Lanes())
	}
}

// Encode sets codes[i] to the zero-padded canonical code of lists[i], reusing
// its memory. It takes any number of lists, each of the Batch's length.
func (b *Batch) Encode(codes, lists [][]byte) {
	b.followKernel()
	b.encode(codes, lists)
}

func (b *Batch) encode(codes, lists [][]byte) {
	fast := b.q <= b.kernel.LongestAlone || b.q <= b.kernel.LongestTogether && len(lists) > 1
	if fast {
		b.encoder.Encode(codes, lists)
	}
	for i, list := range lists {
		if !fast || len(codes[i]) == 0 {
			codes[i] = appendByteCode(codes[i][:0], list[:b.q])
		}
	}
}

// Verify fills lists[i], which has the Batch's length, from codes[i] and
// checks that it encodes back to the same bytes. On refusal it returns the
// first bad index and why.
func (b *Batch) Verify(lists, codes [][]byte) (bad int, err error) {
	b.followKernel()
	for i, code := range codes {
		if b.q <= b.kernel.LongestAlone {
			lane := i % len(b.again)
			if lane == 0 {
				end := min(i+len(b.again), len(codes))
				b.decoder.Decode(lists[i:end], codes[i:end])
				b.encode(b.again, lists[i:end])
			}
			if bytes.Equal(b.again[lane], code) {
				continue
			}
		}
		// Only the general coder refuses, so the reason is the same on every kernel.
		if err := verifyByteCode(lists[i][:b.q], code); err != nil {
			return i, err
		}
	}
	return 0, nil
}
