package lanes

import (
	"math/big"
	"math/bits"
	"sync"
)

const (
	// maxColumns is the most limbs of its result that any fold makes at a time.
	maxColumns = 32
	// chunk is how many masks tally takes at a time.
	chunk = 32
	// maxBlockLimbs keeps a column within every kernel's sums: it has a product
	// for each limb of B and of T, and half as many again from pairing.
	maxBlockLimbs = 100
	// fold adds 2^biasBits·R to its lowest column. That is more than the dropped
	// columns would have carried in, so its result errs upwards and is never negative.
	biasBits = 10
	// A table serves every length up to its own, which is 2^minTableBits times a power of two.
	minTableBits = 12
	tableSizes   = 5
)

// A format is one way to cut numbers into limbs, and lists into words and blocks.
type format struct {
	radix      int
	wordBits   int // a word's k is below 2^wordBits, at most R/4
	blockMasks int // in the smallest table; a multiple of chunk
	limbStep   int // how many limbs of B fold takes at a time
	// derive returns what fold needs beside a block's weight, to multiply the given limbs of B.
	derive func(f *format, weight []uint64, from, to int) []uint64

	tables [tableSizes]struct {
		once sync.Once
		table
	}
}

// A word is a run of masks whose k, the product of their levels, fits a limb.
// The assembly knows this layout.
type word struct {
	k     uint64
	masks int
	limbs int // of the product of k over the block, up to and with this word
	bits  int // of the product of k over the list, up to and with this word
}

// A block is a run of words whose K fits a few dozen limbs.
type block struct {
	firstWord, endWord int
	// weight is ⌊R^point / K⌋, where K is that of all masks up to the block's end.
	// It is as long as this block's share of the fraction can be.
	weight []uint64
	// Each term of B is a product of a frequency or a level for nearly every
	// mask, and so has nearly as many factors of 2. Trimmed leaves out the low
	// limbs that this makes zero in most lists; in the larger tables that
	// would not be worth its memory.
	whole, trimmed window
}

// A window is the limbs of a block's B that fold multiplies.
type window struct {
	from, to int
	derived  []uint64
}

// A table holds all that is the same for every list. Nothing in it depends on
// where a list ends, so one table serves every length up to its own.
type table struct {
	blockMasks int
	words      []word
	units      []uint64 // for each mask, the product of the later levels in its word
	blocks     []block
	point      int // the number of limbs in a fraction
}

// table returns the table for lists of q masks, which it builds at first use.
func (f *format) table(q int) *table {
	size := bits.Len(uint(q-1) >> minTableBits)
	cached := &f.tables[size]
	cached.once.Do(func() {
		most := maxBlockLimbs * f.radix / bits.Len(span+MaxLength) / chunk * chunk
		cached.table = f.newTable(1<<(minTableBits+size), min(f.blockMasks<<size, most))
	})
	return &cached.table
}

func (f *format) newTable(q, blockMasks int) table {
	t := table{blockMasks: blockMasks, blocks: make([]block, ceilDiv(q, blockMasks))}
	ks, total := make([]*big.Int, len(t.blocks)), one
	for i := range t.blocks {
		k, first := big.NewInt(1), len(t.words)
		for j, end := i*blockMasks, (i+1)*blockMasks; j < end; {
			w := t.addWord(j, end, 1<<f.wordBits)
			k.Mul(k, new(big.Int).SetUint64(w.k))
			total = total.times(scaledFrom(w.k))
			w.limbs, w.bits = ceilDiv(k.BitLen(), f.radix), total.bitLen()
			j += w.masks
		}
		ks[i], t.blocks[i] = k, block{firstWord: first, endWord: len(t.words)}
	}

	t.point = f.point(total, roundUp(t.words[len(t.words)-1].limbs, f.limbStep))
	weight := new(big.Int).Lsh(big.NewInt(1), uint(t.point*f.radix))
	for i := range t.blocks {
		b := &t.blocks[i]
		top := ceilDiv(weight.BitLen()+1, f.radix)
		b.weight = f.limbsOf(weight.Quo(weight, ks[i]), top)
		limbs, zeros := t.words[b.endWord-1].limbs, blockMasks*3/4/f.radix
		b.whole = f.window(b.weight, 0, roundUp(limbs, f.limbStep))
		b.trimmed = b.whole
		if from := limbs - roundUp(limbs-zeros, f.limbStep); from > 0 && q == 1<<minTableBits {
			b.trimmed = f.window(b.weight, from, limbs)
		}
	}
	return t
}

func (f *format) window(weight []uint64, from, to int) window {
	return window{from, to, f.derive(f, weight, from, to)}
}

// addWord adds the longest word that starts at mask j, stops by end, and has a k below limit.
func (t *table) addWord(j, end int, limit uint64) *word {
	w := word{k: 1}
	for ; j+w.masks < end && w.k < limit/uint64(span+j+w.masks); w.masks++ {
		w.k *= uint64(span + j + w.masks)
	}
	unit := w.k
	for i := range w.masks {
		unit /= uint64(span + j + i)
		t.units = append(t.units, unit)
	}
	t.words = append(t.words, w)
	return &t.words[len(t.words)-1]
}

// point returns how many limbs a fraction needs: those of the longest code and
// its guard, and below them as many as fold reads.
func (f *format) point(k scaled, blockLimbs int) int {
	return ceilDiv(k.bitLen()+f.guardBits(), f.radix) + maxColumns + blockLimbs + 1
}

func (f *format) limbsOf(x *big.Int, n int) []uint64 {
	limbs := make([]uint64, n)
	for i, w := range x.Bits() {
		for at, rest := i*bits.UintSize, uint64(w); rest != 0; {
			limb, shift := at/f.radix, at%f.radix
			limbs[limb] |= rest << shift & f.mask()
			at, rest = at+f.radix-shift, rest>>(f.radix-shift)
		}
	}
	return limbs
}

// pairOffsets precomputes the w₀w₁ that fold subtracts. It returns the complement of
// the number whose column c is the sum of
// w[c-j]·w[c-j-1], for every other j between from and to.
func (f *format) pairOffsets(w []uint64, from, to int) []uint64 {
	offsets := make([]uint64, len(w))
	var sums [2]wide // one for even columns and one for odd
	var carry wide
	for c := range w {
		sum := &sums[c%2]
		if c > from {
			*sum = sum.plusProduct(w[c-from], w[c-from-1])
		}
		if c > to {
			*sum = sum.minus(product(w[c-to], w[c-to-1]))
		}
		column := carry.plus(*sum)
		offsets[c], carry = ^column.lo&f.mask(), column.shifted(uint(f.radix))
	}
	return offsets
}

func (f *format) mask() uint64 { return 1<<f.radix - 1 }
