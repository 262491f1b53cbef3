package fftcode

import (
	"math"
	"math/big"
)

const (
	// limbBits is the length of a limb in the vector kernel. Bounds are rounded to it.
	limbBits = 50
	// leafBits bounds the K of a leaf, so that its B fits the vector kernel's registers' range.
	leafBits = leafLimbs*limbBits - slackBits
	// leafLimbs is as many limbs as fit the exponent range of a float64.
	leafLimbs = 39
	// slackBits keeps a number clear of the top of its signed limbs or digits.
	slackBits = 3
	// quad is how many blocks a kernel's accumulate takes at a time.
	quad = 4
	// fineBits is how far past the code's last bit the ends of the interval are computed.
	fineBits = 32
	// guardBits lie below those. They absorb what the weights and the sums drop.
	guardBits = 34
)

// A shape is the tuning for lists of up to maxMasks masks.
type shape struct {
	maxMasks int
	points   int     // complex points in a transform: twice a power of 4, from 32 up
	termBits int     // a block ends before its term can grow longer than this
	leaves   int     // or when it has this many full leaves
	group    int     // blocks whose spectra are kept until they are accumulated; a multiple of quad
	margin   float64 // standard deviations between a prime's mean exponent and that in G
}

// A leaf is a run of masks whose B and T are found one word at a time.
type leaf struct {
	lo, hi int
	k      *big.Int
}

// A block is a run of leaves that makes one term of the sum.
type block struct {
	leaves []leaf
	k      *big.Int
	growth *big.Int // G after this block, divided by G before it
	uLimbs int      // bounds U after this block
}

// A group is the blocks that one call of accumulate multiplies by their weights.
type group struct {
	first, end int
	// chunks has, for each quad of blocks, the number of chunks that it reaches.
	// Later blocks have smaller weights, and so do not reach the leading chunks.
	chunks []int
	// weights is indexed by point, then quad, then chunk, then block in the quad.
	weights []complex128
}

// A table holds all that is the same for every list of one length.
type table struct {
	shape
	q      int
	blocks []block
	groups []group
	roots  *roots

	digitBits  int
	termDigits int // the most digits in a term
	chunkStep  int // digits of the sum that each chunk yields
	chunks     int
	// fractionWords is the number of 64-bit words to which B/K is computed.
	fractionWords int
	// The interval's width T/K is the last U times widthScale·2^widthExponent.
	widthScale    float64
	widthExponent int

	newTerms func() terms // of the kernel that the table was made for
}

func newTable(q int, s shape) *table {
	t := &table{shape: s, q: q, roots: newRoots(s.points)}
	forecast := newForecast(q, s.margin)
	longestTerm, allTerms := t.cutBlocks(forecast)

	// A coefficient of the sum adds up one product of two digits for each digit
	// of each term. See "Bounds" in the package's documentation.
	t.digitBits = int((46.8 + math.Log2(12) - math.Log2(float64(allTerms)/22)/2) / 2)
	t.termDigits = ceilDiv(longestTerm, t.digitBits)
	t.chunkStep = 2*t.points - t.termDigits + 1

	width := big.NewFloat(1).SetPrec(128) // G/K
	for _, b := range t.blocks {
		width.Mul(width, new(big.Float).SetInt(b.growth)).Quo(width, new(big.Float).SetInt(b.k))
	}
	t.widthExponent = width.MantExp(width)
	t.widthScale, _ = width.Float64()

	longestCode := int(log2Levels(0, q)) - forecast.leastBitsOfT(q) + 5
	t.fractionWords = ceilDiv(longestCode+fineBits+guardBits, 64)
	t.chunks = ceilDiv(ceilDiv(64*t.fractionWords, t.digitBits), t.chunkStep)
	t.transformWeights()
	return t
}

// cutBlocks divides the list into blocks. It returns the most bits in one term, and in all together.
func (t *table) cutBlocks(forecast *forecast) (longestTerm, allTerms int) {
	for lo, uBits := 0, 1; lo < t.q; {
		var b block
		room := float64(t.termBits - uBits - slackBits)
		leaves := min(t.leaves, int(math.Ceil(room/leafBits)))
		b.k = big.NewInt(1)
		for ; len(b.leaves) < leaves && lo < t.q; lo = b.leaves[len(b.leaves)-1].hi {
			l := newLeaf(lo, t.q, min(room/float64(leaves), leafBits))
			b.leaves = append(b.leaves, l)
			b.k.Mul(b.k, l.k)
		}
		termBits := uBits + b.k.BitLen() + slackBits
		longestTerm, allTerms = max(longestTerm, termBits), allTerms+termBits

		b.growth, uBits = forecast.advance(lo)
		b.uLimbs = ceilDiv(uBits+1, limbBits)
		uBits = b.uLimbs * limbBits
		t.blocks = append(t.blocks, b)
	}
	return longestTerm, allTerms
}

