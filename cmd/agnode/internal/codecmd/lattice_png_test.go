package codecmd

import (
	"bytes"
	"image/png"
	"strings"
	"testing"

	"github.com/agnode/agnode/codec/lattice"
)

func TestDrawingShowsTheCells(t *testing.T) {
	rows := []string{"10000000000000001", "01000000000000100"}
	picture, err := lattice.ReadPBM(strings.NewReader("P1 17 2 "+strings.Join(rows, " ")), nil)
	if err != nil {
		t.Fatal(err)
	}
	var drawing bytes.Buffer
	if err := drawPNG(&drawing, picture); err != nil {
		t.Fatal(err)
	}
	image, err := png.Decode(&drawing)
	if err != nil {
		t.Fatal(err)
	}
	scale := image.Bounds().Dx() / (17 + 2) // There is a border of one cell.
	for r, row := range rows {
		for i, digit := range row {
			if red, _, _, _ := image.At(scale*(i+1), scale*(r+1)).RGBA(); red < 0x8000 != (digit == '1') {
				t.Errorf("cell %d of row %d has the wrong colour", i, r)
			}
		}
	}
}
