package lattice

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

const message = "No two neighbours are both 1."

// cellsOf returns the comment and the rows, as digits, of the picture of message.
func cellsOf(tb testing.TB, shape Shape) (comment string, rows []string) {
	image := pbmOf(tb, []byte(message), shape)
	p := must(ReadPBM(bytes.NewReader(image), nil))
	for r := range p.Height() {
		rows = append(rows, digits(must(p.Row(r))))
	}
	return strings.Split(string(image), "\n")[1], rows
}

func plainPBM(comment string, rows []string) string {
	return fmt.Sprintf("P1\n%s\n%d %d\n%s\n", comment, len(rows[0]), len(rows), strings.Join(rows, "\n"))
}

// rawRows packs rows, and fills the last byte of each with the digit padding.
func rawRows(rows []string, padding string) string {
	var raster []byte
	for _, row := range rows {
		for cells := range slices.Chunk([]byte(row+strings.Repeat(padding, -len(row)&7)), 8) {
			var b byte
			for _, digit := range cells {
				b = b<<1 | digit&1
			}
			raster = append(raster, b)
		}
	}
	return string(raster)
}

// The first release wrote these bytes.
func TestStripFormatIsFixed(t *testing.T) {
	const image = "P4\n# agnode lattice cyclic=true crc32=41d3833a\n12 4\n\x40\x40\xaa\x00\x40\x90\xa5\x40"
	if got := pbmOf(t, []byte("hi!"), Shape{12, true}); string(got) != image {
		t.Errorf("wrote %q, want %q", got, image)
	}
	if got, err := decodePBM([]byte(image)); err != nil || string(got) != "hi!" {
		t.Errorf("read %q, %v", got, err)
	}
}

func TestPicturesSavedAgainDecodeTheSame(t *testing.T) {
	for _, shape := range []Shape{{5, false}, {12, true}, {21, false}} {
		comment, rows := cellsOf(t, shape)
		plain, size := plainPBM(comment, rows), fmt.Sprint(shape.Width, " ", len(rows))
		images := map[string]string{
			"plain":            plain,
			"plain, CR LF":     strings.ReplaceAll(plain, "\n", "\r\n"),
			"plain, CR":        strings.ReplaceAll(plain, "\n", "\r"),
			"plain, BOM":       "\ufeff" + plain,
			"plain, UTF-16":    must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)),
			"plain, spaced":    "P1 " + comment + "\n" + size + "\t" + strings.Join(strings.Split(strings.Join(rows, ""), ""), " "),
			"plain, annotated": "P1\n" + comment + "\n" + size + "\n" + strings.Join(rows, " # 11\n") + "# the end",
			"padding set":      "P4\n" + comment + "\n" + size + "\n" + rawRows(rows, "1"),
			"more comments":    "P4\n# Created by an editor\n#" + comment[2:] + "\n" + size + "# last\n" + rawRows(rows, "0"),
			"CR LF header":     "P4\r\n" + comment + "\r\n" + size + "\r\n" + rawRows(rows, "0"),
			"final newline":    "P4\n" + comment + "\n" + size + " " + rawRows(rows, "0") + "\n",
		}
		if !shape.IsStrip() {
			images["plain, no comment"] = plainPBM("", rows)
			images["raw, no comment"] = "P4 " + size + "\n" + rawRows(rows, "0")
		}
		for name, image := range images {
			if got, err := decodePBM([]byte(image)); err != nil || string(got) != message {
				t.Errorf("%+v, %s: got %q, %v", shape, name, got, err)
			}
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	stripNote, strip := cellsOf(t, Shape{Width: 8})
	planeNote, plane := cellsOf(t, Shape{Width: 21})
	flipped := slices.Clone(plane)
	slices.Reverse(flipped)
	for _, c := range []struct{ image, want string }{
		{"", "is empty"},
		{"GIF89a", "not a PBM image"},
		{"\x89PNG\r\n", "is a PNG"},
		{"P5\n1 1\n255\n\x00", "is a PGM"},
		{"P4\n", "no valid width"},
		{"P4\n20 0\n", "no valid height"},
		{"P4\n20 -1\n", "no valid height"},
		{"P4\n20 9999999999999999999999\n", "no valid height"},
		{"P4\n20 1x", "no white space"},
		{"P4\n65537 1\n", "width 65537"},
		{"P4\n16 1099511627776\n", "declares 1099511627776 rows"},
		{"P4\n20 1099511627776\n\x00\x00\x00\x00", "cut short: it declares 1099511627776 rows of 20 cells, but holds 1"},
		{"P1\n3 1\n012", `row 0, column 2 (counting from 0) is "2"`},
		{plainPBM("", strip), "comment was lost"},
		{plainPBM(stripNote[:20], strip), "is damaged"},
		{plainPBM("# agnode lattice cyclic=false crc32=00000000", strip), "checksum does not match"},
		{plainPBM("# agnode lattice plane version=2", plane), "format version 2"},
		{plainPBM(stripNote, plane), "a width of 21 does not go with"},
		{plainPBM(planeNote, strip), "a width of 8 does not go with"},
		{plainPBM("", plane) + plainPBM("", plane), "more data follows"},
		{plainPBM("", plane[1:]), "changed or lost"},
		{plainPBM("", plane[:len(plane)-1]), "changed or lost"},
		{plainPBM("", flipped), "changed or lost"},
		{plainPBM("", append(slices.Clone(plane), strings.Repeat("0", 21))), "changed or lost"},
		{plainPBM("", []string{"01010101010101010101"}), "checksum is missing"},
	} {
		if got, err := decodePBM([]byte(c.image)); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), c.want) || len(got) > 0 {
			t.Errorf("%.40q gave %q and %v, want %q", c.image, got, err, c.want)
		}
	}
}

