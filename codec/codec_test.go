package codec

import (
	"bytes"
	"errors"
	"math/big"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/agnode/agnode/codec/internal/listtest"
	"github.com/agnode/agnode/codec/internal/tree"
)

var listKinds, randomMasks = listtest.Kinds, listtest.Random

// decodeAnyBits returns the masks that own code followed by zeros, whether or not it is canonical.
func decodeAnyBits(code []byte, q int, z uint64) []uint32 {
	decoder := tree.NewDecoder(q, z, 1, nil)
	return decoder.Decode(readCode(code, 0, decoder)).Masks
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func mustEncode(t testing.TB, masks []uint32, z uint64) Code {
	t.Helper()
	code, err := Encode(masks, z)
	if err != nil {
		t.Fatal(err)
	}
	return code
}

// allocatedBy returns the bytes that f allocates.
func allocatedBy(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func isRefusal(err error) bool {
	return slices.ContainsFunc([]error{ErrNotCanonical, ErrPadding, ErrTrailing, ErrTruncated, ErrLimit},
		func(target error) bool { return errors.Is(err, target) })
}

func TestTreeMatchesSpecification(t *testing.T) {
	for name, kind := range listKinds {
		t.Run(name, func(t *testing.T) {
			r := seeded(1)
			for _, z := range []uint64{2, 3, 6, 255, 256, 257, 1000, 1 << 16, 1 << 24, MaxSpan - 1, MaxSpan} {
				for _, q := range []int{1, 2, 1 + r.IntN(30), 1 + r.IntN(300), 1 + r.IntN(2000)} {
					masks := kind(r, q, z)
					want, err := EncodeByMask(masks, z)
					if err != nil {
						t.Fatal(err)
					}
					if got := mustEncode(t, masks, z); got.Bits != want.Bits || !bytes.Equal(got.Bytes, want.Bytes) {
						t.Fatalf("Q=%d Z=%d: the codes differ", q, z)
					}
					if back, err := Decode(want.Bytes, q, z); err != nil || !slices.Equal(back, masks) {
						t.Fatalf("Q=%d Z=%d: no round trip: %v", q, z, err)
					}
				}
			}
		})
	}
}

func TestAnyBitsDecodeAsSpecified(t *testing.T) {
	r := seeded(2)
	for _, z := range []uint64{2, 7, 256, 70000, MaxSpan} {
		for range 20 {
			q := 1 + r.IntN(400)
			code := make([]byte, r.IntN(q/8+1)*big.NewInt(int64(z-1)).BitLen())
			fill := r.IntN(3)
			for i := range code {
				code[i] = []byte{byte(r.Uint32()), 0, 0xff}[fill]
			}
			if !slices.Equal(decodeAnyBits(code, q, z), decodeByMask(code, q, z)) {
				t.Fatalf("Q=%d Z=%d: %x decodes differently", q, z, code)
			}
		}
	}
}

func TestEachListHasExactlyOneCode(t *testing.T) {
	for _, c := range []struct{ q, z, lists int }{{1, 2, 2}, {1, 256, 256}, {2, 3, 9}, {3, 5, 125}, {8, 2, 256}, {4, 4, 256}} {
		accepted := map[string]int{}
		try := func(code ...byte) {
			masks, err := Decode(code, c.q, uint64(c.z))
			if err != nil {
				if !isRefusal(err) {
					t.Fatalf("%x: %v", code, err)
				}
				return
			}
			want, _ := EncodeByMask(masks, uint64(c.z))
			if !bytes.Equal(code, want.Bytes) {
				t.Fatalf("accepted %x for %v, whose code is %x", code, masks, want.Bytes)
			}
			accepted[want.String()]++
		}
		// No code here is longer than 13 bits.
		try()
		for low := range 256 {
			try(byte(low))
			for high := range 64 {
				try(byte(low), byte(high))
			}
		}
		if len(accepted) != c.lists {
			t.Errorf("Q=%d Z=%d: %d codes accepted for %d lists", c.q, c.z, len(accepted), c.lists)
		}
	}
}

func TestRefusals(t *testing.T) {
	// The paper's example, 101001110011100100, is e5 9c 00.
	for _, c := range []struct {
		code  []byte
		want  error
		where string
	}{
		{[]byte{0xe5, 0x9c, 0x80}, ErrPadding, "byte 2, bit 7"},
		{[]byte{0xe5, 0x9c, 0x00, 0x00}, ErrTrailing, "byte 3 of 4"},
		{[]byte{0xe5}, ErrTruncated, "byte 1"},
		{nil, ErrTruncated, "byte 0"},
		{[]byte{0xe5, 0x1c, 0xff}, ErrNotCanonical, "byte 1, bit 7"},
	} {
		if _, err := Decode(c.code, 7, 6); !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.where) {
			t.Errorf("%x: got %v, want %v at %s", c.code, err, c.want, c.where)
		}
	}
}

func TestBadArguments(t *testing.T) {
	for _, c := range []struct {
		masks []uint32
		z     uint64
		want  string
	}{
		{nil, 2, "at least one mask"},
		{[]uint32{0}, 1, "at least 2"},
		{[]uint32{0}, MaxSpan + 1, "at most 2^32"},
		{[]uint32{0, 6}, 6, "mask 1 is 6"},
	} {
		if _, err := Encode(c.masks, c.z); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("Encode(%v, %d) = %v, want %q", c.masks, c.z, err, c.want)
		}
	}
	if _, err := Decode([]byte{1}, MaxMasks+1, 2); !errors.Is(err, ErrLimit) {
		t.Errorf("too many masks: %v", err)
	}
	for _, at := range []int{-1, 9} {
		if _, _, err := DecodeAt([]byte{1}, at, 1, 2); err == nil {
			t.Errorf("read from bit %d of 8", at)
		}
	}
}

