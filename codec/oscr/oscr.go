// Package oscr implements the two-part code of Scott Evans, Gary Saulnier and
// Stephen F. Bush, "A New Universal Two Part Code for Estimation of String
// Kolmogorov Complexity and Algorithmic Minimum Sufficient Statistic" (2003).
//
// The code cuts a bit string into phrases. Its first part, the model, lists the
// different phrases, and its second part, the data, gives their order. A phrase's
// symbol compression ratio (SCR) estimates the bits that it costs for each bit that it
// replaces. The encoder takes the phrase with the lowest ratio, removes its occurrences
// from the string, and repeats that.
//
// As the paper prints it, the algorithm always picks a single bit. Here a phrase must
// have at least 2 bits, occur at least twice and have a ratio below 1. Those conditions
// reproduce the paper's example.
package oscr

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/cockroachdb/errors"
)

// MaxBytes is the size of the longest string, as bytes of 8 bits.
const MaxBytes = 128 << 10

const maxBits = 8 * MaxBytes

var (
	// ErrLimit means that a string is, or claims to be, longer than MaxBytes.
	ErrLimit = errors.New("over OSCR's limit of 128 KiB")
	// ErrCorrupt is wrapped by every other refusal of a code.
	ErrCorrupt = errors.New("corrupt OSCR code")
)

// A Symbol is a phrase of the model, in 0s and 1s, and how often it is used.
type Symbol struct {
	Phrase string
	Count  int
}

// A Partition is a bit string, cut into phrases.
type Partition struct {
	symbols []Symbol // the most used first
	tokens  []int32  // indexes into symbols
}

// Analyze partitions a string of 0s and 1s.
func Analyze(bits string) (*Partition, error) {
	if len(bits) > maxBits {
		return nil, errors.Wrapf(ErrLimit, "%d bits", len(bits))
	}
	if at := strings.IndexFunc(bits, func(r rune) bool { return r != '0' && r != '1' }); at >= 0 {
		return nil, errors.Newf("character %d of the bit string is neither 0 nor 1", at)
	}
	lengths := choosePhrases(bits)

	var phrases []string
	counts := map[string]int{}
	for at := 0; at < len(bits); {
		phrase := bits[at : at+max(1, int(lengths[at]))] // a leftover bit is a phrase of its own
		phrases = append(phrases, phrase)
		counts[phrase]++
		at += len(phrase)
	}
	p := new(Partition)
	for phrase, count := range counts {
		p.symbols = append(p.symbols, Symbol{phrase, count})
	}
	slices.SortFunc(p.symbols, func(a, b Symbol) int {
		return cmp.Or(b.Count-a.Count, strings.Compare(a.Phrase, b.Phrase))
	})
	index := make(map[string]int32, len(p.symbols))
	for i, s := range p.symbols {
		index[s.Phrase] = int32(i)
	}
	for _, phrase := range phrases {
		p.tokens = append(p.tokens, index[phrase])
	}
	return p, nil
}

// Symbols returns the model, from the most used phrase to the least.
func (p *Partition) Symbols() []Symbol { return slices.Clone(p.symbols) }

// ModelBits is the paper's cost of the model: the phrases' total length.
func (p *Partition) ModelBits() int {
	bits := 0
	for _, s := range p.symbols {
		bits += len(s.Phrase)
	}
	return bits
}

// DataBits is the paper's cost of the data: the Shannon entropy of the phrases
// as used. With ModelBits, it estimates the string's Kolmogorov complexity.
func (p *Partition) DataBits() float64 {
	bits := 0.0
	for _, s := range p.symbols {
		bits += float64(s.Count) * math.Log2(float64(len(p.tokens))/float64(s.Count))
	}
	return bits
}

// Encode returns the code of data, whose bytes are read high bit first.
func Encode(data []byte) ([]byte, error) {
	if len(data) > MaxBytes {
		return nil, errors.Wrapf(ErrLimit, "%d bytes", len(data))
	}
	bits := make([]byte, 8*len(data))
	for i := range bits {
		bits[i] = '0' + data[i/8]>>(7-i%8)&1
	}
	p, err := Analyze(string(bits))
	if err != nil {
		return nil, err
	}
	code, _ := p.Code()
	return code, nil
}

// Decode is the inverse of Encode.
func Decode(code []byte) ([]byte, error) {
	bits, err := DecodeBits(code)
	if err != nil {
		return nil, err
	}
	if len(bits)%8 != 0 {
		return nil, errors.WithHint(errors.Wrapf(ErrCorrupt, "%d bits are not whole bytes", len(bits)), "Use DecodeBits.")
	}
	data := make([]byte, len(bits)/8)
	for i := range len(bits) {
		data[i/8] |= bits[i] & 1 << (7 - i%8)
	}
	return data, nil
}
