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
	wide.hashAll = func(sums []Hash, texts [][]byte) { hashInLanes(sums, texts, narrow.hashAll) }
	if cpuid.CPU.Supports(cpuid.AESNI, cpuid.VAES) {
		narrow.keyStream, wide.keyStream = keyStreamVAES256, keyStreamVAES
	}
	return map[string]*primitives{"avx2": &narrow, "avx512-ifma": &wide}
}

// shaState holds the words a to h of SHA-256 in the order of the SHA instructions: f e b a h g d c.
type shaState [8]uint32

// shaPlaces has the index in a shaState of each of a to h.
var shaPlaces = [8]int{3, 2, 7, 6, 1, 0, 5, 4}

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
			for word, place := range shaPlaces {
				binary.BigEndian.PutUint32(sums[i][4*word:], states[i][place])
			}
		}
	}
	hashEach(sums, texts)
}

// hashLanes is how many texts compressLanes takes.
const hashLanes = 16

// laneStart is SHA-256's first state, in every lane.
var laneStart = func() (state [8][hashLanes]uint32) {
	for word, place := range shaPlaces {
		for l := range hashLanes {
			state[word][l] = shaStart[place]
		}
	}
	return state
}()

// hashInLanes takes texts while they fill more than half of the lanes, and leaves the rest to few.
func hashInLanes(sums []Hash, texts [][]byte, few func(sums []Hash, texts [][]byte)) {
	for len(texts) > hashLanes/2 {
		n, state := min(len(texts), hashLanes), laneStart
		var whole [hashLanes][]byte
		var longest []byte
		for l, text := range texts[:n] {
			if whole[l] = padded(text); len(whole[l]) > len(longest) {
				longest = whole[l]
			}
		}
		// Each call runs until the next text ends. An idle lane reads the longest text, and keeps its state.
		for done := 0; done < len(longest); {
			var starts [hashLanes]*byte
			next, busy := len(longest), uint16(0)
			for l, text := range &whole {
				if starts[l] = &longest[0]; len(text) > done {
					starts[l], next, busy = &text[0], min(next, len(text)), busy|1<<l
				}
			}
			compressLanes(&state, &starts, done, next, busy)
			done = next
		}
		for l := range n {
			for word := range state {
				binary.BigEndian.PutUint32(sums[l][4*word:], state[word][l])
			}
		}
		sums, texts = sums[n:], texts[n:]
	}
	few(sums, texts)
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

// compressLanes takes in the blocks of each text between two offsets. Only the
// lanes whose bits are set change their state.
//
//go:noescape
func compressLanes(state *[8][hashLanes]uint32, texts *[hashLanes]*byte, from, to int, lanes uint16)