func TestCodesEndToEnd(t *testing.T) {
	r := seeded(5)
	var stream Code
	var lists [][]uint32
	for range 200 {
		lists = append(lists, listKinds["runs"](r, 1+r.IntN(40), 5))
		stream = stream.Concat(mustEncode(t, lists[len(lists)-1], 5))
	}
	at := 0
	for i, want := range lists {
		got, next, err := DecodeAt(stream.Bytes, at, len(want), 5)
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("list %d: %v, %v", i, got, err)
		}
		at = next
	}
	if at != stream.Bits {
		t.Errorf("stopped at bit %d of %d", at, stream.Bits)
	}
}

func TestAppendEqualsEncodingTheWhole(t *testing.T) {
	masks := randomMasks(seeded(6), 500, 300)
	want := mustEncode(t, masks, 300)
	for _, q := range []int{1, 250, 500} {
		got, err := Append(mustEncode(t, masks[:q], 300).Bytes, q, 300, masks[q:])
		if err != nil || got.String() != want.String() {
			t.Errorf("after %d masks: %v", q, err)
		}
	}
	if _, err := Append(want.Bytes[:9], 500, 300, nil); !errors.Is(err, ErrTruncated) {
		t.Errorf("appending to a cut code: %v", err)
	}
}

func TestRecoverGivesExactlyTheCertainMasks(t *testing.T) {
	const q, z = 600, 256
	for name, kind := range listKinds {
		masks := kind(seeded(7), q, z)
		code := mustEncode(t, masks, z).Bytes
		for _, size := range []int{0, 1, 5, len(code) / 2, len(code) - 1, len(code)} {
			cut := code[:size:size]
			least, greatest := decodeByMask(cut, q, z), decodeByMask(append(cut, bytes.Repeat([]byte{0xff}, 2*q)...), q, z)
			certain := 0
			for certain < q && least[certain] == greatest[certain] {
				certain++
			}
			if got, err := Recover(cut, q, z); err != nil || !slices.Equal(got, masks[:certain]) {
				t.Errorf("%s, %d bytes: %d masks, want %d: %v", name, size, len(got), certain, err)
			}
		}
	}
}

func TestMemoryFollowsMasksNotSpan(t *testing.T) {
	masks := randomMasks(seeded(9), 100, MaxSpan)
	if size := allocatedBy(func() {
		if _, err := Decode(mustEncode(t, masks, MaxSpan).Bytes, len(masks), MaxSpan); err != nil {
			t.Error(err)
		}
	}); size > 1<<20 {
		t.Errorf("100 masks took %d bytes", size)
	}
}
