//go:build !purego

package pow

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/klauspost/cpuid/v2"
)

// acceleratedPrimitives returns what goes with each of the codec's vector kernels.
func acceleratedPrimitives() map[string]*primitives {
	narrow := portable
	if cpuid.CPU.Supports(cpuid.AESNI) {
		narrow.keyStream = keyStreamAESNI
	}
	if cpuid.CPU.Supports(cpuid.SHA) {
		narrow.hashAll = hashInPairs
	}
	wide := narrow
	if cpuid.CPU.Supports(cpuid.AESNI, cpuid.VAES) {
		narrow.keyStream, wide.keyStream = keyStreamVAES256, keyStreamVAES
	}
	return map[string]*primitives{"avx2": &narrow, "avx512-ifma": &wide}
}

// shaState holds the words a to h of SHA-256 in the order of the SHA instructions: f e b a h g d c.
type shaState [8]uint32

var shaStart = shaState{0x9b05688c, 0x510e527f, 0xbb67ae85, 0x6a09e667, 0x5be0cd19, 0x1f83d9ab, 0xa54ff53a, 0x3c6ef372}

func hashInPairs(sums []Hash, texts [][]byte) {
	for ; len(texts) >= 2; sums, texts = sums[2:], texts[2:] {
		states := [3]shaState{shaStart, shaStart} // the third is a spare
		first, second := padded(texts[0]), padded(texts[1])
		both := min(len(first), len(second))
		compressPair(&states[0], &states[1], first[:both], second[:both])
		for i, rest := range [][]byte{first[both:], second[both:]} {
			if len(rest) > 0 {
				compressPair(&states[i], &states[2], rest, rest)
			}
			for word, place := range [8]int{3, 2, 7, 6, 1, 0, 5, 4} {
				binary.BigEndian.PutUint32(sums[i][4*word:], states[i][place])
			}
		}
	}
	hashEach(sums, texts)
}

var shaPadding = [sha256.BlockSize]byte{0x80}

func padded(text []byte) []byte {
	zeros := -(len(text) + 1 + 8) & (sha256.BlockSize - 1)
	return binary.BigEndian.AppendUint64(append(text, shaPadding[:1+zeros]...), 8*uint64(len(text)))
}

//go:noescape
func keyStreamAESNI(stream []byte, key *Hash)

//go:noescape
func keyStreamVAES256(stream []byte, key *Hash)

//go:noescape
func keyStreamVAES(stream []byte, key *Hash)

// compressPair takes in two texts of the same whole, non-zero number of blocks.
//
//go:noescape
func compressPair(first, second *shaState, firstText, secondText []byte)
