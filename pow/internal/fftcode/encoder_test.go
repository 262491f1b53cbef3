package fftcode

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/agnode/agnode/codec"
)

func kernels() []*Kernel {
	if k := Vector(); k != nil {
		return []*Kernel{k, Portable}
	}
	return []*Kernel{Portable}
}

func fill(lists [][]byte, random *rand.ChaCha8) {
	for _, list := range lists {
		_, _ = random.Read(list) // It never fails.
	}
}

// compare encodes at least count random lists, and checks each code against the exact coder's.
func compare(t *testing.T, k *Kernel, q, count int) (made, skipped int) {
	t.Helper()
	e, random := k.NewEncoder(q), rand.NewChaCha8([32]byte{byte(q), byte(q >> 8)})
	exact, err := codec.NewBatch(q)
	if err != nil {
		t.Fatal(err)
	}
	want := make([][]byte, len(e.Lists))
	for ; made < count; made += len(e.Lists) {
		fill(e.Lists, random)
		exact.Encode(want, e.Lists)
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
	for _, k := range kernels() {
		for _, q := range []int{16, 100, 256, 257, 1000, 4096, 8192, 8193, 32768, 65536} {
			made, skipped := compare(t, k, q, max(4, 40000/q))
			tb := k.table(q)
			t.Log(k.Name, q, made, skipped, len(tb.blocks), tb.digitBits, tb.termDigits, tb.chunks, tb.blocks[len(tb.blocks)-1].uLimbs)
		}
	}
}

func BenchmarkEncode(b *testing.B) {
	for _, k := range kernels() {
		for _, q := range []int{256, 4096, 16384, MaxLength} {
			b.Run(fmt.Sprint(k.Name, "/", q), func(b *testing.B) {
				e := k.NewEncoder(q)
				fill(e.Lists, rand.NewChaCha8([32]byte{}))
				for b.Loop() {
					e.Encode()
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(e.Lists)), "ns/op")
			})
		}
	}
}
