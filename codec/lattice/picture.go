package lattice

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"hash"
	"hash/crc32"
	"io"
	"math"
	"slices"

	"github.com/cockroachdb/errors"
)

// MaxPictureWidth is the width of the widest [Picture].
const MaxPictureWidth = 1 << 16

// A Shape describes a picture, apart from its height.
//
// A picture whose width is from [MinWidth] to [MaxWidth] is a strip, and is coded
// by [Strip]. Any other picture is a plane, and is coded by the row scan.
type Shape struct {
	Width int
	// Cyclic makes the last cell of a row a neighbour of the first. Only a strip
	// can be cyclic.
	Cyclic bool
}

// IsStrip reports whether a picture of this shape is a strip. A strip and its data
// are held in memory, while a plane of any height needs only a few rows.
func (s Shape) IsStrip() bool { return s.Width >= MinWidth && s.Width <= MaxWidth }

// Check returns an error if no picture can have this shape.
func (s Shape) Check() error {
	switch {
	case s.Width < 1 || s.Width > MaxPictureWidth:
		return errors.Newf("width %d is not between 1 and %d", s.Width, MaxPictureWidth)
	case s.Cyclic && !s.IsStrip():
		return errors.Newf("a cyclic strip has a width of %d to %d, not %d", MinWidth, MaxWidth, s.Width)
	}
	return nil
}

func (s Shape) rowBytes() int { return (s.Width + 7) / 8 }

// Scratch is working space for a plane, such as a temporary file. It is needed
// because PBM gives the height before the rows, and because decoding runs from the
// last row to the first. It grows to at most twice the size of the raw PBM image.
type Scratch interface {
	io.ReaderAt
	io.WriterAt
}

// A Picture is a Hard Square pattern that holds data and a CRC-32 of that data.
//
// A plane holds the checksum in its cells, as four big-endian bytes after the
// data, so it can be decoded from its cells alone. A strip holds the checksum and
// Cyclic in a comment in the PBM header.
type Picture struct {
	shape  Shape
	height int

	strip    *Strip // nil for a plane
	checksum uint32 // of a strip's data

	// scratch starts with the rows, packed as in a raw PBM image. Decode uses the
	// space after them.
	scratch Scratch
}

func newPicture(shape Shape, scratch Scratch) (p *Picture, err error) {
	if err := shape.Check(); err != nil {
		return nil, err
	}
	if scratch == nil || shape.IsStrip() {
		scratch = new(memory)
	}
	p = &Picture{shape: shape, scratch: scratch}
	if shape.IsStrip() {
		p.strip, err = NewStrip(shape.Width, shape.Cyclic)
	}
	return p, err
}

// Shape returns the picture's shape.
func (p *Picture) Shape() Shape { return p.shape }

// Height returns the number of rows.
func (p *Picture) Height() int { return p.height }

// Capacity returns the most bits that a cell can carry, on average, in a tall
// picture of this shape.
func (p *Picture) Capacity() float64 {
	switch {
	case p.strip != nil:
		return p.strip.Capacity()
	case p.shape.Width == 1:
		return math.Log2(math.Phi)
	}
	return planeEntropy + edgeBits/float64(p.shape.Width)
}

// Row returns the cells of row r from left to right, each 0 or 1.
func (p *Picture) Row(r int) ([]byte, error) {
	if r < 0 || r >= p.height {
		return nil, errors.Newf("a picture of %d rows has no row %d", p.height, r)
	}
	row, packed := newLine(p.shape.Width), make([]byte, p.shape.rowBytes())
	if err := readAt(p.scratch, packed, int64(r)*int64(len(packed))); err != nil {
		return nil, err
	}
	row.unpack(packed)
	return row.cells(), nil
}

// raster returns a reader of all the packed rows.
func (p *Picture) raster() *io.SectionReader {
	return io.NewSectionReader(p.scratch, 0, int64(p.height)*int64(p.shape.rowBytes()))
}

// EncodePicture reads data to its end and writes it into a picture. The picture
// uses scratch for as long as it lives. If scratch is nil, it uses memory.
func EncodePicture(data io.Reader, shape Shape, scratch Scratch) (*Picture, error) {
	p, err := newPicture(shape, scratch)
	if err != nil {
		return nil, err
	}
	raster := bufio.NewWriterSize(io.NewOffsetWriter(p.scratch, 0), bufferSize)
	if p.strip != nil {
		err = p.encodeStrip(raster, data)
	} else {
		p.height, err = encodePlane(raster, withChecksum(data), shape)
	}
	if err == nil {
		err = raster.Flush()
	}
	if err != nil {
		return nil, errors.WithStack(err)
	}
	return p, nil
}

// Decode writes the picture's data to w. It verifies all of the data first, and
// writes nothing if the picture is damaged.
func (p *Picture) Decode(w io.Writer) error {
	decode := p.decodePlane
	if p.strip != nil {
		decode = p.decodeStrip
	}
	data, err := decode()
	if err == nil {
		_, err = io.Copy(w, data)
	}
	return errors.WithStack(err)
}

