package codecmd

import (
	"image"
	"image/color"
	"image/png"
	"io"
	"math"

	"github.com/agnode/agnode/codec/lattice"
)

// rowsToDraw keeps a drawing small enough for a screen to show each cell.
func rowsToDraw(p *lattice.Picture) int { return min(p.Height(), (1<<18)/p.Shape().Width) }

// drawPNG draws the start of a picture. It cuts a tall picture into pieces and stands
// them side by side, to be read downwards and then across.
func drawPNG(w io.Writer, p *lattice.Picture) error {
	const gap, aspect, idealPixels, leastRows = 1, 1.6, 1400, 48
	rows, pitch := rowsToDraw(p), p.Shape().Width+gap
	pieces := max(1, min(rows/leastRows, int(math.Sqrt(aspect*float64(rows)/float64(pitch)))))
	tall := (rows + pieces - 1) / pieces
	pieces = (rows + tall - 1) / tall
	wide := pieces*pitch + gap
	scale := max(2, min(12, idealPixels/wide))

	const background, zero, one = 0, 1, 2
	palette := color.Palette{background: color.Gray{Y: 0xc8}, zero: color.White, one: color.RGBA{0x10, 0x2a, 0x4c, 0xff}}
	drawing := image.NewPaletted(image.Rect(0, 0, scale*wide, scale*(tall+2*gap)), palette)
	for r := range rows {
		cells, err := p.Row(r)
		if err != nil {
			return err
		}
		for i, cell := range cells {
			left, top := scale*(gap+r/tall*pitch+i), scale*(gap+r%tall)
			for pixel := range scale * scale {
				drawing.SetColorIndex(left+pixel%scale, top+pixel/scale, zero+cell)
			}
		}
	}
	return png.Encode(w, drawing)
}
