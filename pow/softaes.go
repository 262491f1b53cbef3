package pow

import (
	"encoding/binary"
	"math/bits"
)

// sbox is as in FIPS 197. mixed[r] is sbox followed by MixColumns, for a byte in row r.
var sbox, mixed = aesTables()

func aesTables() (sbox [256]byte, mixed [4][256]uint32) {
	double := func(x byte) byte { return x<<1 ^ x>>7*0x1b }
	powers := [256]byte{1} // of the generator 3
	for i := range 255 {
		powers[i+1] = powers[i] ^ double(powers[i])
	}
	for i := range 255 {
		sbox[powers[i]] = powers[255-i]
	}
	for i, inverse := range sbox {
		s := byte(0x63)
		for turn := range 5 {
			s ^= bits.RotateLeft8(inverse, turn)
		}
		sbox[i] = s
		for row := range mixed {
			mixed[row][i] = bits.RotateLeft32(binary.BigEndian.Uint32([]byte{double(s), s, s, double(s) ^ s}), -8*row)
		}
	}
	return sbox, mixed
}

// keyStreamInSoftware is AES in plain Go. Unlike crypto/aes it allocates nothing.
// Its table look-ups leak the key through timing, which is harmless because a
// seed is public.
func keyStreamInSoftware(stream []byte, key *Hash) {
	const rounds = 14
	var keys [4 * (rounds + 1)]uint32
	for i := range 8 {
		keys[i] = binary.BigEndian.Uint32(key[4*i:])
	}
	for i := 8; i < len(keys); i++ {
		w := keys[i-1]
		if i%4 == 0 {
			w = lastRound(w, w, w, w)
		}
		if i%8 == 0 {
			w = bits.RotateLeft32(w, 8) ^ 1<<(23+i/8)
		}
		keys[i] = keys[i-8] ^ w
	}

	stream = stream[:(len(stream)+15)&^15]
	for counter := uint32(0); len(stream) >= 16; counter, stream = counter+1, stream[16:] {
		a, b, c, d := keys[0], keys[1], keys[2], keys[3]^counter
		for i := 4; i < 4*rounds; i += 4 {
			a, b, c, d = round(a, b, c, d)^keys[i], round(b, c, d, a)^keys[i+1], round(c, d, a, b)^keys[i+2], round(d, a, b, c)^keys[i+3]
		}
		binary.BigEndian.PutUint32(stream, lastRound(a, b, c, d)^keys[4*rounds])
		binary.BigEndian.PutUint32(stream[4:], lastRound(b, c, d, a)^keys[4*rounds+1])
		binary.BigEndian.PutUint32(stream[8:], lastRound(c, d, a, b)^keys[4*rounds+2])
		binary.BigEndian.PutUint32(stream[12:], lastRound(d, a, b, c)^keys[4*rounds+3])
	}
}

// round and lastRound make one column from a diagonal of the state.
func round(a, b, c, d uint32) uint32 {
	return mixed[0][a>>24] ^ mixed[1][byte(b>>16)] ^ mixed[2][byte(c>>8)] ^ mixed[3][byte(d)]
}

func lastRound(a, b, c, d uint32) uint32 {
	return uint32(sbox[a>>24])<<24 | uint32(sbox[byte(b>>16)])<<16 | uint32(sbox[byte(c>>8)])<<8 | uint32(sbox[byte(d)])
}
