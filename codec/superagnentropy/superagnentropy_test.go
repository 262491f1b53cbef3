package superagnentropy

import (
	"bytes"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/codec/logplex"
)

// byDefinition follows the package's documentation one step at a time, and shares no
// arithmetic with Encode. It returns the code as digits.
func byDefinition(masks []uint32) string {
	low, width := new(big.Rat), big.NewRat(1, 1)
	narrow := func(floor, kept, levels int) {
		low.Add(low, new(big.Rat).Mul(width, big.NewRat(int64(floor), int64(levels))))
		width.Mul(width, big.NewRat(int64(kept), int64(levels)))
	}
	counts := map[uint32]int{}
	announce := func(j int, n uint64) {
		narrow(0, len(counts)+1, j+len(counts)+1)
		spelling, length := logplex.Append(nil, 0, n)
		for i := range length {
			narrow(int(spelling[i/8]>>(i%8)&1), 1, 2)
		}
	}
	for j, mask := range masks {
		floor := len(counts) + 1
		for other, count := range counts {
			if other < mask {
				floor += count
			}
		}
		if counts[mask] > 0 {
			narrow(floor, counts[mask], j+len(counts)+1)
		} else {
			announce(j, uint64(mask)+1)
		}
		counts[mask]++
	}
	announce(len(masks), 0)
	end := new(big.Rat).Add(low, width)
	for n := uint(1); ; n++ {
		a, rest := new(big.Int).QuoRem(new(big.Int).Lsh(low.Num(), n), low.Denom(), new(big.Int))
		a.Add(a, big.NewInt(int64(rest.Sign())))
		if a.Cmp(new(big.Int).Quo(new(big.Int).Lsh(end.Num(), n), end.Denom())) < 0 {
			return fmt.Sprintf("%0*b", n, a)
		}
	}
}

func roundTrip(tb testing.TB, masks []uint32) codec.Code {
	tb.Helper()
	code, err := Encode(masks)
	if err != nil {
		tb.Fatal(err)
	}
	if got, err := Decode(code.Bytes, len(masks)); err != nil || !slices.Equal(got, masks) {
		tb.Fatalf("%d masks came back as %d others: %v", len(masks), len(got), err)
	}
	return code
}

func isRefusal(err error) bool {
	return errors.IsAny(err, codec.ErrNotCanonical, codec.ErrPadding, codec.ErrTrailing, codec.ErrTruncated, codec.ErrLimit)
}

func TestVectors(t *testing.T) {
	for _, c := range []struct {
		masks     []uint32
		btk, code string
	}{
		{nil, "1 1 4", "01"},
		{[]uint32{0, 0, 0}, "924 4 960", "111101101"},
		{[]uint32{0, 0, 1}, "16950 6 18432", "111010110111"},
		{[]uint32{0, 1, 0}, "17670 6 23040", "1100010001011"},
		{[]uint32{3, 5, 3, 2, 1, 3, 3}, "542155025232 720 996566630400", "10001011010001010001010011111011"},
	} {
		v := intervalOf(stepsOf(c.masks))
		if btk, code := fmt.Sprint(v.b, v.t, v.k), roundTrip(t, c.masks).String(); btk != c.btk || code != c.code {
			t.Errorf("%v has (B, T, K) = %s and the code %s, want %s and %s", c.masks, btk, code, c.btk, c.code)
		}
	}
	if code := roundTrip(t, make([]uint32, 10000)); code.Bits != 43 {
		t.Errorf("10,000 zeros take %d bits, want 43", code.Bits)
	}
}

func randomMasks(rng *rand.Rand, n, different int, span uint64) []uint32 {
	alphabet, masks := make([]uint32, different), make([]uint32, n)
	for i := range alphabet {
		alphabet[i] = uint32(span - 1 - rng.Uint64N(span)>>rng.IntN(34))
	}
	for i := range masks {
		masks[i] = alphabet[rng.IntN(1+rng.IntN(different))]
	}
	return masks
}

func TestEncodeMatchesTheDefinition(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		masks := randomMasks(rng, rng.IntN(100), 1+rng.IntN(12), 1<<(1+rng.IntN(32)))
		if got, want := roundTrip(t, masks).String(), byDefinition(masks); got != want {
			t.Fatalf("%v has the code %s, want %s", masks, got, want)
		}
	}
}

func TestLongLists(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	mixed := randomMasks(rng, 20000, 200, 256)
	roundTrip(t, mixed)
	roundTrip(t, randomMasks(rng, 3000, 3000, 1<<32))
	// A long run of the largest mask keeps the point next to a boundary, and so does
	// a run of new masks.
	roundTrip(t, slices.Concat(mixed[:2000], slices.Repeat([]uint32{math.MaxUint32}, 5000), mixed[:2000]))
	roundTrip(t, slices.Sorted(slices.Values(mixed)))
}

