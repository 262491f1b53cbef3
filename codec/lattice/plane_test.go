package lattice

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func TestRowScanVectors(t *testing.T) {
	for data, want := range map[string][]string{
		"":   {"01010101010101010101"},
		"hi": {"10000000000001000010", "00000010101010101001"},
	} {
		var raster bytes.Buffer
		must(encodePlane(&raster, strings.NewReader(data), Shape{Width: 20}))
		var got []string
		for packed := range slices.Chunk(raster.Bytes(), 3) {
			got = append(got, fmt.Sprintf("%08b%08b%04b", packed[0], packed[1], packed[2]>>4))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q gives %v, want %v", data, got, want)
		}
	}
}

// In a long cyclic strip, a pair of rows occurs in proportion to the product of
// their entries in the eigenvector.
func TestPlaneChancesComeFromTheStrip(t *testing.T) {
	const column = 8
	s := must(NewStrip(MaxWidth, true))
	psi := s.weights[MaxWidth]
	var rows []Row
	for r, weight := range psi {
		if weight > 0 {
			rows = append(rows, Row(r))
		}
	}
	var weights [16][2]float64 // by context, then by the cell's value
	for _, above := range rows {
		for _, row := range rows {
			if above&row == 0 && above>>column&1 == 0 && row>>(column-1)&1 == 0 {
				context := row>>(column-2)&1<<3 | above>>(column+1)&1<<2 | above>>(column+2)&1<<1 | above>>(column+3)&1
				weights[context][row>>column&1] += float64(psi[above]) * float64(psi[row])
			}
		}
	}
	for context, w := range weights {
		if want := math.Round(65536 * w[1] / max(1, w[0]+w[1])); float64(planeChances[context]) != want {
			t.Errorf("context %04b has %d, want %v", context, planeChances[context], want)
		}
	}
	free := must(NewStrip(MaxWidth, false)).Capacity()
	checkNear(t, "the capacity of a wide picture", planeEntropy+edgeBits/MaxWidth, free, 1e-9)
}

func pbmOf(tb testing.TB, data []byte, shape Shape) []byte {
	tb.Helper()
	var image bytes.Buffer
	if err := must(EncodePicture(bytes.NewReader(data), shape, nil)).WritePBM(&image); err != nil {
		tb.Fatal(err)
	}
	return image.Bytes()
}

func decodePBM(image []byte) ([]byte, error) {
	p, err := ReadPBM(bytes.NewReader(image), nil)
	if err != nil {
		return nil, err
	}
	var data bytes.Buffer
	err = p.Decode(&data)
	return data.Bytes(), err
}

func TestPicturesRoundTripAtEveryWidth(t *testing.T) {
	for _, width := range []int{1, 2, 9, 17, 18, 23, 24, 25, 63, 64, 65, 1023, 4096, MaxPictureWidth} {
		for _, n := range []int{0, 1, 4, 5, 300} {
			for _, data := range [][]byte{randomBytes(byte(n), n), make([]byte, n), bytes.Repeat([]byte{0xff}, n)} {
				// ReadPBM checks the constraint.
				if got, err := decodePBM(pbmOf(t, data, Shape{Width: width})); err != nil || !bytes.Equal(got, data) {
					t.Fatalf("width %d: %x came back as %x, %v", width, data, got, err)
				}
			}
		}
	}
	for _, shape := range []Shape{{0, false}, {MaxPictureWidth + 1, false}, {MaxWidth + 1, true}} {
		if _, err := EncodePicture(strings.NewReader(""), shape, nil); err == nil {
			t.Errorf("accepted %+v", shape)
		}
	}
}

func TestPlaneIsNearlyFull(t *testing.T) {
	const size = 400_000
	text := bytes.Repeat([]byte("No two neighbouring cells are both 1. "), size/38)
	for name, data := range map[string][]byte{"random bytes": randomBytes(1, size), "text": text, "zeros": make([]byte, size)} {
		p := must(EncodePicture(bytes.NewReader(data), Shape{Width: 1024}, nil))
		checkNear(t, "the bits per cell of "+name, 8*float64(len(data))/float64(1024*p.Height()), 0.58796, 0.00016)
	}
}

func TestPlaneNeedsLittleMemory(t *testing.T) {
	create := func(name string) *os.File {
		file := must(os.Create(filepath.Join(t.TempDir(), name)))
		t.Cleanup(func() { file.Close() })
		return file
	}
	data, scratch, image := randomBytes(2, 600_000), create("scratch"), create("image")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	if err := must(EncodePicture(bytes.NewReader(data), Shape{Width: 1000}, scratch)).WritePBM(image); err != nil {
		t.Fatal(err)
	}
	must(image.Seek(0, io.SeekStart))
	want := bytes.NewReader(data)
	if err := must(ReadPBM(image, scratch)).Decode(&comparer{want: want}); err != nil || want.Len() > 0 {
		t.Fatalf("%d bytes are missing: %v", want.Len(), err)
	}
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > uint64(len(data)) {
		t.Errorf("a round trip of %d bytes allocated %d", len(data), allocated)
	}
}

func TestReadErrorsAreNotCalledDamage(t *testing.T) {
	failure := errors.New("the disk failed")
	failing := func(start []byte) io.Reader { return io.MultiReader(bytes.NewReader(start), iotest.ErrReader(failure)) }
	for _, width := range []int{8, 100} {
		if _, err := EncodePicture(failing([]byte("start")), Shape{Width: width}, nil); !errors.Is(err, failure) {
			t.Errorf("encoding at width %d gave %v", width, err)
		}
	}
	image := pbmOf(t, []byte("some data"), Shape{Width: 20})
	for n := range len(image) + 1 {
		if _, err := ReadPBM(failing(image[:n]), nil); !errors.Is(err, failure) {
			t.Errorf("a failure after %d bytes gave %v", n, err)
		}
	}
}

func BenchmarkPlane(b *testing.B) {
	data := randomBytes(1, 1<<20)
	for _, width := range []int{64, 1024, 4096} {
		shape := Shape{Width: width}
		image := pbmOf(b, data, shape)
		for _, step := range []struct {
			name string
			run  func()
		}{{"encode", func() { pbmOf(b, data, shape) }}, {"decode", func() { must(decodePBM(image)) }}} {
			b.Run(fmt.Sprintf("%s/width=%d", step.name, width), func(b *testing.B) {
				for b.Loop() {
					step.run()
				}
				b.ReportMetric(8*float64(b.N*len(image))/1e6/b.Elapsed().Seconds(), "Mcells/s")
			})
		}
	}
}
