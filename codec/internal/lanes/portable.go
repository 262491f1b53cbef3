package lanes

import (
	"math/bits"
	"slices"
)

// portableRadix leaves room for 256 products in a 128-bit sum.
const (
	portableRadix = 60
	portableMask  = 1<<portableRadix - 1
	// spare moves a product's split from bit 64 to the radix.
	spare = 64 - portableRadix
)

var (
	formatPortable = &format{radix: portableRadix, wordBits: 56, blockMasks: 256, limbStep: 2, derive: (*format).pairOffsets}

	portable = &Kernel{
		Name: "portable", LongestTogether: 1 << 14, LongestAlone: 1 << 14,
		encoders: []*encoderLoops{{
			format: formatPortable, lanes: 1, columns: 1, tapStep: 1,
			tally: tallyInTree, gather: gather, carry: formatPortable.carry, fold: fold, pack: formatPortable.pack,
		}},
		decoder: &decoderLoops{format: formatPortable, fresh: newModel(4), split: split, narrow: narrow},
	}
)

// counts records the masks that a list has had so far, in the layout of its
// kernel's tally. It starts as zeros.
type counts [17 * 8]uint64

// tallyInTree counts in whole chunks of masks from each list, and writes in its lane
// each mask's rank: floor<<16 | earlier occurrences.
//
// The counts are a tree of four levels, each node four 16-bit counters.
func tallyInTree(ranks []uint64, counted []counts, lists [][]byte) {
	seen, list := &counted[0], lists[0]
	const above = 0x0001_0001_0001_0000 // times a node, it sums the counters below each
	ranks = ranks[:len(list)]
	for j, mask := range list {
		m := uint64(mask)
		n0, n1, n2, n3 := &seen[0], &seen[1+m>>6], &seen[5+m>>4], &seen[21+m>>2]
		s0, s1, s2, s3 := m>>2&48, m&48, m<<2&48, m<<4&48
		smaller := *n0>>s0 + *n1>>s1 + *n2>>s2 + *n3*above>>s3
		ranks[j] = (m+smaller&0xffff)<<16 | *n3>>s3&0xffff
		*n0 += above << s0
		*n1 += above << s1
		*n2 += above << s2
		*n3 += 1 << s3
	}
}

// gather sets b and t to the loose B and T of one block, whose first mask has
// the given number of levels. It returns the length of the longest lane's T.
// It may write a zero limb past the end of each.
func gather(b, t, ranks []uint64, words []word, levels uint64) (limbs int) {
	b[0], t[0] = 0, 1
	limbsB, limbsT := 1, 1
	for _, w := range words {
		wordB, wordT := composeWord(ranks[:w.masks], levels)
		ranks, levels = ranks[w.masks:], levels+uint64(w.masks)

		b[limbsB] = scale(b[limbsT:limbsB], w.k, scaleAdd(b, t[:limbsT], w.k, wordB, 0))
		t[limbsT] = scale(t[:limbsT], wordT, 0)
		if t[limbsT] != 0 {
			limbsT++
		}
		limbsB = w.limbs
	}
	return limbsT
}

// composeWord returns the b and t of one word, whose first mask has the given number of levels.
func composeWord(ranks []uint64, levels uint64) (b, t uint64) {
	t = 1
	for _, rank := range ranks {
		b, t = b*levels+rank>>16*t, t*(rank&0xffff+1)
		levels++
	}
	return b, t
}

// scale sets the loose x to x·k + carry, and returns what it carries out.
//
//go:noinline
func scale(x []uint64, k, carry uint64) uint64 {
	k <<= spare
	for ; len(x) > 8; x = x[8:] {
		x[0], carry = scaleLimb(x[0], k, carry)
		x[1], carry = scaleLimb(x[1], k, carry)
		x[2], carry = scaleLimb(x[2], k, carry)
		x[3], carry = scaleLimb(x[3], k, carry)
		x[4], carry = scaleLimb(x[4], k, carry)
		x[5], carry = scaleLimb(x[5], k, carry)
		x[6], carry = scaleLimb(x[6], k, carry)
		x[7], carry = scaleLimb(x[7], k, carry)
	}
	for i, limb := range x {
		x[i], carry = scaleLimb(limb, k, carry)
	}
	return carry
}

