// Command _generate writes the amd64 inner loops of package lanes. Each one
// does for a vector what its namesake in portable.go does for one word.
package main

import . "github.com/mmcloughlin/avo/build"

func main() {
	ConstraintExpr("!purego")
	tallyAVX2()
	for _, set := range []isa{ifma, avx2} {
		set.gather()
		set.carry()
		set.pack()
	}
	foldIFMA()
	foldOneIFMA()
	foldAVX2()
	splitAVX2()
	narrowIFMA()
	narrowMULX()
	Generate()
}