// newLeaf returns the longest leaf that starts at mask lo, stops by mask end,
// and has a K of fewer than the given bits.
func newLeaf(lo, end int, bits float64) leaf {
	hi := lo
	for ; hi < end; hi++ {
		if bits -= math.Log2(float64(span + hi)); bits < 1 {
			break
		}
	}
	return leaf{lo: lo, hi: hi, k: new(big.Int).MulRange(int64(span+lo), int64(span+hi-1))}
}

// log2Levels returns log₂ of the K of the masks from index lo up to hi.
func log2Levels(lo, hi int) float64 {
	top, _ := math.Lgamma(float64(span + hi))
	bottom, _ := math.Lgamma(float64(span + lo))
	return (top - bottom) * math.Log2E
}

// transformWeights computes each block's weight G/K, and stores the spectrum of each of its chunks.
func (t *table) transformWeights() {
	// A weight's lowest termDigits-1 digits lie below the fraction's last bit.
	// While one weight is derived from the last, spare more bits absorb the rounding.
	spare := uint(t.termBits + 16)
	scaled := new(big.Int).Lsh(big.NewInt(1), uint(64*t.fractionWords+(t.termDigits-1)*t.digitBits)+spare)
	digits, spectrum := make([]float64, t.chunks*t.chunkStep+t.termDigits), make([]complex128, t.points)
	for first := 0; first < len(t.blocks); first += t.group {
		g := group{first: first, end: min(first+t.group, len(t.blocks))}
		var weights []*big.Int
		perPoint := 0
		for i, b := range t.blocks[g.first:g.end] {
			weight := new(big.Int).Rsh(scaled.Quo(scaled, b.k), spare)
			weights = append(weights, weight)
			scaled = new(big.Int).Mul(scaled, b.growth)
			if i%quad == 0 {
				g.chunks = append(g.chunks, 0)
			}
			reach := &g.chunks[i/quad]
			*reach = max(*reach, min(ceilDiv(weight.BitLen()+slackBits, t.digitBits*t.chunkStep), t.chunks))
		}
		if first == 0 {
			g.chunks[0] = t.chunks // The first quad sets every sum.
		}
		for _, chunks := range g.chunks {
			perPoint += quad * chunks
		}
		g.weights = make([]complex128, t.points*perPoint)
		for i, at := 0, 0; i < len(weights); i++ {
			balancedDigits(digits, weights[i], t.digitBits)
			for c := range g.chunks[i/quad] {
				t.roots.transform(spectrum, digits[c*t.chunkStep:])
				// The inverse transform multiplies by the number of points. Divide here, once.
				for k, w := range spectrum {
					g.weights[k*perPoint+at+c*quad+i%quad] = complex(real(w)/float64(t.points), imag(w)/float64(t.points))
				}
			}
			if i%quad == quad-1 {
				at += quad * g.chunks[i/quad]
			}
		}
		t.groups = append(t.groups, g)
	}
}

// balancedDigits fills digits with the lowest digits of x in base 2^bits, each
// from -2^(bits-1) up to 2^(bits-1). Such digits average zero, which keeps sums
// of their products small.
func balancedDigits(digits []float64, x *big.Int, bits int) {
	words, width := x.Bits(), uint(bits)&63
	var window, carry uint64
	have := uint(0) // bits in window
	for i := range digits {
		digit := window
		if have < width {
			var next uint64
			if len(words) > 0 {
				next, words = uint64(words[0]), words[1:]
			}
			digit |= next << (have & 63)
			window, have = next>>((width-have)&63), have+64-width
		} else {
			window, have = window>>width, have-width
		}
		digit = digit&(1<<width-1) + carry
		carry = (digit + 1<<width>>1) >> width
		digits[i] = float64(int64(digit - carry<<width))
	}
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }
