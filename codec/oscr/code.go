package oscr

import (
	"math"
	"slices"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/logplex"
)

// maxCodeword is more bits than Huffman's method can give any of 2^20 tokens.
const maxCodeword = 32

// Code returns the two-part code, padded with zeros, and its length in bits. The
// first bit is bit 0 of byte 0. It holds, as logplexes where they are numbers:
//
//   - the string's length, and the number of phrases;
//   - for each phrase: its length less 1, its bits, and by how much its codeword
//     is longer than the one before;
//   - the canonical Huffman codeword of each phrase used, in order.
func (p *Partition) Code() (code []byte, bits int) {
	var w bitWriter
	total := 0
	for _, s := range p.symbols {
		total += s.Count * len(s.Phrase)
	}
	w.number(total)
	w.number(len(p.symbols))

	lengths := huffmanLengths(p.symbols)
	codewords := make([]int, len(p.symbols))
	next, previous := 0, 0
	for i, s := range p.symbols {
		w.number(len(s.Phrase) - 1)
		for _, digit := range []byte(s.Phrase) {
			w.bit(digit & 1)
		}
		w.number(lengths[i] - previous)
		codewords[i] = next << (lengths[i] - previous)
		next, previous = codewords[i]+1, lengths[i]
	}
	for _, token := range p.tokens {
		for shift := lengths[token] - 1; shift >= 0; shift-- {
			w.bit(byte(codewords[token] >> shift & 1))
		}
	}
	return w.bytes, w.at
}

// huffmanLengths returns the codeword lengths, in ascending order, for symbols
// in descending order of count. A lone symbol needs no bits.
func huffmanLengths(symbols []Symbol) []int {
	n := len(symbols)
	if n == 0 {
		return nil
	}
	// The leaves come in ascending order and so do the merged nodes after them,
	// so the lightest node is at the head of one of the two.
	weights, parents := make([]int, n, 2*n), make([]int, 2*n-1)
	for i, s := range symbols {
		weights[n-1-i] = s.Count
	}
	leaf, merged := 0, n
	for node := n; node < 2*n-1; node++ {
		weight := 0
		for range 2 {
			head := &merged
			if leaf < n && (merged == node || weights[leaf] <= weights[merged]) {
				head = &leaf
			}
			weight, parents[*head] = weight+weights[*head], node
			*head++
		}
		weights = append(weights, weight)
	}
	depths := make([]int, 2*n-1)
	for node := 2*n - 3; node >= 0; node-- {
		depths[node] = depths[parents[node]] + 1
	}
	slices.Sort(depths[:n])
	return depths[:n]
}

// DecodeBits returns the string of 0s and 1s that a code holds.
func DecodeBits(code []byte) (string, error) {
	r := &bitReader{bytes: code}
	total := r.number(math.MaxInt)
	if total > maxBits {
		return "", errors.Wrapf(ErrLimit, "%d bits", total)
	}
	byLength := r.codebook(total)
	var out []byte
	for len(out) < total && r.err == nil {
		phrase := r.token(byLength)
		if len(phrase) > total-len(out) {
			r.refuse("a phrase runs past the string's end")
		}
		out = append(out, phrase...)
	}
	for r.at%8 != 0 && r.err == nil {
		if r.bit() != 0 {
			r.refuse("a padding bit is set")
		}
	}
	if r.at < 8*len(code) {
		r.refuse("bytes follow the end")
	}
	if r.err != nil {
		return "", r.err
	}
	return string(out), nil
}

// codebook reads the phrases, and groups them by the length of their codewords.
func (r *bitReader) codebook(total int) (byLength *[maxCodeword + 1][][]byte) {
	byLength = new([maxCodeword + 1][][]byte)
	// Every phrase is used, so together they are no longer than the string.
	room, length, claimed := total, 0, uint64(0)
	for left := r.number(total); left > 0 && r.err == nil; left-- {
		var phrase []byte
		for size := r.number(room-1) + 1; len(phrase) < size && r.err == nil; {
			phrase = append(phrase, '0'+r.bit())
		}
		room -= len(phrase)
		length += r.number(maxCodeword - length)
		byLength[length] = append(byLength[length], phrase)
		claimed += 1 << (maxCodeword - length)
	}
	if total > 0 && claimed != 1<<maxCodeword {
		r.refuse("the codewords do not make a complete prefix code")
	}
	return byLength
}

// token reads one codeword. The code is complete, so one always matches.
func (r *bitReader) token(byLength *[maxCodeword + 1][][]byte) []byte {
	for length, index := 0, 0; ; length++ {
		phrases := byLength[length]
		if index < len(phrases) {
			return phrases[index]
		}
		index = (index-len(phrases))<<1 | int(r.bit())
	}
}

type bitWriter struct {
	bytes []byte
	at    int
}

func (w *bitWriter) number(n int) { w.bytes, w.at = logplex.Append(w.bytes, w.at, uint64(n)) }

func (w *bitWriter) bit(b byte) {
	if w.at%8 == 0 {
		w.bytes = append(w.bytes, 0)
	}
	w.bytes[w.at/8] |= b << (w.at % 8)
	w.at++
}

// A bitReader remembers its first error, and yields zeros after the end of its input.
type bitReader struct {
	bytes []byte
	at    int
	err   error
}

func (r *bitReader) refuse(reason string) {
	if r.err == nil {
		r.err = errors.Wrapf(ErrCorrupt, "%s, at bit %d", reason, r.at)
	}
}

func (r *bitReader) number(most int) int {
	n, next, err := logplex.Read(r.bytes, r.at)
	if err != nil || most < 0 || n > uint64(most) {
		r.refuse("a number is cut short or out of range")
		return 0
	}
	r.at = next
	return int(n)
}

func (r *bitReader) bit() byte {
	if r.at == 8*len(r.bytes) {
		r.refuse("cut short")
		return 0
	}
	r.at++
	return r.bytes[(r.at-1)/8] >> ((r.at - 1) % 8) & 1
}
