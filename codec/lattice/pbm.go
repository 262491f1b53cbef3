package lattice

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/cockroachdb/errors"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// A PBM image starts with P1 (plain) or P4 (raw), its width and its height. White
// space separates them, and a comment runs from # to the end of its line. In a plain
// image each cell is then the digit 0 or 1. In a raw image, one white space
// character follows the height, and then the rows, packed eight cells to a byte.

// The header comments that WritePBM writes.
const (
	commentPrefix = "agnode lattice "
	stripComment  = commentPrefix + "cyclic=%t crc32=%08x"
	planeComment  = commentPrefix + "plane version=%d"
	planeVersion  = 1
)

// PlaneVersion returns the version of the plane format that this package writes.
func PlaneVersion() int { return planeVersion }

// maxStripRows bounds a strip that is read, because it is held in memory. It is
// more than 16 MiB of data needs at any width.
const maxStripRows = 1 << 28

// WritePBM writes the picture as a raw PBM image, in which black is 1.
func (p *Picture) WritePBM(w io.Writer) error {
	comment := fmt.Sprintf(planeComment, planeVersion)
	if p.strip != nil {
		comment = fmt.Sprintf(stripComment, p.shape.Cyclic, p.checksum)
	}
	header := fmt.Sprintf("P4\n# %s\n%d %d\n", comment, p.shape.Width, p.height)
	_, err := io.Copy(w, io.MultiReader(strings.NewReader(header), p.raster()))
	return errors.WithStack(err)
}

// A CellError reports the first cell of a picture that breaks the constraint. It
// wraps [ErrInvalid].
type CellError struct {
	// Row and Column count from 0, starting at the top left.
	Row, Column int

	neighbour string
}

func (e *CellError) Error() string {
	return fmt.Sprintf("the cell at row %d, column %d (counting from 0) breaks the constraint: it and %s are both 1",
		e.Row, e.Column, e.neighbour)
}

func (e *CellError) Unwrap() error { return ErrInvalid }

// ReadPBM reads a plain or raw PBM image to its end, and checks that it obeys the
// constraint. It uses scratch as [EncodePicture] does.
//
// The image may have been saved again by another program. If that program dropped
// the comment, a plane is still read, but a strip is refused.
func ReadPBM(r io.Reader, scratch Scratch) (*Picture, error) {
	source := &errorKeeper{r: r}
	// A text editor may have added a byte-order mark to a plain image, or saved it as UTF-16.
	image := &pbmReader{Reader: bufio.NewReaderSize(transform.NewReader(source, unicode.BOMOverride(transform.Nop)), bufferSize)}
	p, err := image.readPicture(scratch)
	switch {
	case source.err != nil:
		return nil, errors.WithStack(source.err)
	case err != nil && image.crlf && !image.plain:
		return nil, errors.WithHint(err, "The header has Windows line endings, so the image was probably copied as text. Copy it as binary.")
	}
	return p, err
}

// An errorKeeper remembers why a read failed, so that the parser can treat every
// failure as the end of the input.
type errorKeeper struct {
	r   io.Reader
	err error
}

func (k *errorKeeper) Read(p []byte) (int, error) {
	n, err := k.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		k.err = err
	}
	return n, err
}

type pbmReader struct {
	*bufio.Reader
	plain   bool
	crlf    bool   // the first line ends in CR LF
	comment string // the last comment that starts with commentPrefix
}

func (r *pbmReader) readPicture(scratch Scratch) (*Picture, error) {
	width, height, err := r.readHeader()
	if err != nil {
		return nil, err
	}
	shape, checksum, err := r.parseComment(width)
	if err != nil {
		return nil, err
	}
	if shape.IsStrip() && height > maxStripRows {
		return nil, errors.Wrapf(ErrInvalid, "the header declares %d rows, but a strip has at most %d", height, maxStripRows)
	}
	p, err := newPicture(shape, scratch)
	if err != nil {
		return nil, errors.Wrapf(ErrInvalid, "%v", err)
	}
	p.height, p.checksum = height, checksum
	hasComment := r.comment != ""
	if err := r.readRaster(p); err != nil {
		return nil, err
	}
	if shape.IsStrip() && !hasComment {
		return nil, errors.WithHintf(
			errors.Wrap(ErrInvalid, `the header's "# agnode lattice" comment was lost, and with it the checksum and whether the strip is cyclic`),
			"Many programs drop comments when they save an image. Use the original, or copy its second line back. A picture more than %d cells wide does not need its comment.", MaxWidth)
	}
	return p, nil
}

func (r *pbmReader) readHeader() (width, height int, err error) {
	start, _ := r.Peek(4) // a shorter input matches nothing below
	magic := string(start[:min(2, len(start))])
	switch magic {
	case "P1", "P4":
	case "":
		return 0, 0, errors.Wrap(ErrInvalid, "it is empty")
	case "P2", "P3", "P5", "P6", "P7":
		return 0, 0, errors.WithHint(errors.Wrapf(ErrInvalid, "the image is a PGM, PPM or PAM (%s), not a black-and-white PBM", magic),
			"Convert it back, for example with `ppmtopgm | pgmtopbm -threshold`.")
	case "\x89P":
		return 0, 0, errors.WithHint(errors.Wrap(ErrInvalid, "the image is a PNG, not a PBM"),
			"If it was converted from a PBM, convert it back, for example with `pngtopnm`.")
	default:
		return 0, 0, errors.Wrap(ErrInvalid, "it is not a PBM image, which starts with P1 or P4")
	}
	r.plain, r.crlf = magic == "P1", bytes.HasSuffix(start, []byte("\r\n"))
	_, _ = r.Discard(len(magic)) // Peek has buffered them
	if width, err = r.readNumber("width"); err != nil {
		return 0, 0, err
	}
	if height, err = r.readNumber("height"); err != nil {
		return 0, 0, err
	}
	// The byte after a CR may be a row's first, unless the header's lines end in CR LF.
	if next, _ := r.Peek(2); r.crlf && string(next) == "\r\n" {
		_, _ = r.Discard(1)
	}
	if end, ok := r.next(); !ok || !isSpace(end) {
		return 0, 0, errors.Wrap(ErrInvalid, "no white space follows the height in the PBM header")
	}
	return width, height, nil
}

