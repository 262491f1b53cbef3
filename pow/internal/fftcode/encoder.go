package fftcode

import (
	"encoding/binary"
	"math"
	"math/bits"
)

const (
	// MinLength is the fewest masks in a list.
	MinLength = 16
	// MaxLength is the most masks in a list.
	MaxLength = 1 << 16
	// span is Z, the number of values that a mask can have.
	span = 256
	// listStep divides the capacity of every list.
	listStep = 512
	// spareBytes follow each code, so that the caller can pad it in place for a hash.
	spareBytes = 128
)

// An Encoder encodes a few random lists of one length at a time. It allocates
// nothing after its first use. It is not safe for concurrent use.
type Encoder struct {
	// Lists has one list for each lane of each pass, for the caller to fill before Encode.
	// The capacity of each is a multiple of 512 bytes, and may be written too.
	Lists [][]byte

	kernel *Kernel
	table  *table
	terms  terms

	masks        []byte    // the memory of Lists
	digits       []float64 // of one term
	spectra      []float64 // of the terms of one group
	sums         []float64 // the spectrum of each chunk
	coefficients []float64 // of the whole sum, before the carries
	fractions    []byte    // B/K for each list, first bit lowest
	codes        [][]byte
}

// NewEncoder returns an encoder for lists of q bytes, from MinLength to MaxLength.
func (k *Kernel) NewEncoder(q int) *Encoder {
	t, lists := k.table(q), k.passes*k.lanes
	e := &Encoder{kernel: k, table: t, terms: t.newTerms(), codes: make([][]byte, lists)}
	// The extra cache line keeps the lists from competing for the same cache sets.
	room := ceilDiv(q, listStep) * listStep
	e.masks = make([]byte, lists*(room+64))
	for l := range lists {
		e.Lists = append(e.Lists, e.masks[l*(room+64):][:q:room])
	}
	e.digits = aligned[float64]((t.points + 4) * k.lanes) // Splitting the last limb may write a few zeros more.
	e.sums = aligned[float64](t.chunks * e.spectrumStride())
	// The spectra are done with before the coefficients are written. Sharing their memory spares the cache.
	e.spectra = aligned[float64](max(groupBlocks*e.spectrumStride(), (t.chunks*t.chunkStep+t.termDigits)*k.lanes))
	e.coefficients = e.spectra
	e.fractions = make([]byte, lists*(8*t.fractionWords+spareBytes))
	return e
}

// spectrumStride is the distance from one spectrum to the next. It includes one
// unused point, since at a distance of a power of two the same point of every
// spectrum would fall in the same cache set.
func (e *Encoder) spectrumStride() int { return 2 * (e.table.points + 1) * e.kernel.lanes }

func (e *Encoder) spectrum(all []float64, i int) []float64 {
	return all[i*e.spectrumStride():][:2*e.table.points*e.kernel.lanes]
}

// Encode returns the zero-padded code of each of Lists, or nil for a list that
// it skips. The codes are valid until the next call.
//
// A code is almost certainly canonical if its list is random, but nothing
// proves it. Confirm it with an exact coder before anything depends on it.
func (e *Encoder) Encode() [][]byte {
	k := e.kernel
	for pass := range k.passes {
		masks, fractions := len(e.masks)/k.passes, len(e.fractions)/k.passes
		e.encodeLanes(e.codes[pass*k.lanes:][:k.lanes], e.masks[pass*masks:][:masks], e.fractions[pass*fractions:][:fractions])
	}
	return e.codes
}

// encodeLanes encodes one list in each lane, and leaves the codes in the memory of fractions.
func (e *Encoder) encodeLanes(codes [][]byte, masks, fractions []byte) {
	k, t := e.kernel, e.table
	e.sumTerms(masks)
	// The first termDigits-1 coefficients of a chunk are spoiled by products that
	// wrapped around. The chunk below has them right, so it is written afterwards.
	for c := t.chunks - 1; c >= 0; c-- {
		e.inverse(e.coefficients[c*t.chunkStep*k.lanes:], e.spectrum(e.sums, c))
	}
	stride := len(fractions) / k.lanes
	k.pack(fractions, stride, e.coefficients[(t.termDigits-1)*k.lanes:], t.fractionWords, t.digitBits)
	for l := range codes {
		codes[l] = nil
		if u, exponent, ok := e.terms.lastU(l); ok {
			width, more := math.Frexp(u * t.widthScale)
			codes[l] = chooseCell(fractions[l*stride:][:8*t.fractionWords:stride], width, exponent+more+t.widthExponent)
		}
	}
}

// sumTerms leaves in e.sums the spectra of the sum of all terms times their weights.
func (e *Encoder) sumTerms(masks []byte) {
	k, t := e.kernel, e.table
	e.terms.start(masks, len(masks)/k.lanes)
	for _, g := range t.groups {
		for block := g.first; block < g.end; block++ {
			e.terms.next(e.digits, block)
			e.forward(e.spectrum(e.spectra, block-g.first), e.digits)
		}
		k.accumulate(e.sums, e.spectra, g.weights, g.chunks, t.points, g.first == 0)
	}
}

// forward transforms a term. It finishes one child of the root before it starts
// on the other, so that the values in use fit the cache.
func (e *Encoder) forward(spectrum, digits []float64) {
	k, r, points := e.kernel, e.table.roots, e.table.points
	for child := 2; child <= 3; child++ {
		half := spectrum[(child-2)*len(spectrum)/2:][:len(spectrum)/2]
		k.forwardFirst(half, digits, &rootSplits[child-2], &r.twiddles[child])
		for nodes, quarter := 4, points/32; quarter > 0; nodes, quarter = 4*nodes, quarter/4 {
			k.forward(half, r.twiddles[child*nodes:][:nodes], quarter)
		}
	}
}

// rootSplits is w and −w for node 1, where w² = i.
var rootSplits = [2]complex128{math.Sqrt2 / 2 * (1 + 1i), -math.Sqrt2 / 2 * (1 + 1i)}

// inverse turns a spectrum, which it spoils, into twice as many real coefficients.
func (e *Encoder) inverse(coefficients, spectrum []float64) {
	k, r, points := e.kernel, e.table.roots, e.table.points
	for child := 2; child <= 3; child++ {
		half := spectrum[(child-2)*len(spectrum)/2:][:len(spectrum)/2]
		for nodes, quarter := points/8, 1; nodes > 0; nodes, quarter = nodes/4, 4*quarter {
			k.inverse(half, r.twiddles[child*nodes:][:nodes], quarter)
		}
	}
	k.inverseLast(coefficients[:len(spectrum)], spectrum)
}

// chooseCell turns fraction, the low end of an interval, into the interval's
// code. The interval's width is mantissa·2^exponent, with the mantissa from ½ up
// to 1. It returns nil if the code is longer than the table allows for, or if an
// end of the interval is too near the edge of a cell to tell on which side it lies.
func chooseCell(fraction []byte, mantissa float64, exponent int) []byte {
	// The interval is 4 to 8 cells of size 2⁻ⁿ wide. Measure its ends in units of
	// 2^-fineBits such cells, from the last multiple of 8 cells before it.
	const cell, doubt = 1 << fineBits, 4
	n := 3 - exponent
	if n < 8 || n+fineBits+guardBits > 8*len(fraction) {
		return nil
	}
	start := bits.Reverse64(binary.LittleEndian.Uint64(fraction[(n-3)/8:])>>((n-3)%8)) >> (64 - 3 - fineBits)
	end := start + uint64(mantissa*8*cell)
	if (start+doubt)%cell < 2*doubt || (end+doubt)%cell < 2*doubt {
		return nil
	}
	// Take the widest cell that fits. It is the one after the cell that holds the low end.
	shift := fineBits + 2
	for (start>>shift+2)<<shift > end {
		shift--
	}
	length := n + fineBits - shift
	code := fraction[:ceilDiv(length, 8)]
	code[len(code)-1] &= 0xff >> (-length & 7)
	for bit := length - 1; bit >= 0; bit-- { // Add 1 at the last bit.
		if code[bit/8] ^= 1 << (bit % 8); code[bit/8]>>(bit%8)&1 == 1 {
			break
		}
	}
	return code
}
