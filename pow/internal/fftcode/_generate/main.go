// Command _generate writes the amd64 inner loops of package fftcode.
//
// Every lane works on a list of its own and no loop moves data between lanes, so
// the loops are written once for any width of vector. To add AVX-512, list
// isa{"AVX512", 64, ZMM} below, declare its functions in kernel_amd64.go, and run
// the package's tests on a processor that has AVX-512 F, BW and DQ.
package main

import . "github.com/mmcloughlin/avo/build"

func main() {
	ConstraintExpr("!purego")
	for _, s := range []isa{{"AVX2", 32, YMM}} {
		s.rank()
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
