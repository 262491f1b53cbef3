package tree

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/agnode/agnode/codec/internal/listtest"
)

// Package codec's tests compare this package with the paper's algorithm. Those
// here reach the parts that short lists do not.

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// This is the worked example of the package's documentation.
func TestWorkedExample(t *testing.T) {
	masks, seen := []uint32{3, 5, 3, 2}, newTally(shape{4, 6})
	var ranks []rank
	for _, mask := range masks {
		ranks = append(ranks, seen.add(mask))
	}
	for _, c := range []struct{ lo, hi, b, t int64 }{{0, 2, 27, 1}, {2, 4, 31, 2}, {0, 4, 1975, 2}} {
		if r := encodeLeaf(masks[c.lo:c.hi], ranks[c.lo:c.hi], uint64(6+c.lo)); r.b.Int64() != c.b || r.t.Int64() != c.t {
			t.Errorf("masks %d to %d: B = %v and T = %v", c.lo, c.hi, r.b, r.t)
		}
	}
	if a, n := Encode(masks, 6, nil); a.Int64() != 2676 || n != 12 {
		t.Errorf("the code is %v in %d bits", a, n)
	}
}

// Long lists reach the transforms, the reciprocals and the second core. The
// specification is too slow for them, but B, T and K can be checked modulo a prime.
func TestLongLists(t *testing.T) {
	for name, kind := range listtest.Kinds {
		for _, z := range []uint64{256, 1 << 32} {
			const q = 2*forkMasks + 1000
			masks := kind(seeded(3), q, z)
			a, n := Encode(masks, z, nil)
			back := NewDecoder(q, z, 1, nil).Decode(a, n)
			if !slices.Equal(back.Masks, masks) {
				t.Fatalf("%s, Z=%d: no round trip", name, z)
			}
			const prime = 1<<31 - 1
			b, width, k := uint64(0), uint64(1), uint64(1)
			seen := &sparseTally{root: newSparseNode(false)}
			for j, mask := range masks {
				r, levels := seen.add(mask), (z+uint64(j))%prime
				b, width, k = (b*levels+r.floor(mask)%prime*width)%prime, width*uint64(r.freq)%prime, k*levels%prime
			}
			residue := func(x *big.Int) uint64 { return new(big.Int).Mod(x, big.NewInt(prime)).Uint64() }
			if residue(back.whole.b) != b || residue(back.whole.t) != width || residue(back.plan.root.k) != k {
				t.Fatalf("%s, Z=%d: wrong interval", name, z)
			}
			if again, bits := back.Canonical(); again.Cmp(a) != 0 || bits != n {
				t.Fatalf("%s, Z=%d: the decoded list has another code", name, z)
			}
		}
	}
}

// An interval whose end lies within 2⁻³² of a cell's edge takes the exact path.
func TestCellsAtAnEdge(t *testing.T) {
	p := planFor(3000, 256, nil)
	k, r := p.root.k, seeded(4)
	width := new(big.Int).Rsh(k, 20000)
	n := k.BitLen() - width.BitLen() + 2
	for range 10 {
		edge := new(big.Int).Lsh(big.NewInt(1+r.Int64N(1<<40)), uint(n-41))
		edge.Add(edge, big.NewInt(r.Int64())).Mul(edge, k).Rsh(edge, uint(n))
		for _, b := range []*big.Int{edge, new(big.Int).Sub(edge, width)} {
			for nudge := int64(-1); nudge <= 2; nudge++ {
				b := new(big.Int).Add(b, big.NewInt(nudge))
				first, rest := new(big.Int).QuoRem(new(big.Int).Lsh(b, uint(n)), k, new(big.Int))
				first.Add(first, big.NewInt(int64(rest.Sign())))
				end := new(big.Int).Add(b, width)
				end.Lsh(end, uint(n)).Quo(end, k)
				got, cells := p.cellsInside(run{b, width}, n)
				if got.Cmp(first) != 0 || cells != end.Sub(end, first).Uint64() {
					t.Fatalf("nudge %d: wrong cells", nudge)
				}
			}
		}
	}
}

func TestTalliesMatchSpecification(t *testing.T) {
	const q, z = 12000, 20000 // enough distinct masks for three levels of the sparse tree
	for name, kind := range listtest.Kinds {
		r := seeded(8)
		var sorted []uint32
		tallies := []tally{newTally(shape{q, z}), &sparseTally{root: newSparseNode(false)}}
		for j, mask := range kind(r, q, z) {
			smaller, _ := slices.BinarySearch(sorted, mask)
			notGreater, _ := slices.BinarySearch(sorted, mask+1)
			sorted = slices.Insert(sorted, notGreater, mask)
			floor, freq := uint64(mask)+uint64(smaller), uint64(1+notGreater-smaller)
			level := floor + r.Uint64N(freq)
			for _, seen := range tallies {
				got, place := mask, rank{}
				if j%2 == 0 {
					place = seen.add(mask)
				} else {
					got, place = seen.addOwner(level)
				}
				if got != mask || place.floor(mask) != floor || uint64(place.freq) != freq {
					t.Fatalf("%s, %T, index %d: mask %d with %+v, want %d", name, seen, j, got, place, mask)
				}
			}
		}
	}
}

func TestPlanCacheKeepsRecentPlansWithinBudget(t *testing.T) {
	cache := newPlanCache(100_000)
	favourite := newPlan(shape{4096, 256})
	cache.add(favourite)
	for q := 1; q < 1000; q++ {
		cache.add(newPlan(shape{q, 256}))
		if got, _ := cache.get(favourite.shape); got != favourite || cache.used > cache.budget {
			t.Fatalf("Q=%d: %d bytes used, favourite kept: %t", q, cache.used, got == favourite)
		}
	}
	if _, ok := cache.get(shape{1, 256}); ok {
		t.Error("the oldest plan is still there")
	}
	cache.add(newPlan(shape{100_000, 256}))
	if _, ok := cache.get(favourite.shape); !ok {
		t.Error("a plan too large to keep pushed others out")
	}
}

// A plan that is too large to cache drops its products, and makes them again.
func TestUncachedPlan(t *testing.T) {
	const q = 3 * forkMasks
	masks := listtest.Random(seeded(12), q, 256)
	a, n := Encode(masks, 256, nil)
	p := newPlan(shape{q, 256})
	p.uncached = true
	if got, bits := p.encode(masks, nil); got.Cmp(a) != 0 || bits != n {
		t.Fatal("the codes differ")
	}
	p.multiply(p.root, q/4, nil)
	for range 2 {
		if back, _ := p.decode(p.point(a, n), nil); !slices.Equal(back, masks) {
			t.Fatal("no round trip")
		}
	}
	if p.root.right.k != nil || p.root.left.right.k != nil {
		t.Error("products were kept")
	}
}
