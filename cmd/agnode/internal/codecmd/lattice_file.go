package codecmd

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"image/png"
	"io"
	"math"
	"math/bits"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/codec/lattice"
)

// latticeFile is a strip's rows with all that decoding needs. It is stored as a
// binary PBM image, whose comment holds what the pixels cannot.
type latticeFile struct {
	width    int
	cyclic   bool
	checksum uint32 // of the decoded bytes
	rows     []lattice.Row
}

const pbmHeader = "P4\n# agnode lattice cyclic=%t crc32=%08x\n%d %d\n"

func (f *latticeFile) rowBytes() int { return (f.width + 7) / 8 }

func (f *latticeFile) writePBM(w io.Writer) error {
	out := fmt.Appendf(nil, pbmHeader, f.cyclic, f.checksum, f.width, len(f.rows))
	for _, row := range f.rows {
		for i := range f.rowBytes() {
			out = append(out, bits.Reverse8(byte(row>>(8*i)))) // PBM starts from the high bit
		}
	}
	_, err := w.Write(out)
	return err
}

func decodeLatticeFile(pbm []byte) ([]byte, error) {
	var f latticeFile
	var height int
	_, err := fmt.Fscanf(bytes.NewReader(pbm), pbmHeader, &f.cyclic, &f.checksum, &f.width, &height)
	pixels, ok := bytes.CutPrefix(pbm, fmt.Appendf(nil, pbmHeader, f.cyclic, f.checksum, f.width, height))
	if err != nil || !ok {
		return nil, errors.New("it does not start with a lattice's header")
	}
	strip, err := lattice.NewStrip(f.width, f.cyclic)
	if err != nil {
		return nil, err
	}
	if len(pixels)/f.rowBytes() != height || len(pixels)%f.rowBytes() != 0 {
		return nil, errors.Newf("it declares %s of %d cells, but %s follow", show.Count(height, "row"), f.width, show.Count(len(pixels), "byte"))
	}
	f.rows = make([]lattice.Row, height)
	for i, b := range pixels {
		f.rows[i/f.rowBytes()] |= lattice.Row(bits.Reverse8(b)) << (8 * (i % f.rowBytes()))
	}
	data, err := strip.Decode(f.rows)
	if err == nil && crc32.ChecksumIEEE(data) != f.checksum {
		return nil, errors.New("the checksum does not match, so it is damaged")
	}
	return data, err
}

// rowsToDraw keeps the picture to a size at which a screen shows each cell.
func (f *latticeFile) rowsToDraw() int { return min(len(f.rows), (1<<18)/f.width) }

// writePNG cuts the strip into pieces and stands them side by side, to be read
// downwards and then across.
func (f *latticeFile) writePNG(w io.Writer) error {
	const gap, aspect, idealPixels, leastRows = 1, 1.6, 1400, 48
	rows, pitch := f.rows[:f.rowsToDraw()], f.width+gap
	pieces := max(1, min(len(rows)/leastRows, int(math.Sqrt(aspect*float64(len(rows))/float64(pitch)))))
	tall := (len(rows) + pieces - 1) / pieces
	pieces = (len(rows) + tall - 1) / tall
	wide := pieces*pitch + gap
	scale := max(2, min(12, idealPixels/wide))

	const background, zero, one = 0, 1, 2
	palette := color.Palette{background: color.Gray{Y: 0xc8}, zero: color.White, one: color.RGBA{0x10, 0x2a, 0x4c, 0xff}}
	picture := image.NewPaletted(image.Rect(0, 0, scale*wide, scale*(tall+2*gap)), palette)
	for r, row := range rows {
		for i := range f.width {
			left, top := scale*(gap+r/tall*pitch+i), scale*(gap+r%tall)
			for pixel := range scale * scale {
				picture.SetColorIndex(left+pixel%scale, top+pixel/scale, zero+uint8(row>>i&1))
			}
		}
	}
	return png.Encode(w, picture)
}