// Every string of up to 14 bits is tried, padded with zeros. Those accepted must be
// exactly the codes of the lists that a separate search finds.
func TestEachListHasExactlyOneCode(t *testing.T) {
	const bits, limit = 16, 32
	lists := map[string][]uint32{} // by code
	var search func(masks []uint32) (short bool)
	search = func(masks []uint32) bool {
		// A longer list never has a wider interval, and a code is less than 2 bits
		// longer than its interval's width demands.
		code, _ := Encode(masks)
		if code.Bits > bits+2 {
			return false
		}
		if len(code.Bytes) == 1 || len(code.Bytes) == 2 && code.Bytes[1] < 64 {
			if _, taken := lists[string(code.Bytes)]; taken || code.String() != byDefinition(masks) {
				t.Fatalf("%v has the code %s, which is wrong or taken", masks, code)
			}
			lists[string(code.Bytes)] = masks
		}
		// A larger new mask never has a shorter logplex, so the first that is too long
		// is the last to try.
		for next := uint32(0); ; next++ {
			if !search(append(slices.Clone(masks), next)) && (len(masks) == 0 || next > slices.Max(masks)) {
				return true
			}
		}
	}
	search(nil)

	accepted := 0
	try := func(code ...byte) {
		got, err := Decode(code, limit)
		want, valid := lists[string(code)]
		if valid != (err == nil) || !slices.Equal(got, want) || err != nil && !isRefusal(err) {
			t.Fatalf("%x gave %v and %v, want %v", code, got, err, want)
		}
		if valid {
			accepted++
		}
	}
	try()
	for low := range 256 {
		try(byte(low))
		for high := range 64 {
			try(byte(low), byte(high))
		}
	}
	if accepted != len(lists) || accepted < 50 {
		t.Errorf("%d codes were accepted for %d lists", accepted, len(lists))
	}
}

func TestRefusals(t *testing.T) {
	seven := roundTrip(t, []uint32{3, 5, 3, 2, 1, 3, 3}).Bytes
	announce := func(newStep step, n uint64) []step {
		steps := []step{newStep}
		spelling, length := logplex.Append(nil, 0, n)
		for i := range length {
			steps = append(steps, bitStep(spelling[i/8]>>(i%8)&1))
		}
		return steps
	}
	codeOf := func(steps ...[]step) []byte { return intervalOf(slices.Concat(steps...)).canonicalCode().Bytes }
	for name, c := range map[string]struct {
		code  []byte
		limit int
		want  error
	}{
		"nothing":            {nil, 7, codec.ErrTruncated},
		"a cut code":         {seven[:3], 7, codec.ErrTruncated},
		"an extra byte":      {append(slices.Clone(seven), 0), 7, codec.ErrTrailing},
		"a padding bit":      {[]byte{0b1000_0010}, 7, codec.ErrPadding},
		"one mask too many":  {seven, 6, codec.ErrLimit},
		"a negative limit":   {seven, -1, codec.ErrLimit},
		"an endless run":     {bytes.Repeat([]byte{0xff}, 100), 10000, codec.ErrLimit},
		"an endless logplex": {make([]byte, 100), 7, codec.ErrLimit},
		"a 33-bit mask":      {codeOf(announce(step{0, 1, 1}, 1<<32+1)), 7, codec.ErrLimit},
		"NEW for a seen mask": {
			codeOf(announce(step{0, 1, 1}, 6), announce(step{0, 2, 3}, 6), announce(step{0, 2, 4}, 0)), 7, codec.ErrNotCanonical,
		},
	} {
		if _, err := Decode(c.code, c.limit); !errors.Is(err, c.want) {
			t.Errorf("%s gave %v, want %v", name, err, c.want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(roundTrip(f, []uint32{3, 5, 3, 2, 1, 3, 3}).Bytes)
	f.Add(roundTrip(f, randomMasks(rand.New(rand.NewPCG(5, 6)), 300, 20, 1<<32)).Bytes)
	f.Fuzz(func(t *testing.T, code []byte) {
		if masks, err := Decode(code, 5000); err != nil && !isRefusal(err) {
			t.Fatal(err)
		} else if err == nil && !bytes.Equal(roundTrip(t, masks).Bytes, code) {
			t.Fatalf("accepted a second spelling of %v", masks)
		}
		// The input also serves as a list.
		masks := make([]uint32, len(code))
		for i, b := range code {
			masks[i] = uint32(b)
		}
		roundTrip(t, masks)
	})
}

func BenchmarkRoundTrip(b *testing.B) {
	for _, n := range []int{1 << 12, 1 << 16, 1 << 20} {
		masks := randomMasks(rand.New(rand.NewPCG(7, 8)), n, 256, 1<<32)
		b.Run(fmt.Sprint("masks=", n), func(b *testing.B) {
			for b.Loop() {
				roundTrip(b, masks)
			}
		})
	}
}
