package pow

//go:generate go run -C _generate . -out ../primitives_amd64.s -pkg pow

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"runtime"

	"github.com/agnode/agnode/codec"
)

// streamStep is a multiple of the bytes that any keyStream writes at a time.
const streamStep = 512

// primitives are the parts of an attempt on either side of the code.
type primitives struct {
	// keyStream fills stream with the AES-256-CTR key stream for IV 0. It may write
	// past the end, so the capacity of stream must be a multiple of streamStep.
	keyStream func(stream []byte, key *Hash)
	// hashAll sets each sum to the SHA-256 of its text. It may write in a text's spare capacity.
	hashAll func(sums []Hash, texts [][]byte)
}

var (
	portable    = primitives{keyStream: portableKeyStream(), hashAll: hashEach}
	accelerated = acceleratedPrimitives()
)

// primitivesInUse follows the codec's kernel, so that one switch covers the whole attempt.
func primitivesInUse() *primitives {
	if p, ok := accelerated[codec.Kernel()]; ok {
		return p
	}
	return &portable
}

func hashEach(sums []Hash, texts [][]byte) {
	for i, text := range texts {
		sums[i] = sha256.Sum256(text)
	}
}

// portableKeyStream chooses the portable kernel's AES. On amd64 the vector
// kernels have the AES instructions, and the portable one is what remains when
// those kernels fail their check. Elsewhere it is the only kernel, and reaches
// the processor's AES instructions through the standard library.
func portableKeyStream() func(stream []byte, key *Hash) {
	if runtime.GOARCH == "amd64" {
		return keyStreamInSoftware
	}
	return keyStreamByLibrary
}

var zeroIV [aes.BlockSize]byte

// keyStreamByLibrary makes two small allocations, since crypto/aes cannot give
// a cipher a new key. They cost far less than AES in software.
func keyStreamByLibrary(stream []byte, key *Hash) {
	block, _ := aes.NewCipher(key[:]) // It refuses only keys of other lengths.
	clear(stream)
	cipher.NewCTR(block, zeroIV[:]).XORKeyStream(stream, stream)
}
