package ans

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/cockroachdb/errors"
)

// blockSize is the most bytes that share a table.
const blockSize = 1 << 20

// Options tunes the tabled coder. The zero value is ready to use.
type Options struct {
	// Key seeds the shuffle that assigns the table's states, and the decoder needs the
	// same one. This is no cipher: the byte frequencies are stored in the clear,
	// and nobody has vetted the rest. Do not keep secrets with it.
	Key uint64
	// ForbidOneIn, a power of two from 2 to 4096, gives that share of the states
	// to a symbol that is never coded. After damage, a decoder meets that symbol
	// within about that many bytes, and so locates the damage. It costs
	// −log₂(1 − 1/ForbidOneIn) bits a byte. Zero forbids nothing.
	ForbidOneIn int
}

// A ForbiddenError reports that decoding met the forbidden symbol. It wraps [ErrCorrupt].
type ForbiddenError struct {
	// Offset counts decoded bytes. The damage is probably shortly before it.
	Offset int64
}

func (e *ForbiddenError) Error() string {
	return fmt.Sprintf("the forbidden symbol stands at byte %d: %v", e.Offset, ErrCorrupt)
}

func (e *ForbiddenError) Unwrap() error { return ErrCorrupt }

// Encode returns data in the tabled coder's format.
func Encode(data []byte, o Options) ([]byte, error) {
	var out bytes.Buffer
	w, err := NewWriter(&out, o)
	if err != nil {
		return nil, err
	}
	for block := range slices.Chunk(data, blockSize) {
		w.writeBlock(block)
	}
	err = w.Close()
	return out.Bytes(), err
}

// Decode returns the bytes that encoded holds. It refuses to allocate for more
// than limit of them.
func Decode(encoded []byte, key uint64, limit int) ([]byte, error) {
	source := bytes.NewReader(encoded)
	r := NewReader(source, key)
	var data []byte
	for {
		var err error
		switch data, err = r.appendBlock(data, limit-len(data)); {
		case errors.Is(err, io.EOF) && source.Len() > 0:
			return nil, corrupt("%d bytes follow the end", source.Len())
		case errors.Is(err, io.EOF):
			return data, nil
		case err != nil:
			return nil, err
		}
	}
}

// A Writer codes a stream of any length with the tabled coder, in constant memory.
type Writer struct {
	w            io.Writer
	options      Options
	table        encodingTable
	pending, buf []byte
	err          error
}

var errClosed = errors.New("the ANS writer is closed")

// NewWriter returns a Writer that writes to w.
func NewWriter(w io.Writer, o Options) (*Writer, error) {
	if n := o.ForbidOneIn; n < 0 || n == 1 || n > 4096 || n&(n-1) != 0 {
		return nil, errors.WithHint(errors.Newf("cannot forbid one state in %d", n), "Use 0, or a power of two from 2 to 4096.")
	}
	return &Writer{w: w, options: o}, nil
}

// Write takes more bytes. They are coded a mebibyte at a time.
func (w *Writer) Write(p []byte) (int, error) {
	taken := 0
	for taken < len(p) && w.err == nil {
		n := min(len(p)-taken, blockSize-len(w.pending))
		w.pending = append(w.pending, p[taken:taken+n]...)
		if taken += n; len(w.pending) == blockSize {
			w.writeBlock(w.pending)
			w.pending = w.pending[:0]
		}
	}
	return taken, w.err
}

// Close codes what is left and ends the stream. It does not close the underlying writer.
func (w *Writer) Close() error {
	if errors.Is(w.err, errClosed) {
		return nil
	}
	if len(w.pending) > 0 {
		w.writeBlock(w.pending)
	}
	if w.emit([]byte{0}); w.err != nil {
		return w.err
	}
	w.err = errClosed
	return nil
}

func (w *Writer) writeBlock(block []byte) {
	s := chooseShares(block, w.options.ForbidOneIn)
	w.table.build(&s, w.options.Key)
	w.buf = resize(w.buf, 2*len(block)+2*slack)
	table, stream := s.appendTo(nil), w.table.encode(w.buf, block)
	header := binary.AppendUvarint(nil, uint64(len(block)))
	header = binary.AppendUvarint(header, uint64(len(table)+len(stream)))
	w.emit(append(header, table...))
	w.emit(stream)
}

func (w *Writer) emit(p []byte) {
	if w.err == nil {
		_, err := w.w.Write(p)
		w.err = errors.WithStack(err)
	}
}

// A Reader decodes what a [Writer] wrote, in constant memory. It yields no byte
// of a block that fails its checks.
type Reader struct {
	r                   byteReader
	key                 uint64
	table               decodingTable
	body, block, unread []byte
	offset              int64 // of the next block, in decoded bytes
	err                 error
}

type byteReader interface {
	io.Reader
	io.ByteReader
}

// NewReader returns a Reader that reads from r. Unless r is an [io.ByteReader],
// it may read past the end of the stream.
func NewReader(r io.Reader, key uint64) *Reader {
	source, ok := r.(byteReader)
	if !ok {
		source = bufio.NewReader(r)
	}
	return &Reader{r: source, key: key}
}

func (r *Reader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 && r.err == nil {
		r.block, r.err = r.appendBlock(r.block[:0], blockSize)
		r.unread = r.block
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, r.err
}

// appendBlock decodes one block of at most limit bytes, or returns io.EOF.
func (r *Reader) appendBlock(dst []byte, limit int) ([]byte, error) {
	n, err := r.readLength(blockSize)
	switch {
	case err != nil:
		return dst, err
	case n == 0:
		return dst, io.EOF
	case n > limit:
		return dst, errors.Wrapf(ErrLimit, "%d bytes or more", r.offset+int64(n))
	}
	const mostTableBytes = 1024
	size, err := r.readLength(2*n + mostTableBytes)
	if err != nil {
		return dst, err
	}
	r.body = resize(r.body, size+slack)
	if _, err := io.ReadFull(r.r, r.body[:size]); err != nil {
		return dst, readError(err)
	}
	s, tableSize, err := readShares(r.body[:size])
	if err != nil {
		return dst, err
	}
	r.table.build(&s, r.key)
	grown := slices.Grow(dst, n)[:len(dst)+n]
	if err := r.table.decode(grown[len(dst):], r.body[tableSize:], r.offset); err != nil {
		return dst, err
	}
	r.offset += int64(n)
	return grown, nil
}

// readLength reads a uvarint. No length in the format takes more than 4 bytes.
func (r *Reader) readLength(most int) (int, error) {
	for n, shift := 0, 0; shift < 28; shift += 7 {
		b, err := r.r.ReadByte()
		if err != nil {
			return 0, readError(err)
		}
		if n |= int(b&0x7f) << shift; b < 0x80 && n <= most {
			return n, nil
		} else if b < 0x80 {
			break
		}
	}
	return 0, corrupt("a length is out of range")
}

// resize returns n bytes of any content, reusing buf if it can.
func resize(buf []byte, n int) []byte { return slices.Grow(buf[:0], n)[:n] }
