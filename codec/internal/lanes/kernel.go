package lanes

//go:generate go run -C _generate . -out ../loops_amd64.s

import "unsafe"

const (
	// MaxLength is the length of the longest list.
	MaxLength = 1 << 16
	// span is Z, the number of values that a mask can have.
	span = 256
)

// A Kernel is the inner loops for one instruction set.
type Kernel struct {
	Name string
	// The time and the table grow with the square of the length, so the product
	// tree is the better choice for long lists. These are the greatest lengths at
	// which to use this kernel: with a list in every lane, and for a single list.
	LongestTogether, LongestAlone int
	// The first encoder has the most lanes, and the last is the best for one list.
	encoders []*encoderLoops
	decoder  *decoderLoops
}

// encoderLoops are an encoder's inner loops. Each is documented at its portable version.
type encoderLoops struct {
	*format
	lanes   int
	columns int // how many limbs of its result fold computes at a time
	tapStep int // how many limbs of t fold takes at a time
	tally   func(ranks []uint64, seen []counts, lists [][]byte)
	gather  func(b, t, ranks []uint64, words []word, levels uint64) (limbs int)
	carry   func(x []uint64)
	fold    func(dst, b, weight, derived, t, y []uint64)
	pack    func(words, x []uint64)
}

// decoderLoops are a decoder's inner loops. Each is documented at its portable version.
type decoderLoops struct {
	*format
	fresh  *model // before the first mask, in the layout that split expects
	split  func(models []model, units []uint64, start int)
	narrow func(x, y []uint64, k, b, t uint64)
}

// Kernels returns the kernels that this processor can run, fastest first. The
// last is the portable one.
func Kernels() []*Kernel { return append(vectorKernels(), portable) }

// Lanes returns how many lists the kernel encodes in one pass.
func (k *Kernel) Lanes() int { return k.encoders[0].lanes }

// aligned returns n zeros that start on a cache line, as whole vectors should.
func aligned(n int) []uint64 {
	x := make([]uint64, n+8)
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % 64 / 8)
	return x[skip : skip+n : skip+n]
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }

func roundUp(n, step int) int { return ceilDiv(n, step) * step }