func errChanged(symptom string) error {
	return errors.WithHint(errors.Wrapf(ErrInvalid, "%s, so cells were changed or lost", symptom),
		"Use a copy of the picture that has not been edited, cropped, padded, scaled, flipped or rotated.")
}

func (p *Picture) encodeStrip(raster io.Writer, r io.Reader) error {
	data, err := io.ReadAll(r)
	if err != nil {
		return err
	}
	rows := p.strip.Encode(data)
	p.height, p.checksum = len(rows), crc32.ChecksumIEEE(data)
	row, packed := newLine(p.shape.Width), make([]byte, p.shape.rowBytes())
	for _, bits := range rows {
		for i := range row.cells() {
			row.cells()[i] = byte(bits >> i & 1)
		}
		row.pack(packed)
		if _, err := raster.Write(packed); err != nil {
			return err
		}
	}
	return nil
}

func (p *Picture) decodeStrip() (io.Reader, error) {
	rows, raster := make([]Row, p.height), p.raster()
	row, packed := newLine(p.shape.Width), make([]byte, p.shape.rowBytes())
	for r := range rows {
		if _, err := io.ReadFull(raster, packed); err != nil {
			return nil, err
		}
		row.unpack(packed)
		for i, cell := range row.cells() {
			rows[r] |= Row(cell) << i
		}
	}
	data, err := p.strip.Decode(rows)
	if err != nil || crc32.ChecksumIEEE(data) != p.checksum {
		return nil, errChanged("the checksum does not match")
	}
	return bytes.NewReader(data), nil
}

// encodePlane runs the row scan on data, and writes the packed rows to raster.
func encodePlane(raster io.Writer, data io.Reader, shape Shape) (height int, err error) {
	above, row, packed := newLine(shape.Width), newLine(shape.Width), make([]byte, shape.rowBytes())
	c := newChooser(bufio.NewReaderSize(data, bufferSize))
	for ; !c.done(); height++ {
		row.fill(above, c)
		row.pack(packed)
		if _, err := raster.Write(packed); err != nil {
			return 0, err
		}
		above, row = row, above
	}
	if !errors.Is(c.err, io.EOF) {
		return 0, c.err
	}
	return height, nil
}

// decodePlane returns a reader of the plane's data, which it has verified.
func (p *Picture) decodePlane() (io.Reader, error) {
	start := p.raster().Size()
	size, err := p.collectPlane(io.NewOffsetWriter(p.scratch, start))
	if err != nil {
		return nil, err
	}
	if size < crc32.Size {
		return nil, errChanged("the checksum is missing")
	}
	// The bytes lie in reverse order, so the checksum comes first and is skipped.
	data := func() io.Reader { return &backwardReader{p.scratch, start + crc32.Size, start + size} }

	// Encoding the data again computes its checksum afresh. So this one comparison
	// finds a wrong checksum, and also extra rows that leave the data unchanged.
	raster := &comparer{want: bufio.NewReaderSize(p.raster(), bufferSize)}
	height, err := encodePlane(raster, withChecksum(data()), p.shape)
	if errors.Is(err, errDiffers) || err == nil && height != p.height {
		return nil, errChanged("the checksum does not match")
	}
	return data(), err
}

// collectPlane undoes encodePlane. It writes the bytes to w in reverse order, and
// returns how many there are.
func (p *Picture) collectPlane(w io.Writer) (size int64, err error) {
	rows := bufio.NewReaderSize(&backwardReader{p.scratch, 0, p.raster().Size()}, bufferSize)
	above, row, packed := newLine(p.shape.Width), newLine(p.shape.Width), make([]byte, p.shape.rowBytes())
	var c collector
	// Each round reads the row above row r. The first round only loads the last
	// row, and the last round uses the zeros above the picture.
	for r := p.height; r >= 0; r-- {
		clear(packed)
		if r > 0 {
			if _, err := io.ReadFull(rows, packed); err != nil {
				return 0, err
			}
			slices.Reverse(packed)
		}
		above.unpack(packed)
		if r < p.height {
			row.collect(above, &c)
		}
		above, row = row, above
		if r == 0 && !c.finish() {
			return 0, errChanged("the cells do not decode")
		}
		if r == 0 || len(c.reversed) >= bufferSize {
			if _, err := w.Write(c.reversed); err != nil {
				return 0, err
			}
			size, c.reversed = size+int64(len(c.reversed)), c.reversed[:0]
		}
	}
	return size, nil
}

// withChecksum returns a reader of data followed by its CRC-32.
func withChecksum(data io.Reader) io.Reader {
	sum := crc32.NewIEEE()
	return io.MultiReader(io.TeeReader(data, sum), &checksumReader{sum: sum})
}

// A checksumReader yields the value that sum has at the time of the first Read.
type checksumReader struct {
	sum   hash.Hash32
	value io.Reader
}

func (c *checksumReader) Read(p []byte) (int, error) {
	if c.value == nil {
		c.value = bytes.NewReader(binary.BigEndian.AppendUint32(nil, c.sum.Sum32()))
	}
	return c.value.Read(p)
}
