package tree

import (
	"math/big"
	"math/rand/v2"
	"testing"
)

// The screen must never rule out a real code, whatever follows it.
func TestSkippingStretchesFindsTheLengthOfEveryCode(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for round := range 240 {
		z := []uint64{2, 3, 256, 1 << 32}[round%4]
		q, changeEvery := 1+r.IntN(3000), []int{200, 1000, 1 << 30}[round%3]
		masks := make([]uint32, q)
		usual := []uint64{0, z - 1, r.Uint64N(z)}[r.IntN(3)]
		for j := range masks {
			if masks[j] = uint32(usual); r.IntN(changeEvery) == 0 {
				masks[j] = uint32(r.Uint64N(z))
			}
		}
		a, n := Encode(masks, z, nil)
		extra := r.IntN(3) * r.IntN(32)
		a.Lsh(a, uint(extra)).Or(a, big.NewInt(r.Int64N(1<<extra)))
		if length, ok := skipStretches(a, n+extra, q, z, 1<<30); !ok || n < length-1 || n > length+3 {
			t.Fatalf("round %d: a code of %d bits is taken for one of %d (%v)", round, n, length, ok)
		}
	}
}