// readNumber reads a positive decimal number, and leaves the byte after it unread.
func (r *pbmReader) readNumber(name string) (int, error) {
	const mostDigits = 18 // which fit an int
	first, _ := r.nextVisible()
	digits := []byte{first}
	for next, _ := r.Peek(1); len(next) == 1 && next[0] >= '0' && next[0] <= '9' && len(digits) <= mostDigits; next, _ = r.Peek(1) {
		digits = append(digits, next[0])
		_, _ = r.Discard(1)
	}
	n, err := strconv.Atoi(string(digits))
	if err != nil || n < 1 || len(digits) > mostDigits {
		return 0, errors.Wrapf(ErrInvalid, "the PBM header has no valid %s", name)
	}
	return n, nil
}

// parseComment returns what the header's comment adds to the width.
func (r *pbmReader) parseComment(width int) (shape Shape, checksum uint32, err error) {
	shape.Width = width
	if r.comment == "" {
		return shape, 0, nil
	}
	var version int
	_, notPlane := fmt.Sscanf(r.comment, planeComment, &version)
	_, notStrip := fmt.Sscanf(r.comment, stripComment, &shape.Cyclic, &checksum)
	switch {
	case notPlane != nil && notStrip != nil:
		err = errors.Wrapf(ErrInvalid, "the header's comment %q is damaged", r.comment)
	case notPlane == nil && version != planeVersion:
		err = errors.WithHint(errors.Wrapf(ErrInvalid, "the picture has format version %d, and this program reads version %d", version, planeVersion),
			"Use a newer agnode.")
	case shape.IsStrip() != (notStrip == nil):
		err = errChanged(fmt.Sprintf("a width of %d does not go with the header's comment %q", width, r.comment))
	}
	return shape, checksum, err
}

// readRaster copies the rows to the picture's scratch space, and checks them.
func (r *pbmReader) readRaster(p *Picture) error {
	raster := bufio.NewWriterSize(io.NewOffsetWriter(p.scratch, 0), bufferSize)
	above, row, packed := newLine(p.shape.Width), newLine(p.shape.Width), make([]byte, p.shape.rowBytes())
	for y := range p.height {
		complete, err := r.readRow(y, row, packed)
		if err != nil {
			return err
		}
		if !complete {
			return errors.WithHint(errors.Wrapf(ErrInvalid, "the image is cut short: it declares %d rows of %d cells, but holds %d", p.height, p.shape.Width, y),
				"Copy the file again.")
		}
		if err := checkRow(y, above.cells(), row.cells(), p.shape.Cyclic); err != nil {
			return errors.WithHint(err, "The picture was edited, scaled or inverted, or was not written by agnode. Use the original.")
		}
		row.pack(packed)
		if _, err := raster.Write(packed); err != nil {
			return errors.WithStack(err)
		}
		above, row = row, above
	}
	if _, more := r.nextVisible(); more {
		return errors.WithHint(errors.Wrapf(ErrInvalid, "more data follows the %d rows that the header declares", p.height),
			"If the file holds several images, split it, for example with `pamsplit`.")
	}
	return errors.WithStack(raster.Flush())
}

// readRow reads row y, with packed as its buffer, and reports whether all of it was there.
func (r *pbmReader) readRow(y int, row line, packed []byte) (complete bool, err error) {
	if !r.plain {
		n, _ := io.ReadFull(r, packed) // the errorKeeper has any error
		row.unpack(packed)
		return n == len(packed), nil
	}
	for x := range row.cells() {
		digit, ok := r.nextVisible()
		if !ok {
			return false, nil
		}
		if digit != '0' && digit != '1' {
			return false, errors.Wrapf(ErrInvalid, "the cell at row %d, column %d (counting from 0) is %q, not 0 or 1", y, x, []byte{digit})
		}
		row.cells()[x] = digit - '0'
	}
	return true, nil
}

func checkRow(y int, above, row []byte, cyclic bool) error {
	var left byte
	for x, cell := range row {
		switch {
		case cell&left != 0:
			return &CellError{y, x, "the cell to its left"}
		case cell&above[x] != 0:
			return &CellError{y, x, "the cell above it"}
		}
		left = cell
	}
	if cyclic && left&row[0] != 0 {
		return &CellError{y, len(row) - 1, "the first cell of its cyclic row"}
	}
	return nil
}

// next returns the next byte of text. A comment reads as the line ending that closes it.
func (r *pbmReader) next() (b byte, ok bool) {
	const longestKept = 100
	b, err := r.ReadByte()
	if err != nil || b != '#' {
		return b, err == nil
	}
	var text []byte
	for b, err = r.ReadByte(); err == nil && b != '\n' && b != '\r'; b, err = r.ReadByte() {
		if len(text) < longestKept {
			text = append(text, b)
		}
	}
	if comment := strings.TrimSpace(string(text)); strings.HasPrefix(comment, commentPrefix) {
		r.comment = comment
	}
	return b, err == nil
}

// nextVisible skips white space and comments.
func (r *pbmReader) nextVisible() (b byte, ok bool) {
	for {
		if b, ok = r.next(); !ok || !isSpace(b) {
			return b, ok
		}
	}
}

func isSpace(b byte) bool { return b == ' ' || b >= '\t' && b <= '\r' }
