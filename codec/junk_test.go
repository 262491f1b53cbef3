package codec

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/logplex"
)

// junkFiles declare the most masks that are allowed by default.
func junkFiles() map[string][]byte {
	random := make([]byte, 2000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(random) // It never fails.
	files := map[string][]byte{}
	for span, top := range map[string]uint64{"2": 1, "256": 255, "2^32": 1<<32 - 1} {
		header, at := logplex.Append(nil, 0, DefaultLimit-1)
		header, at = logplex.Append(header, at, top)
		for name, junk := range map[string][]byte{
			"nothing": nil, "12 random bytes": random[:12], "random": random,
			"12 zeros": make([]byte, 12), "zeros": make([]byte, 2000), "ones": bytes.Repeat([]byte{255}, 2000),
			"one letter": bytes.Repeat([]byte("A"), 2000), "zeros, then random": slices.Concat(make([]byte, 400), random[:400]),
		} {
			files["span "+span+", "+name] = Code{Bytes: header, Bits: at}.Concat(Code{Bytes: junk, Bits: 8 * len(junk)}).Bytes
		}
	}
	return files
}

func TestJunkIsRefusedBeforeTheWholeListIsDecoded(t *testing.T) {
	for name, file := range junkFiles() {
		_, err := DecodeFile(file, FileOptions{Progress: func(int64, int64) { panic(name + " is being decoded in full") }})
		if !errors.IsAny(err, ErrTruncated, ErrTrailing) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestShortCodesOfLongListsStillDecode(t *testing.T) {
	masks := make([]uint32, 1<<17)
	masks[5], masks[100_000] = 1, 255
	file, err := EncodeFile(File{Masks: masks, Span: 256}, FileOptions{})
	if err != nil {
		t.Fatal(err)
	}
	if got, err := DecodeFile(file, FileOptions{}); err != nil || !slices.Equal(got.Masks, masks) {
		t.Errorf("alone: %v", err)
	}
	if got, rest, err := DecodeFirstFile(slices.Concat(file, file), FileOptions{}); err != nil || !slices.Equal(got.Masks, masks) || !bytes.Equal(rest, file) {
		t.Errorf("followed by another: %v", err)
	}
}

func BenchmarkRefuseJunk(b *testing.B) {
	for name, file := range junkFiles() {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := DecodeFile(file, FileOptions{}); err == nil {
					b.Fatal("junk was accepted")
				}
			}
		})
	}
}
