package fftcode

//go:generate go run -C _generate . -out ../loops_amd64.s

import (
	"sync"
	"unsafe"
)

// A Kernel is the inner loops for one instruction set.
//
// A kernel works on one list in each of its lanes. In a []float64, value i of
// lane l is at index i·lanes + l, and a complex value is two such values, with
// the real part first. The loops are documented at their portable versions.
type Kernel struct {
	Name  string // that of the codec's kernel for the same instruction set
	lanes int
	// passes is how often an Encoder fills the lanes, so that it yields as many
	// codes as SHA-256 takes at a time with the same instruction set.
	passes int

	// planTerms prepares for a table's blocks, and returns a maker of terms for each encoder.
	planTerms    func(t *table) func() terms
	forwardFirst func(half, digits []float64, w *complex128, twiddle *twiddle)
	forward      func(values []float64, twiddles []twiddle, quarter int)
	accumulate   func(sums, spectra []float64, weights []complex128, chunks []int, points int, first bool)
	inverse      func(values []float64, twiddles []twiddle, quarter int)
	inverseLast  func(coefficients, values []float64)
	pack         func(fractions []byte, stride int, coefficients []float64, words, digitBits int)

	// The last table is kept, since a process nearly always mines on one network.
	mu   sync.Mutex
	last *table
}

// terms computes the term U·B of one block after another, exactly.
type terms interface {
	// start begins new lists. That of lane l starts at masks[l·stride].
	start(masks []byte, stride int)
	// next sets digits to the balanced digits of the term of the given block, and moves U past it.
	next(digits []float64, block int)
	// lastU returns a lane's U after the last block as x·2^exponent. It returns
	// false if the list has left the table's bounds at any point.
	lastU(lane int) (x float64, exponent int, ok bool)
}

// Kernels returns the kernels that this processor can run, fastest first.
func Kernels() []*Kernel { return append(vectorKernels(), portable) }

var portable = &Kernel{
	Name: "portable", lanes: 1, passes: 1,
	planTerms:    planPortableTerms,
	forwardFirst: forwardFirst, forward: forward, accumulate: accumulate,
	inverse: inverse, inverseLast: inverseLast, pack: pack,
}

// table returns the table for lists of q masks.
func (k *Kernel) table(q int) *table {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.last == nil || k.last.q != q {
		t := newTable(q)
		t.transformWeights()
		t.newTerms = k.planTerms(t)
		k.last = t
	}
	return k.last
}

// aligned returns n zeros that start on a cache line, as whole vectors should.
func aligned[T uint16 | uint64 | float64](n int) []T {
	const line = 64
	x := make([]T, n+line)
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % line / unsafe.Sizeof(x[0]))
	return x[skip : skip+n : skip+n]
}