// scaleLimb returns the low limb of x·k plus the carry, and the high limb. It takes k shifted by spare.
func scaleLimb(x, k, carry uint64) (low, high uint64) {
	high, low = bits.Mul64(x, k)
	return low>>spare + carry, high
}

// scaleAdd sets the loose x to x·k + y·b + carry, and returns what it carries out.
//
//go:noinline
func scaleAdd(x, y []uint64, k, b, carry uint64) uint64 {
	k, b = k<<spare, b<<spare
	x = x[:len(y)]
	for ; len(x) > 4 && len(y) > 4; x, y = x[4:], y[4:] {
		sum0 := product(x[0], k).plusProduct(y[0], b)
		x[0] = sum0.lo>>spare + carry
		sum1 := product(x[1], k).plusProduct(y[1], b)
		x[1] = sum1.lo>>spare + sum0.hi
		sum2 := product(x[2], k).plusProduct(y[2], b)
		x[2] = sum2.lo>>spare + sum1.hi
		sum3 := product(x[3], k).plusProduct(y[3], b)
		x[3], carry = sum3.lo>>spare+sum2.hi, sum3.hi
	}
	x = x[:len(y)]
	for i, limb := range y {
		sum := product(x[i], k).plusProduct(limb, b)
		x[i], carry = sum.lo>>spare+carry, sum.hi
	}
	return carry
}

// carry brings the limbs of a loose number below R.
func (f *format) carry(x []uint64) {
	sum, radix, mask := uint64(0), f.radix&63, f.mask()
	for i, limb := range x {
		sum = sum>>radix + limb
		x[i] = sum & mask
	}
}

// fold sets dst to a run of columns of b·weight + t·y, plus the bias. Column c
// meets the len(b) limbs from weight[c] on, and the len(t) limbs from y[c] on.
// All lanes share weight, and what the format derives from it, whose limb c is
// for column c. Fold may overwrite b and t.
//
// It halves the multiplications in b·weight by pairing the limbs of b, as in
// Winograd's inner product:
//
//	b₀w₁ + b₁w₀ = (b₀ + w₀)(b₁ + w₁) − b₀b₁ − w₀w₁
//
// The b₀b₁ are the same in every column, and pairOffsets has the w₀w₁ ready.
func fold(dst, b, weight, derived, t, y []uint64) {
	var excess wide
	for j := 1; j < len(b); j += 2 {
		excess = excess.plusProduct(b[j-1], b[j])
	}
	slices.Reverse(b)
	slices.Reverse(t)
	carry := wide{hi: 1 << (portableRadix + biasBits - 64)}
	for c := range dst {
		column := pairedColumn(b, weight[c:], wide{lo: derived[c]}.minus(excess))
		if len(t) > 0 {
			column = plainColumn(t, y[c:], column)
		}
		column = column.plus(carry)
		dst[c], carry = column.lo&portableMask, column.shifted(portableRadix)
	}
}

// pairedColumn and the other innermost loops stay out of line, where the
// compiler finds registers for them. They are unrolled because the compiler
// spends as many instructions on a turn of a loop as on a product.
//
//go:noinline
func pairedColumn(b, w []uint64, sum wide) wide {
	w = w[:len(b)]
	for ; len(b) > 8 && len(w) > 8; b, w = b[8:], w[8:] {
		sum = sum.plusProduct(b[0]+w[1], b[1]+w[0])
		sum = sum.plusProduct(b[2]+w[3], b[3]+w[2])
		sum = sum.plusProduct(b[4]+w[5], b[5]+w[4])
		sum = sum.plusProduct(b[6]+w[7], b[7]+w[6])
	}
	w = w[:len(b)]
	for j := 1; j < len(b); j += 2 {
		sum = sum.plusProduct(b[j-1]+w[j], b[j]+w[j-1])
	}
	return sum
}

