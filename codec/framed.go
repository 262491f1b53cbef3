package codec

import (
	"slices"
	"sync"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/logplex"
	"github.com/agnode/agnode/codec/parallel"
)

// FrameSize is the number of bytes in every frame but the last, which has fewer.
const FrameSize = 4096

const (
	// maxFrameHeader holds two logplexes of 13-bit numbers, 21 bits each.
	maxFrameHeader = 6
	// maxFrameGrowth bounds how many bytes longer than its frame a code is:
	// K/T is at most 256^Q times (Q+255 choose 255), which is below 2^1396, and
	// a code is less than 2 bits longer than log2(K/T).
	maxFrameGrowth = 175
	// framesPerTask fills the lanes of every kernel.
	framesPerTask = 8
)

// MaxFramedSize returns an upper bound of the length of EncodeFramed for n bytes.
func MaxFramedSize(n int) int {
	return n + (n/FrameSize+1)*(maxFrameHeader+maxFrameGrowth)
}

// EncodeFramed returns the one valid encoding of data in the framed format.
// It uses all cores.
func EncodeFramed(data []byte) []byte {
	whole := len(data) - len(data)%FrameSize
	encoded := appendFullFrames(nil, data[:whole])
	return appendLastFrame(encoded, data[whole:])
}

// appendFullFrames encodes data, whose length is a multiple of FrameSize.
func appendFullFrames(dst, data []byte) []byte {
	lists := slices.Collect(slices.Chunk(data, FrameSize))
	codes := make([][]byte, len(lists))
	_, _ = shareFrames(len(lists), func(batch *Batch, lo, hi int) (int, error) {
		batch.Encode(codes[lo:hi], lists[lo:hi])
		return hi, nil
	})
	size := 0
	for _, code := range codes {
		size += maxFrameHeader + len(code)
	}
	dst = slices.Grow(dst, size)
	for _, code := range codes {
		dst = appendFrame(dst, FrameSize, code)
	}
	return dst
}

func appendLastFrame(dst, list []byte) []byte {
	if len(list) == 0 {
		return appendFrame(dst, 0, nil)
	}
	batch, codes := Batch{q: len(list)}, [][]byte{nil}
	batch.Encode(codes, [][]byte{list})
	return appendFrame(dst, len(list), codes[0])
}

func appendFrame(dst []byte, q int, code []byte) []byte {
	dst, at := logplex.Append(dst, 8*len(dst), uint64(q))
	if q > 0 {
		dst, _ = logplex.Append(dst, at, uint64(len(code)))
	}
	return append(dst, code...)
}

// DecodeFramed returns the bytes that encoded holds, and refuses anything but
// the output of EncodeFramed. It verifies by decode-reencode, on all cores.
// Frame headers that declare more than limit bytes in all are refused before
// any decoding or allocation.
func DecodeFramed(encoded []byte, limit int) ([]byte, error) {
	size, at := 0, framePlace{}
	for last := false; !last; {
		f, err := readFrame(encoded[at.offset:])
		if err != nil {
			return nil, at.refuse(err)
		}
		if size += f.q; size > limit {
			return nil, errors.Wrapf(ErrLimit, "the frames hold more than %d bytes", limit)
		}
		at, last = at.after(f), f.q < FrameSize
	}
	if at.offset < int64(len(encoded)) {
		return nil, at.refuseTrailing()
	}
	frames, _ := readFrames(encoded, int(at.index)) // They were all read above.
	data := make([]byte, size)
	if _, err := verifyFrames(data, frames, framePlace{}); err != nil {
		return nil, err
	}
	return data, nil
}

// A framePlace says where a frame starts.
type framePlace struct{ index, offset int64 }

func (p framePlace) after(frames ...frame) framePlace {
	for _, f := range frames {
		p = framePlace{p.index + 1, p.offset + int64(f.size)}
	}
	return p
}

func (p framePlace) refuse(err error) error {
	return errors.Wrapf(err, "frame %d, at byte %d", p.index, p.offset)
}

