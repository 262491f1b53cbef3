package codecmd

import (
	"bytes"
	"image/png"
	"testing"

	"github.com/agnode/agnode/codec/lattice"
)

func TestLatticeImagesShowTheCells(t *testing.T) {
	f := latticeFile{width: 9, rows: []lattice.Row{0b1_0000_0001, 0b0_0000_0010}}
	var pbm, picture bytes.Buffer
	if f.writePBM(&pbm) != nil || f.writePNG(&picture) != nil {
		t.Fatal("cannot write")
	}
	if !bytes.HasSuffix(pbm.Bytes(), []byte("\n9 2\n\x80\x80\x40\x00")) {
		t.Errorf("the PBM is %q", &pbm)
	}
	image, err := png.Decode(&picture)
	if err != nil {
		t.Fatal(err)
	}
	scale := image.Bounds().Dx() / (f.width + 2) // a border of one cell
	for r, row := range f.rows {
		for i := range f.width {
			if red, _, _, _ := image.At(scale*(i+1), scale*(r+1)).RGBA(); red < 0x8000 != (row>>i&1 == 1) {
				t.Errorf("cell %d of row %d has the wrong colour", i, r)
			}
		}
	}
}