// Even without its comment, a plane never decodes to the wrong data.
func TestEveryChangedCellIsRefused(t *testing.T) {
	_, rows := cellsOf(t, Shape{Width: 21})
	black := func(y, x int) bool { return y >= 0 && y < len(rows) && x >= 0 && x < 21 && rows[y][x] == '1' }
	for y := range rows {
		for x := range rows[y] {
			changed := slices.Clone(rows)
			changed[y] = rows[y][:x] + string(rows[y][x]^1) + rows[y][x+1:]
			_, err := decodePBM([]byte(plainPBM("", changed)))
			var want, got [2]int // the later cell of the first pair of adjacent ones
			switch {
			case black(y-1, x) || black(y, x-1):
				want = [2]int{y, x}
			case black(y, x+1):
				want = [2]int{y, x + 1}
			case black(y+1, x):
				want = [2]int{y + 1, x}
			}
			if cell, ok := errors.AsType[*CellError](err); ok {
				got = [2]int{cell.Row, cell.Column}
			}
			if !errors.Is(err, ErrInvalid) || got != want {
				t.Fatalf("changing row %d, column %d gave %v, want the place %v", y, x, err, want)
			}
		}
	}
	_, err := decodePBM([]byte(plainPBM("# agnode lattice cyclic=true crc32=00000000", []string{"0000", "1001"})))
	if err == nil || !strings.Contains(err.Error(), "row 1, column 3") {
		t.Errorf("ones at both ends of a cyclic row gave %v", err)
	}
}

func FuzzReadPBM(f *testing.F) {
	for _, shape := range []Shape{{1, false}, {5, true}, {21, false}} {
		f.Add(pbmOf(f, []byte(message), shape))
		f.Add([]byte(plainPBM(cellsOf(f, shape))))
	}
	f.Fuzz(func(t *testing.T, image []byte) {
		var data, again bytes.Buffer
		p, err := ReadPBM(bytes.NewReader(image), nil)
		if err == nil {
			err = p.Decode(&data)
		}
		if err != nil {
			if !errors.Is(err, ErrInvalid) {
				t.Fatal(err)
			}
			return
		}
		if p.WritePBM(&again) != nil || !bytes.Equal(again.Bytes(), pbmOf(t, data.Bytes(), p.Shape())) {
			t.Fatalf("accepted cells that are not the picture of %q", &data)
		}
	})
}
