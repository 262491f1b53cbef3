package ans

import (
	"encoding/binary"
	"math/bits"
)

// A block is coded by three states, which take its bytes in turn, so that the processor
// can overlap their table lookups. One round moves at most 3 × 16 bits. Those fit in a
// 64-bit word together with the up to 7 bits left over from the round before.
const lanes = 3

// slack is the room that word-wide loads and stores need beyond the bits.
const slack = 16

// An encodingTable gives the next state for each state and byte. Both kinds of table
// have an entry for every uint16, so that the compiler can leave out bounds checks.
type encodingTable struct {
	log    int
	size   uint32
	byByte [256]struct {
		// Before coding this byte, a state writes out either w or w−1 of its low bits,
		// depending on its size. (state + toWidth) >> 17 gives that number without a branch.
		toWidth uint32
		toNext  uint32 // added to the state's remaining bits, gives an index into next
	}
	next [1 << maxLog]uint16
}

func (t *encodingTable) build(s *shares, key uint64) {
	t.log, t.size = s.log, 1<<s.log
	start := 0
	for b, n := range s.states[:forbidden] {
		width := s.bitsToFill(n)
		t.byByte[b].toWidth = uint32(width<<17-n<<width) + t.size
		t.byByte[b].toNext = uint32(start - n)
		start += n
	}
	s.spread(key, func(state, symbol, rest int) {
		if symbol != forbidden {
			t.next[t.byByte[symbol].toNext+uint32(rest)] = uint16(state)
		}
	})
}

// push codes b, and shifts the bits that the state writes out into held.
func (t *encodingTable) push(state uint32, b byte, held uint64) (next uint32, _ uint64, width uint32) {
	e := &t.byByte[b]
	width = (state + e.toWidth) >> 17 & 31
	x := state + t.size
	rest := x >> width
	// Shifting rest back cancels all of x except the bits written out.
	return uint32(t.next[uint16(rest+e.toNext)]), (held^uint64(rest))<<width ^ uint64(x), width
}

// encode fills buf from its end, since the decoder meets the bytes in the other
// order, and returns the part it used. Buf has 2·len(block) + 2·slack bytes.
func (t *encodingTable) encode(buf, block []byte) []byte {
	var states [lanes]uint32
	var held uint64 // its low count bits have not been stored for good yet
	var count, width uint32
	at := len(buf)
	flush := func() {
		binary.LittleEndian.PutUint64(buf[at-8:at], held<<(-count&63))
		at, count = at-int(count>>3), count&7
	}
	for ; len(block)%lanes != 0; block = block[:len(block)-1] {
		last := len(block) - 1
		states[last%lanes], held, width = t.push(0, block[last], held)
		count += width
	}
	flush()
	x, y, z := states[0], states[1], states[2]
	for i := len(block) - 1; i >= 2; i -= lanes {
		z, held, width = t.push(z, block[i], held)
		count += width
		y, held, width = t.push(y, block[i-1], held)
		count += width
		x, held, width = t.push(x, block[i-2], held)
		count += width
		flush()
	}
	for _, state := range [lanes]uint32{z, y, x} {
		held, count = held<<t.log|uint64(state), count+uint32(t.log)
	}
	// Zeros, then a 1, pad the front to a whole byte.
	padding := 7 - count&7
	held, count = (held<<1|1)<<padding, count+1+padding
	flush()
	return buf[at:]
}

// A decodingTable has an entry for each state. From its low end, an entry holds the number of bits to read (6 bits),
// a spare bit, the forbidden flag, the byte, and the state to add those bits to.
type decodingTable struct {
	log     int
	entries [1 << maxLog]uint32
}

const forbiddenFlag = 1 << 7

func (t *decodingTable) build(s *shares, key uint64) {
	t.log = s.log
	s.spread(key, func(state, symbol, rest int) {
		width := s.bitsToFill(rest)
		t.entries[state] = uint32(rest<<width-1<<s.log)<<16 | uint32(byte(symbol))<<8 | uint32(width)
		if symbol == forbidden {
			t.entries[state] |= forbiddenFlag
		}
	})
}

// pull returns the state that follows an entry, and the rest of the word.
func pull(entry uint32, word uint64) (uint16, uint64) {
	rest := word >> (entry & 63)
	return uint16(entry>>16) + uint16(word^rest<<(entry&63)), rest
}

// decode fills block from padded, which has slack bytes after the stream. Offset is the
// block's position in the decoded data, for error messages.
func (t *decodingTable) decode(block, padded []byte, offset int64) error {
	end := 8 * uint(len(padded)-slack)
	load := func(at uint) uint64 { return binary.LittleEndian.Uint64(padded[at>>3:]) >> (at & 7) }
	if end == 0 || padded[0] == 0 {
		return corrupt("the block at byte %d has no start bit", offset)
	}
	at := uint(bits.TrailingZeros8(padded[0]) + 1)
	word, mask := load(at), uint16(1<<t.log-1)
	x, y, z := uint16(word)&mask, uint16(word>>t.log)&mask, uint16(word>>(2*t.log))&mask
	at += lanes * uint(t.log)

	i := 0
	for ; i < len(block)-2 && at <= end; i += lanes {
		a, b, c := t.entries[x], t.entries[y], t.entries[z]
		if (a|b|c)&forbiddenFlag != 0 {
			break // The loop below finds out which byte it is.
		}
		word := load(at)
		x, word = pull(a, word)
		y, word = pull(b, word)
		z, _ = pull(c, word)
		at += uint(byte(a + b + c))
		block[i], block[i+1], block[i+2] = byte(a>>8), byte(b>>8), byte(c>>8)
	}
	states := [lanes]uint16{x, y, z}
	for ; i < len(block) && at <= end; i++ {
		entry := t.entries[states[i%lanes]]
		if entry&forbiddenFlag != 0 {
			return &ForbiddenError{offset + int64(i)}
		}
		states[i%lanes], _ = pull(entry, load(at))
		at += uint(byte(entry))
		block[i] = byte(entry >> 8)
	}
	if at != end || states != [lanes]uint16{} {
		return corrupt("the block at byte %d does not end as it began, or the key is wrong", offset)
	}
	return nil
}
