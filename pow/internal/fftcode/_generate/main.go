// Command _generate writes the amd64 inner loops of package fftcode.
//
// Every lane works on a list of its own and no loop moves data between lanes, so
// the loops are written once for any width of vector. Only the masks are counted
// differently: with AVX-512, package tally does it.
package main

import . "github.com/mmcloughlin/avo/build"

var (
	avx2   = isa{"AVX2", 32}
	avx512 = isa{"AVX512", 64}
)

func main() {
	ConstraintExpr("!purego")
	avx2.rank()
	for _, s := range []isa{avx2, avx512} {
		s.compose()
		s.gather()
		s.multiplyAdd()
		s.split()
		s.forwardFirst()
		s.forward()
		s.accumulate()
		s.inverse()
		s.inverseLast()
		s.pack()
	}
	Generate()
}
