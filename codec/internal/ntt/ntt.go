package ntt

import (
	"math/big"
	"math/bits"

	"github.com/agnode/agnode/codec/internal/fork"
)

const (
	// MinLen is the shortest transform.
	MinLen = 64
	// MaxLen is the longest. A coefficient may sum almost twice that many products
	// of words, and still be less than the product of the primes.
	MaxLen = 1 << maxLog

	maxLog = 21
	// cacheLen is the longest block that stays in the first-level cache.
	cacheLen = 1 << 11
	// forkLen is the shortest transform that is worth sharing with another core.
	forkLen = 1 << 14
)

// A kernel is the inner loops. Kernels differ in the order and the range of a
// spectrum's values, so one product never mixes two.
type kernel struct {
	// tail is the size of the blocks that the tail passes finish.
	tail int
	// montgomery is r where mul and mulAdd divide by 2ʳ.
	montgomery int
	// crossover is the size in words from which this kernel beats math/big.
	crossover int

	reduce func(dst []uint64, src []big.Word, p uint64)
	// A pass takes each block of the given size in a through one layer (2), two
	// layers (4) or all that are left (tail). The blocks count from first.
	forward2, forward4, forwardTail pass
	inverse2, inverse4, inverseTail pass
	mul, mulAdd                     func(dst, a, b []uint64, p, pInv uint64)
	// garner turns three residues into the digits of x₀ + p₀·x₁ + p₀·p₁·x₂.
	garner func(r0, r1, r2 []uint64, c *garnerConstants)
}

type pass func(a []uint64, size, first int, roots, quotients []uint64, p uint64)

// transform fills a with the spectrum of words modulo one prime.
func (k *kernel) transform(a []uint64, words []big.Word, t *table) {
	n, whole := len(a), len(words)&^7 // Vector kernels take eight words at a time.
	k.reduce(a[:whole], words[:whole], t.p)
	reduce(a[whole:len(words)], words[whole:], t.p)
	if len(words) > n/2 {
		clear(a[len(words):])
		k.forward(a, 0, t)
		return
	}
	// With an empty upper half, the first layer is a copy.
	clear(a[len(words) : n/2])
	copy(a[n/2:], a[:n/2])
	k.eachPart(a, 2, 0, t, (*kernel).forward)
}

// forward transforms a, which is block number index of its layer.
func (k *kernel) forward(a []uint64, index int, t *table) {
	size := len(a)
	if log2(size/k.tail)%2 == 1 {
		k.forward2(a, size, index, t.roots, t.quotients, t.p)
		size, index = size/2, 2*index
	}
	for ; size > k.tail; size, index = size/4, 4*index {
		if len(a) > cacheLen && size < len(a) {
			k.eachPart(a, len(a)/size, index, t, (*kernel).forward)
			return
		}
		k.forward4(a, size, index, t.roots, t.quotients, t.p)
	}
	k.forwardTail(a, size, index, t.roots, t.quotients, t.p)
}

// inverse is the transpose of forward.
func (k *kernel) inverse(a []uint64, index int, t *table) {
	n := len(a)
	odd := log2(n/k.tail)%2 == 1
	switch {
	case n <= cacheLen:
		k.inverseTail(a, k.tail, index*(n/k.tail), t.roots, t.quotients, t.p)
		for size := 4 * k.tail; size <= n; size *= 4 {
			k.inverse4(a, size, index*(n/size), t.roots, t.quotients, t.p)
		}
	case odd:
		k.eachPart(a, 2, 2*index, t, (*kernel).inverse)
	default:
		k.eachPart(a, 4, 4*index, t, (*kernel).inverse)
		k.inverse4(a, n, index, t.roots, t.quotients, t.p)
	}
	if odd {
		k.inverse2(a, n, index, t.roots, t.quotients, t.p)
	}
}

// eachPart visits the equal parts of a, which are the blocks from number first.
func (k *kernel) eachPart(a []uint64, parts, first int, t *table, visit func(*kernel, []uint64, int, *table)) {
	size := len(a) / parts
	if size >= forkLen {
		fork.Each(parts, true, func(j int) { visit(k, a[j*size:(j+1)*size], first+j, t) })
		return
	}
	for j := range parts {
		visit(k, a[j*size:(j+1)*size], first+j, t)
	}
}

func log2(n int) int { return bits.Len(uint(n)) - 1 }