//go:noinline
func plainColumn(t, y []uint64, sum wide) wide {
	y = y[:len(t)]
	for ; len(t) > 4 && len(y) > 4; t, y = t[4:], y[4:] {
		sum = sum.plusProduct(t[0], y[0]).plusProduct(t[1], y[1]).plusProduct(t[2], y[2]).plusProduct(t[3], y[3])
	}
	y = y[:len(t)]
	for j, limb := range t {
		sum = sum.plusProduct(limb, y[j])
	}
	return sum
}

// pack fills words with the leading bits of x, first bit lowest.
func (f *format) pack(words, x []uint64) {
	i, place := len(x)-1, 64-f.radix // where the lowest bit of limb i goes
	for w := range words {
		word := uint64(0)
		for ; place >= 0; i, place = i-1, place-f.radix {
			word |= x[i] << place
		}
		words[w] = bits.Reverse64(word | x[i]>>-place)
		place += 64
	}
}

// A model is what a decoder knows of one list. The assembly knows this layout.
type model struct {
	// level is the one that the current word owns, less the b of its masks so
	// far, and t is their t.
	level, t uint64
	list     []byte
	_        [3]uint64 // fills the cache line
	freqs    [span]uint32
	// starts is a tree, root first. A node holds the level at which each of its
	// children starts, counted from its own first.
	starts [4 + 16 + 64 + span + 12]int32 // the 12 fill a cache line
}

// newModel returns the model before the first mask, for nodes of so many children.
func newModel(children int) *model {
	m := new(model)
	for i := range m.freqs {
		m.freqs[i] = 1
	}
	starts := m.starts[:0]
	for width := span / children; width > 0; width /= children {
		for i := range span / width {
			starts = append(starts, int32(i%children*width))
		}
	}
	return m
}

// split finds the masks of one word, from index start on, and counts them in.
// It takes each mask for all models in turn: one search is a long chain of
// dependent instructions, and the processor overlaps those of different lists.
func split(models []model, units []uint64, start int) {
	for j, unit := range units {
		for i := range models {
			m := &models[i]
			unit := unit * m.t
			own := int32(m.level / unit)
			mask, rest := m.find(own)
			m.list[start+j] = mask
			m.level -= uint64(own-rest) * unit
			m.t *= uint64(m.freqs[mask])
			m.freqs[mask]++
		}
	}
}

// find returns the mask that owns a level, and how far above its floor that is.
// It moves the starts of all greater masks up by one.
func (m *model) find(level int32) (mask byte, rest int32) {
	mask, level = descend((*[4]int32)(m.starts[:]), 0, level)
	mask, level = descend((*[4]int32)(m.starts[4+int(mask<<2):]), mask, level)
	mask, level = descend((*[4]int32)(m.starts[4+16+int(mask<<2):]), mask, level)
	return descend((*[4]int32)(m.starts[4+16+64+int(mask<<2):]), mask, level)
}

func descend(starts *[4]int32, path byte, level int32) (byte, int32) {
	// Each is -1 if that child starts above the level.
	a, b, c := (level-starts[1])>>31, (level-starts[2])>>31, (level-starts[3])>>31
	starts[1] -= a
	starts[2] -= b
	starts[3] -= c
	a = (a + b + c + 3) & 3
	return path<<2 | byte(a), level - starts[a]
}

// narrow sets the loose x and y to x·k + y·b and y·t, and drops what they carry
// out. The two end at the same limb; x may start lower. Vector versions round
// both lengths up to 8 limbs, and need them to differ by a multiple of 8.
func narrow(x, y []uint64, k, b, t uint64) {
	alone := len(x) - len(y)
	scaleAdd(x[alone:], y, k, b, scale(x[:alone], k, 0))
	scale(y, t, 0)
}
