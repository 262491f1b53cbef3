package tree

import (
	"math/big"
	"math/bits"
)

// A leaf of the tree is cut into groups of masks whose levels multiply to one
// machine word, so it needs only products and quotients by single words.

// The arithmetic takes a word to be 64 bits; this fails to compile elsewhere.
const _ = uint(bits.UintSize - 64)

// maxGroups bounds a leaf's groups: any two neighbours exceed a word together.
const maxGroups = 2*leafWords + 1

// nextGroup returns how many of the count levels from first up fit one word,
// and their product.
func nextGroup(first uint64, count int) (n int, k uint64) {
	for n, k = 1, first; n < count; n++ {
		over, product := bits.Mul64(k, first+uint64(n))
		if over != 0 {
			break
		}
		k = product
	}
	return n, k
}

// mulAdd returns x·y + carry.
func mulAdd(x, y, carry uint64) (hi, lo uint64) {
	hi, lo = bits.Mul64(x, y)
	lo, carry = bits.Add64(lo, carry, 0)
	hi, _ = bits.Add64(hi, 0, carry)
	return hi, lo
}

// scale multiplies x by y in place, growing it if need be.
func scale(x []big.Word, y uint64) []big.Word {
	var carry, low uint64
	for i, word := range x {
		carry, low = mulAdd(uint64(word), y, carry)
		x[i] = big.Word(low)
	}
	if carry != 0 {
		x = append(x, big.Word(carry))
	}
	return x
}

// addScaled adds t·y to x in place, growing it if need be.
func addScaled(x, t []big.Word, y uint64) []big.Word {
	for len(x) < len(t) {
		x = append(x, 0)
	}
	var carry uint64
	for i, word := range t {
		hi, low := mulAdd(uint64(word), y, uint64(x[i]))
		low, carry = bits.Add64(low, carry, 0)
		carry, _ = bits.Add64(hi, 0, carry)
		x[i] = big.Word(low)
	}
	for i := len(t); carry != 0; i++ {
		if i == len(x) {
			return append(x, big.Word(carry))
		}
		var low uint64
		low, carry = bits.Add64(uint64(x[i]), carry, 0)
		x[i] = big.Word(low)
	}
	return x
}

// leafLevels returns the product of the count levels from first up.
func leafLevels(first uint64, count int) *big.Int {
	product := append(make([]big.Word, 0, leafWords), 1)
	for count > 0 {
		n, k := nextGroup(first, count)
		product = scale(product, k)
		first, count = first+uint64(n), count-n
	}
	return new(big.Int).SetBits(product)
}

// A leafRun is the B and T of a leaf's groups so far.
type leafRun struct{ b, t []big.Word }

func newLeafRun() leafRun {
	words := make([]big.Word, 2*leafWords)
	return leafRun{b: words[:0:leafWords], t: append(words[leafWords:leafWords], 1)}
}

// push takes in a group whose own run is (b, t, k).
func (r *leafRun) push(b, t, k uint64) {
	r.b = addScaled(scale(r.b, k), r.t, b)
	r.t = scale(r.t, t)
}

func (r *leafRun) run() run {
	return run{new(big.Int).SetBits(r.b), new(big.Int).SetBits(r.t)}
}

// encodeLeaf returns the run of masks, the first of which has first levels.
func encodeLeaf(masks []uint32, ranks []rank, first uint64) run {
	leaf := newLeafRun()
	for j := 0; j < len(masks); {
		n, k := nextGroup(first+uint64(j), len(masks)-j)
		b, t := uint64(0), uint64(1)
		for end := j + n; j < end; j++ {
			b = b*(first+uint64(j)) + ranks[j].floor(masks[j])*t
			t *= uint64(ranks[j].freq)
		}
		leaf.push(b, t, k)
	}
	return leaf.run()
}

// decodeLeaf fills masks with those whose run has B ≤ v < B+T, and returns it.
func decodeLeaf(masks []uint32, v *big.Int, first uint64, seen tally) run {
	var sizes [maxGroups]int
	var bases, digits [maxGroups]uint64
	groups := 0
	for j := 0; j < len(masks); groups++ {
		sizes[groups], bases[groups] = nextGroup(first+uint64(j), len(masks)-j)
		j += sizes[groups]
	}
	mixedRadix(digits[:groups], bases[:groups], v)

	leaf := newLeafRun()
	for g, n := range sizes[:groups] {
		b, t := decodeGroup(masks[:n], digits[g], first, seen)
		leaf.push(b, t, bases[g])
		masks, first = masks[n:], first+uint64(n)
		// The later groups decode from what is left of v, divided by t.
		rest := digits[g] - b
		for i := g + 1; i < groups && t > 1; i++ {
			hi, lo := mulAdd(rest, bases[i], digits[i])
			digits[i], rest = bits.Div64(hi, lo, t)
		}
	}
	return leaf.run()
}

// mixedRadix writes v in the given bases, most significant digit first.
func mixedRadix(digits, bases []uint64, v *big.Int) {
	var words [leafWords]big.Word
	size := copy(words[:], v.Bits())
	for g := len(bases) - 1; g >= 0 && size > 0; g-- {
		var quotient, rest uint64
		for i := size - 1; i >= 0; i-- {
			quotient, rest = bits.Div64(rest, uint64(words[i]), bases[g])
			words[i] = big.Word(quotient)
		}
		digits[g] = rest
		if words[size-1] == 0 {
			size--
		}
	}
}

// decodeGroup is decodeLeaf for masks whose levels fit one word.
func decodeGroup(masks []uint32, v, first uint64, seen tally) (b, t uint64) {
	// later[j] is the product of the levels after mask j. As 21! > 2⁶⁴, a group
	// has fewer than 20 masks.
	var later [20]uint64
	for j, product := len(masks)-1, uint64(1); j >= 0; j-- {
		later[j] = product
		product *= first + uint64(j)
	}
	t = 1
	for j := range masks {
		// The level is ⌊(v − b) / (t·later[j])⌋, with b scaled to the whole group.
		unit := t * later[j]
		mask, r := seen.addOwner((v - b) / unit)
		masks[j] = mask
		b += r.floor(mask) * unit
		t *= uint64(r.freq)
	}
	return b, t
}
