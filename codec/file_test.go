package codec

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/agnode/agnode/codec/logplex"
)

type fileVector struct {
	Name, Input, File string
	Width             int
	Span              uint64
	CodeBits          int `json:"code_bits"`
}

func fileVectors(t testing.TB) []fileVector {
	text, err := os.ReadFile("testdata/files.json")
	if err != nil {
		t.Fatal(err)
	}
	var vectors []fileVector
	if err := json.Unmarshal(text, &vectors); err != nil || len(vectors) == 0 {
		t.Fatalf("%d vectors: %v", len(vectors), err)
	}
	return vectors
}

func fromHex(t testing.TB, text string) []byte {
	data, err := hex.DecodeString(text)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func mustEncodeFile(t testing.TB, f File) []byte {
	data, err := EncodeFile(f, FileOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestFileVectors(t *testing.T) {
	for _, v := range fileVectors(t) {
		t.Run(v.Name, func(t *testing.T) {
			var masks []uint32
			for chunk := range slices.Chunk(fromHex(t, v.Input), v.Width) {
				var mask uint32
				for i, b := range chunk {
					mask |= uint32(b) << (8 * i)
				}
				masks = append(masks, mask)
			}
			want := fromHex(t, v.File)
			if got := mustEncodeFile(t, File{masks, v.Span}); !bytes.Equal(got, want) {
				t.Errorf("got %x, want %x", got, want)
			}
			if code, err := EncodeByMask(masks, v.Span); err != nil || code.Bits != v.CodeBits {
				t.Errorf("the specification gives %d bits, want %d: %v", code.Bits, v.CodeBits, err)
			}
			if f, err := DecodeFile(want, FileOptions{}); err != nil || f.Span != v.Span || !slices.Equal(f.Masks, masks) {
				t.Errorf("decoded %v: %v", f, err)
			}
		})
	}
}

// headerOf returns two logplexes, padded to a byte.
func headerOf(first, second uint64) []byte {
	header, at := logplex.Append(nil, 0, first)
	header, _ = logplex.Append(header, at, second)
	return header
}

func TestFileRefusalsComeBeforeAllocation(t *testing.T) {
	for name, c := range map[string]struct {
		data  []byte
		limit int
		want  error
	}{
		"empty":            {nil, 0, ErrTruncated},
		"no span":          {headerOf(1000, 1<<20)[:3], 0, ErrTruncated},
		"span of 1":        {headerOf(5, 0), 0, ErrNotCanonical},
		"span over 2^32":   {headerOf(5, MaxSpan), 0, ErrLimit},
		"2^40 masks":       {headerOf(1<<40-1, 255), 0, ErrLimit},
		"2^64 masks":       {headerOf(1<<64-1, 255), 1<<63 - 1, ErrLimit},
		"one over default": {headerOf(DefaultLimit, 255), 0, ErrLimit},
		"one over a limit": {headerOf(10, 255), 10, ErrLimit},
		"endless logplex":  {make([]byte, 100), 0, ErrLimit},
		"set padding":      {[]byte{0xa6, 0x7f, 0x80}, 0, ErrPadding},
		"trailing byte":    {[]byte{0xa6, 0x7f, 0x00, 0x00}, 0, ErrTrailing},
		"no code":          {[]byte{0xa6, 0x7f}, 0, ErrTruncated},
	} {
		var err error
		size := allocatedBy(func() { _, err = DecodeFile(c.data, FileOptions{Limit: c.limit}) })
		if !errors.Is(err, c.want) || size > 1<<20 {
			t.Errorf("%s: %v after %d bytes, want %v", name, err, size, c.want)
		}
	}
	if _, err := EncodeFile(File{make([]uint32, 11), 2}, FileOptions{Limit: 10}); !errors.Is(err, ErrLimit) {
		t.Errorf("encoding past the limit: %v", err)
	}
}

func TestFilesEndToEnd(t *testing.T) {
	var joined []byte
	for _, v := range fileVectors(t) {
		joined = append(joined, fromHex(t, v.File)...)
	}
	for _, v := range fileVectors(t) {
		f, rest, err := DecodeFirstFile(joined, FileOptions{})
		if err != nil || hex.EncodeToString(mustEncodeFile(t, f)) != v.File {
			t.Fatalf("%s: %v", v.Name, err)
		}
		joined = rest
	}
	if len(joined) != 0 {
		t.Errorf("%d bytes left", len(joined))
	}
}

func TestRecoverFile(t *testing.T) {
	masks := randomMasks(seeded(10), 3000, 256)
	f, declared, err := RecoverFile(mustEncodeFile(t, File{masks, 256})[:1000], FileOptions{})
	if n := len(f.Masks); err != nil || declared != 3000 || n < 900 || !slices.Equal(f.Masks, masks[:n]) {
		t.Errorf("%d of %d masks: %v", n, declared, err)
	}
}

func TestProgressRisesToItsTotal(t *testing.T) {
	var done, total int64
	o := FileOptions{Progress: func(now, of int64) {
		if now <= done || now > of {
			t.Errorf("progress went from %d to %d of %d", done, now, of)
		}
		done, total = now, of
	}}
	check := func(err error) {
		t.Helper()
		if err != nil || done == 0 || done != total {
			t.Errorf("ended at %d of %d: %v", done, total, err)
		}
		done = 0
	}
	data, err := EncodeFile(File{randomMasks(seeded(11), 25000, 11), 11}, o)
	check(err)
	_, err = DecodeFile(data, o)
	check(err)
}
