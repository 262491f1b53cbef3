package entropy_test

import (
	"fmt"
	"log"

	"github.com/agnode/agnode/codec/entropy"
)

func Example() {
	m := entropy.OfBytes([]byte("abracadabra"))
	fmt.Printf("raw %.1f, Shannon %.1f, agnentropy %.1f bits\n",
		m.Raw.Bits(), m.Shannon.Bits(), m.Agnentropy.Bits())
	// Output: raw 88.0, Shannon 22.4, agnentropy 79.4 bits
}

func ExampleBound() {
	var c entropy.Counter
	c.Add(3, 5, 3, 2, 1, 3, 3)
	b, err := entropy.Bound(c.Frequencies(), 6)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f bits, so a code of %d to %d\n", b.Bits.Lower, b.MinCodeBits, b.MaxCodeBits)
	// Output: 17.343602 bits, so a code of 18 to 19
}

func ExampleLogfreedom() {
	var c entropy.Counter
	c.Add(3, 5, 3, 2, 1, 3, 3)
	freedom, err := entropy.Logfreedom(c.Frequencies(), 6)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6f nats, %.6f bits\n", freedom, freedom.Bits())
	// Output: 9.441452 nats, 13.621136 bits
}
