package fftcode

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/agnode/agnode/codec"
)

func fill(lists [][]byte, random *rand.ChaCha8) {
	for _, list := range lists {
		_, _ = random.Read(list) // It never fails.
	}
}

func exactCode(t *testing.T, list []byte) []byte {
	masks := make([]uint32, len(list))
	for j, mask := range list {
		masks[j] = uint32(mask)
	}
	code, err := codec.Encode(masks, span)
	if err != nil {
		t.Fatal(err)
	}
	return code.Bytes
}

// compare encodes at least count random lists, and checks each code against the exact coder's.
func compare(t *testing.T, k *Kernel, q, count int) (made, skipped int) {
	t.Helper()
	e, random := k.NewEncoder(q), rand.NewChaCha8([32]byte{byte(q), byte(q >> 8)})
	want := make([][]byte, len(e.Lists))
	for ; made < count; made += len(e.Lists) {
		fill(e.Lists, random)
		for l, list := range e.Lists {
			want[l] = exactCode(t, list)
		}
		for l, code := range e.Encode() {
			if code == nil {
				skipped++
			} else if !bytes.Equal(code, want[l]) {
				t.Fatalf("%s, Q %d: list %d has a wrong code", k.Name, q, made+l)
			}
		}
	}
	return made, skipped
}

func TestCodesMatchTheExactCoder(t *testing.T) {
	// These reach each shape, leaves of odd sizes, and a last block of a few masks.
	counts := map[int]int{MinLength: 400, 17: 400, 75: 200, 512: 100, 513: 100, 1999: 40, 4096: 40, 5001: 8, 10001: 4, MaxLength: 2}
	for _, k := range Kernels() {
		for q, count := range counts {
			if made, skipped := compare(t, k, q, count); skipped > made/20+1 {
				t.Errorf("%s, Q %d: %d of %d lists were skipped", k.Name, q, skipped, made)
			}
		}
	}
}

// A list with unusual counts breaks the table's bounds, in its own lane only.
func TestUnusualListsAreSkipped(t *testing.T) {
	const q = 4096
	for _, k := range Kernels() {
		e := k.NewEncoder(q)
		for name, change := range map[string]func(j int, mask byte) byte{
			"constant":       func(int, byte) byte { return 7 },
			"even counts":    func(j int, _ byte) byte { return byte(j) },
			"half of values": func(_ int, mask byte) byte { return mask / 2 },
			"one long run": func(j int, mask byte) byte {
				if j >= q-200 {
					return 0
				}
				return mask
			},
		} {
			fill(e.Lists, rand.NewChaCha8([32]byte{}))
			var before [][]byte
			for _, code := range e.Encode() {
				before = append(before, bytes.Clone(code))
			}
			for j, mask := range e.Lists[0] {
				e.Lists[0][j] = change(j, mask)
			}
			after := e.Encode()
			if before[0] == nil || after[0] != nil || !slices.EqualFunc(before[1:], after[1:], bytes.Equal) {
				t.Errorf("%s, %s: skipped before: %t, and after: %t", k.Name, name, before[0] == nil, after[0] == nil)
			}
		}
	}
}

func TestEveryLengthHasASoundLayout(t *testing.T) {
	lengths := []int{MinLength}
	for q := MinLength; q < MaxLength/4; q += 1 + q/5 {
		lengths = append(lengths, q)
	}
	for _, s := range shapes { // A shape is stretched most at its greatest length.
		lengths = append(lengths, s.maxMasks)
	}
	for _, q := range lengths {
		table, next := newTable(q), 0
		if table.termDigits > table.points {
			t.Errorf("Q %d: terms of %d digits for %d points", q, table.termDigits, table.points)
		}
		for _, b := range table.blocks {
			for _, l := range b.leaves {
				if l.lo != next || l.hi <= l.lo || l.k.BitLen() > leafBits {
					t.Fatalf("Q %d: a leaf from %d to %d follows mask %d", q, l.lo, l.hi, next)
				}
				next = l.hi
			}
		}
		if next != q {
			t.Errorf("Q %d: the leaves end at %d", q, next)
		}
	}
}

// The coefficients are whole numbers, so their distance from one is their error.
// Each length but the default is the greatest for its size of digit, or nearly so.
func TestRoundingErrorsStayFarBelowAHalf(t *testing.T) {
	for _, k := range Kernels() {
		for _, q := range []int{81, 970, 4096, 9000, MaxLength} {
			e := k.NewEncoder(q)
			fill(e.Lists, rand.NewChaCha8([32]byte{}))
			e.Encode()
			// The lowest chunk has a product from every block, and so the greatest errors.
			lowest := e.coefficients[(e.table.termDigits-1)*k.lanes:][:e.table.chunkStep*k.lanes]
			squares := 0.0
			for _, x := range lowest {
				squares += (x - math.Round(x)) * (x - math.Round(x))
			}
			deviation := math.Sqrt(squares / float64(len(lowest)))
			t.Logf("%s, Q %d, digits of %d bits: %.3f", k.Name, q, e.table.digitBits, deviation)
			if deviation == 0 || deviation > 0.06 {
				t.Errorf("%s, Q %d: the errors have a standard deviation of %.3f", k.Name, q, deviation)
			}
		}
	}
}

func TestChooseCell(t *testing.T) {
	// The width is 5 cells of 2⁻¹⁶, and low is in units of 2⁻⁶⁴.
	for _, c := range []struct {
		low  uint64
		want []byte
	}{
		{0x1237_8000 << 32, []byte{0x48, 0x1c}}, // 4 cells from 0x1238 fit, and take 14 bits
		{0x1238_8000 << 32, []byte{0x48, 0x5c}}, // only 2 from 0x123a do
		{0x12ff_8000 << 32, []byte{0xc8, 0x00}}, // rounding up carries into the first byte
		{0x1238 << 48, nil},                     // the low end is on an edge
		{0x1238<<48 - 1, nil},                   // or too near one
	} {
		fraction := append(binary.LittleEndian.AppendUint64(nil, bits.Reverse64(c.low)), make([]byte, 8)...)
		if got := chooseCell(fraction, 5.0/8, -13); !bytes.Equal(got, c.want) {
			t.Errorf("%#x: got %x, want %x", c.low, got, c.want)
		}
	}
}

// BenchmarkTable times the making of a table, and reports the size of its weights.
func BenchmarkTable(b *testing.B) {
	for _, q := range []int{4096, MaxLength} {
		b.Run(fmt.Sprint(q), func(b *testing.B) {
			k, size := Kernels()[0], 0
			for b.Loop() {
				k.last, size = nil, 0
				for _, g := range k.table(q).groups {
					size += 16 * len(g.weights)
				}
			}
			b.ReportMetric(float64(size)/1e6, "MB")
		})
	}
}