func (p framePlace) refuseTrailing() error {
	return errors.Wrapf(ErrTrailing, "the last frame ends before byte %d", p.offset)
}

// A frame is a parsed, but not yet verified, frame.
type frame struct {
	q    int
	code []byte
	size int // of the header and the code
}

// readFrame parses the frame that src starts with.
func readFrame(src []byte) (frame, error) {
	q, at, err := readNumber(src, 0)
	if err != nil {
		return frame{}, err
	}
	if q > FrameSize {
		return frame{}, errors.Wrapf(ErrLimit, "it declares %d bytes, and a frame holds at most %d", q, FrameSize)
	}
	var length uint64
	if q > 0 {
		if length, at, err = readNumber(src, at); err != nil {
			return frame{}, err
		}
	}
	if err := checkPadding(src, at); err != nil {
		return frame{}, errors.Wrap(err, "in the header")
	}
	if length > q+maxFrameGrowth {
		return frame{}, errors.Wrapf(ErrLimit, "it declares a code of %d bytes, longer than any code of %d masks", length, q)
	}
	start := (at + 7) / 8
	end := start + int(length)
	if end > len(src) {
		return frame{}, errors.Wrapf(ErrTruncated, "its code has %d of %d bytes", len(src)-start, length)
	}
	return frame{q: int(q), code: src[start:end], size: end}, nil
}

// readNumber reads a logplex of a header, and refuses in this package's terms.
func readNumber(src []byte, at int) (n uint64, next int, err error) {
	n, next, err = logplex.Read(src, at)
	switch {
	case errors.Is(err, logplex.ErrOverflow):
		return 0, 0, errors.Wrap(ErrLimit, "the header holds a number of more than 64 bits")
	case err != nil:
		return 0, 0, errors.Wrap(ErrTruncated, "in the header")
	}
	return n, next, nil
}

// readFrames parses up to count frames. It stops after the last frame, or
// before one that it refuses.
func readFrames(src []byte, count int) ([]frame, error) {
	frames := make([]frame, 0, count)
	for last := false; !last && len(frames) < count; {
		f, err := readFrame(src)
		if err != nil {
			return frames, err
		}
		frames, src, last = append(frames, f), src[f.size:], f.q < FrameSize
	}
	return frames, nil
}

// verifyFrames decodes frames, the first of which is at start, into data. It
// returns how many bytes come before the first frame that it refuses.
func verifyFrames(data []byte, frames []frame, start framePlace) (size int, err error) {
	lists, codes := make([][]byte, len(frames)), make([][]byte, len(frames))
	for i, f := range frames {
		lists[i], codes[i], size = data[size:size+f.q], f.code, size+f.q
	}
	full := size / FrameSize
	bad, err := shareFrames(full, func(batch *Batch, lo, hi int) (int, error) {
		bad, err := batch.Verify(lists[lo:hi], codes[lo:hi])
		return lo + bad, err
	})
	// The one short frame has no others to share a batch with.
	if err == nil && size%FrameSize != 0 {
		batch := Batch{q: size % FrameSize}
		_, err = batch.Verify(lists[full:full+1], codes[full:full+1])
	}
	if err != nil {
		return bad * FrameSize, start.after(frames[:bad]...).refuse(errors.Wrap(err, "in the code"))
	}
	return size, nil
}

var frameBatches = sync.Pool{New: func() any {
	batch, err := NewBatch(FrameSize)
	if err != nil {
		panic(err) // FrameSize is a valid length.
	}
	return batch
}}

// shareFrames runs a task over n full frames on all cores, and lends each call a
// Batch. It returns the index of the first frame that a task refuses, or n.
func shareFrames(n int, task func(batch *Batch, lo, hi int) (bad int, err error)) (int, error) {
	return parallel.FirstFailure(n, framesPerTask, func(lo, hi int) (int, error) {
		batch := frameBatches.Get().(*Batch)
		defer frameBatches.Put(batch)
		return task(batch, lo, hi)
	})
}
