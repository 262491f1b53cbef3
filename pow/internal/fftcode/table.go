package fftcode

import (
	"math"
	"math/big"
	"slices"
)

const (
	// limbBits is the length of a limb in the vector kernel. Bounds are rounded to it.
	limbBits = 50
	// leafBits bounds the K of a leaf, so that its B fits leafLimbs limbs.
	leafBits = leafLimbs*limbBits - slackBits
	// leafLimbs is as many limbs as the exponent of a float64 can span.
	leafLimbs = 39
	// slackBits keeps a number clear of the top of its signed limbs or digits.
	slackBits = 3
	// quad is how many blocks a kernel's accumulate takes at a time.
	quad = 4
	// groupBlocks is how many blocks' spectra are kept until they are accumulated.
	groupBlocks = 2 * quad
	// fineBits is how far past the code's last bit the ends of the interval are computed.
	fineBits = 32
	// guardBits lie below those. They absorb what the weights and the sums drop.
	guardBits = 34
	// coefficientBits bounds log₂ of the standard deviation of a coefficient of the sum.
	coefficientBits = 46.8
)

// A shape is the tuning for lists of up to maxMasks masks.
type shape struct {
	maxMasks int
	points   int     // complex points in a transform: twice a power of 4, from 32 up
	termBits int     // a block ends before its term can grow longer than this
	leaves   int     // or when it has this many full leaves
	margin   float64 // standard deviations between a prime's mean exponent and that in G
}

// shapes were chosen by timing. Longer blocks make the terms more expensive and
// the sum cheaper. A term must not have more digits than the transform has points.
var shapes = []shape{
	{maxMasks: 512, points: 32, termBits: 700, leaves: 1, margin: 3.7},
	{maxMasks: 5000, points: 128, termBits: 2400, leaves: 1, margin: 3.7},
	{maxMasks: 10000, points: 128, termBits: 2650, leaves: 1, margin: 3.9},
	{maxMasks: 24000, points: 512, termBits: 8000, leaves: 3, margin: 4.1},
	{maxMasks: 40000, points: 512, termBits: 9000, leaves: 3, margin: 4.2},
	{maxMasks: MaxLength, points: 512, termBits: 10700, leaves: 4, margin: 4.3},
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

// newTable lays out a table, and leaves its groups for transformWeights to make.
func newTable(q int) *table {
	s := shapes[slices.IndexFunc(shapes, func(s shape) bool { return q <= s.maxMasks })]
	t := &table{shape: s, q: q, roots: newRoots(s.points)}
	forecast := newForecast(q, s.margin)
	longestTerm, allTerms := t.cutBlocks(forecast)

	// A coefficient of the sum adds up one product of two digits for each digit
	// of each term. See "Bounds" in the package's documentation.
	t.digitBits = 24
	for math.Sqrt(float64(allTerms/t.digitBits))*math.Ldexp(1, 2*t.digitBits)/12 > math.Exp2(coefficientBits) {
		t.digitBits--
	}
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
	for first := 0; first < len(t.blocks); first += groupBlocks {
		g := group{first: first, end: min(first+groupBlocks, len(t.blocks))}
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
	mask, half := uint64(1)<<width-1, uint64(1)<<width>>1
	// Add a half to every digit, so that its carry can be found by a shift, and take it off again.
	var carry uint64
	for i := range digits {
		at, shift := uint(i)*width/64, uint(i)*width%64
		var window uint64
		if at+1 < uint(len(words)) {
			window = uint64(words[at])>>shift | uint64(words[at+1])<<1<<(shift^63)
		} else if at < uint(len(words)) {
			window = uint64(words[at]) >> shift
		}
		sum := window&mask + half + carry
		digits[i], carry = float64(int64(sum&mask-half)), sum>>width
	}
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }
