package superagnentropy_test

import (
	"fmt"
	"log"

	"github.com/agnode/agnode/codec/superagnentropy"
)

func Example() {
	// Neither side needs to know how many ports there are, or how large they can be.
	ports := []uint32{443, 443, 80, 443, 8080, 443, 80, 443}
	code, err := superagnentropy.Encode(ports)
	if err != nil {
		log.Fatal(err)
	}
	decoded, err := superagnentropy.Decode(code.Bytes, 1000)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(code.Bits, "bits hold", decoded)
	// Output: 63 bits hold [443 443 80 443 8080 443 80 443]
}
