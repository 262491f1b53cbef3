package codec

import (
	"math/big"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/internal/tree"
	"github.com/agnode/agnode/codec/logplex"
)

// DefaultLimit is the most masks in a file, unless FileOptions says otherwise.
const DefaultLimit = 1 << 24

// A File is what a file in Agnentro File's format holds. The format is
// logplex(Q−1), logplex(Z−1) and the code, packed bit to bit and padded with
// zeros. It has no checksum, and does not record how wide the masks were.
type File struct {
	Masks []uint32
	Span  uint64 // Z
}

// FileOptions bounds and watches the work on a file. The zero value is ready to use.
type FileOptions struct {
	// Limit is the most masks to accept, or 0 for DefaultLimit. A few bytes can
	// declare any number, so it is checked before anything is allocated.
	Limit int
	// Progress, if set, is told now and then how much of a long job is done.
	// Calls may come from any goroutine, but one at a time.
	Progress func(done, total int64)
}

// limit returns the most masks to accept.
func (o FileOptions) limit() int {
	if o.Limit <= 0 {
		return DefaultLimit
	}
	return min(o.Limit, MaxMasks)
}

// EncodeFile returns f in Agnentro File's format.
func EncodeFile(f File, o FileOptions) ([]byte, error) {
	if len(f.Masks) > o.limit() {
		return nil, errors.Wrapf(ErrLimit, "the list has %d masks, and the limit is %d", len(f.Masks), o.limit())
	}
	if err := checkList(f.Masks, f.Span); err != nil {
		return nil, err
	}
	header, at := logplex.Append(nil, 0, uint64(len(f.Masks)-1))
	header, at = logplex.Append(header, at, f.Span-1)
	code := codeOf(tree.Encode(f.Masks, f.Span, o.Progress))
	return Code{header, at}.Concat(code).Bytes, nil
}

// DecodeFile returns what data holds, and refuses anything but the output of
// EncodeFile. A refusal says why, and at which byte.
func DecodeFile(data []byte, o FileOptions) (File, error) {
	f, end, err := decodeFile(data, true, o)
	if err == nil {
		err = checkEnd(data, end)
	}
	if err != nil {
		return File{}, err
	}
	return f, nil
}

// DecodeFirstFile is DecodeFile for files laid end to end: it also returns the
// bytes after the first.
func DecodeFirstFile(data []byte, o FileOptions) (f File, rest []byte, err error) {
	f, end, err := decodeFile(data, false, o)
	if err == nil {
		err = checkPadding(data, end)
	}
	if err != nil {
		return File{}, nil, err
	}
	return f, data[(end+7)/8:], nil
}

// RecoverFile is Recover for a file that has lost its end. It returns the masks
// that are certain, and how many the whole file held.
func RecoverFile(cut []byte, o FileOptions) (f File, declared int, err error) {
	q, z, at, err := readFileHeader(cut, o.limit())
	if err != nil {
		return File{}, 0, err
	}
	return File{certainMasks(cut, at, q, z, o.Progress), z}, q, nil
}

func decodeFile(data []byte, alone bool, o FileOptions) (f File, end int, err error) {
	q, z, at, err := readFileHeader(data, o.limit())
	if err != nil {
		return File{}, 0, err
	}
	masks, end, err := decodeCanonical(data, at, q, z, alone, o.Progress)
	return File{masks, z}, end, err
}

// readFileHeader returns the declared Q and Z, and the bit where the code starts.
func readFileHeader(data []byte, limit int) (q int, z uint64, at int, err error) {
	lastIndex, at, err := readNumber(data, 0)
	if err != nil {
		return 0, 0, 0, err
	}
	topMask, at, err := readNumber(data, at)
	switch {
	case err != nil:
		return 0, 0, 0, err
	case topMask == 0:
		return 0, 0, 0, errors.Wrap(ErrNotCanonical, "the header declares a span of 1, and the least is 2")
	case topMask >= MaxSpan:
		return 0, 0, 0, errors.Wrapf(ErrLimit, "the header declares masks up to %d, which is more than 32 bits", topMask)
	case lastIndex >= uint64(limit):
		// Q itself may not fit 64 bits.
		count := new(big.Int).SetUint64(lastIndex)
		return 0, 0, 0, errors.Wrapf(ErrLimit, "the header declares %s masks, and the limit is %d", count.Add(count, big.NewInt(1)), limit)
	}
	return int(lastIndex) + 1, topMask + 1, at, nil
}
