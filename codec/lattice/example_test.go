package lattice_test

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/agnode/agnode/codec/lattice"
)

func Example() {
	strip, err := lattice.NewStrip(12, false)
	if err != nil {
		log.Fatal(err)
	}
	rows := strip.Encode([]byte("hi!"))
	for _, row := range rows {
		fmt.Printf("%012b\n", row)
	}
	data, err := strip.Decode(rows)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, at up to %.4f bits a cell\n", data, strip.Capacity())
	// Output:
	// 010000010000
	// 000101000000
	// 001000000000
	// 010010101000
	// hi!, at up to 0.5960 bits a cell
}

func ExampleMaxEntropyWalk() {
	// After a 0 comes a 0 or a 1; after a 1, only a 0.
	walk, err := lattice.MaxEntropyWalk(lattice.Graph{{0, 1}, {0}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f bits a step, by %.6f\n", walk.Capacity, walk.Steps)
	// Output: 0.694242 bits a step, by [[0.618034 0.381966] [1.000000]]
}

func ExampleEncodePicture() {
	// A nil Scratch keeps the picture in memory. For large data, pass a temporary file.
	picture, err := lattice.EncodePicture(strings.NewReader("hard squares"), lattice.Shape{Width: 40}, nil)
	if err != nil {
		log.Fatal(err)
	}
	var image bytes.Buffer
	if err := picture.WritePBM(&image); err != nil {
		log.Fatal(err)
	}

	read, err := lattice.ReadPBM(&image, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d rows hold: ", read.Height())
	if err := read.Decode(os.Stdout); err != nil {
		log.Fatal(err)
	}
	// Output: 6 rows hold: hard squares
}

func ExampleRunLength() {
	// There are 1 to 3 zeros before each 1, as on an MFM floppy disk.
	limit, err := lattice.NewRunLength(1, 3)
	if err != nil {
		log.Fatal(err)
	}
	cells := limit.Encode([]byte("hi"))
	data, err := limit.Decode(cells)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d\n%s, at up to %.4f bits a cell\n", cells, data, limit.Capacity())
	// Output:
	// [0 0 1 0 1 0 0 1 0 1 0 0 1 0 1 0 1 0 1 0 0 0 1 0 0 0 1 0 0 1]
	// hi, at up to 0.5515 bits a cell
}
