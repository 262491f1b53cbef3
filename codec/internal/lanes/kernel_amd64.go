//go:build !purego

package lanes

import (
	"github.com/klauspost/cpuid/v2"

	"github.com/agnode/agnode/internal/tally"
)

var (
	// IFMA reads 52 bits: one to spare for a loose limb, or for the sum of two limbs.
	formatIFMA = &format{radix: 51, wordBits: 49, blockMasks: 128, limbStep: 2, derive: (*format).pairOffsets}
	// 28 bits let 256 products share a 64-bit sum.
	formatAVX2 = &format{radix: 28, wordBits: 26, blockMasks: 128, limbStep: 4, derive: differences}

	freshAVX2 = newModel(16)

	kernelIFMA = &Kernel{
		Name: "avx512-ifma", LongestTogether: MaxLength, LongestAlone: MaxLength,
		encoders: []*encoderLoops{
			{
				format: formatIFMA, lanes: 8, columns: 8, tapStep: 1,
				tally: tallyLanesIFMA, gather: gatherIFMA, carry: carryIFMA, fold: foldIFMA, pack: packIFMA,
			},
			{
				format: formatIFMA, lanes: 1, columns: maxColumns, tapStep: 1,
				tally: tallyOneIFMA, gather: gatherOneIFMA, carry: formatIFMA.carry, fold: foldOneIFMA, pack: formatIFMA.pack,
			},
		},
		decoder: &decoderLoops{format: formatIFMA, fresh: freshAVX2, split: splitAVX2, narrow: narrowIFMA},
	}
	kernelAVX2 = &Kernel{
		// The table for longer lists would take over 100 MB, and gain little over the tree.
		Name: "avx2", LongestTogether: 1 << 15, LongestAlone: 1 << 14,
		encoders: []*encoderLoops{
			{
				format: formatAVX2, lanes: 4, columns: 8, tapStep: 2,
				tally: tallyLanesAVX2, gather: gatherAVX2, carry: carryAVX2, fold: foldAVX2, pack: packAVX2,
			},
			portable.encoders[0],
		},
		decoder: &decoderLoops{format: formatPortable, fresh: freshAVX2, split: splitAVX2, narrow: narrowMULX},
	}
)

func vectorKernels() []*Kernel {
	switch {
	case !cpuid.CPU.Supports(cpuid.AVX2, cpuid.BMI2, cpuid.POPCNT):
		return nil
	case !tally.Supported() || !cpuid.CPU.Supports(cpuid.AVX512IFMA):
		return []*Kernel{kernelAVX2}
	}
	return []*Kernel{kernelIFMA, kernelAVX2}
}

// differences returns, for each column, the weight that meets limb from of B less the one below it.
func differences(_ *format, w []uint64, from, _ int) []uint64 {
	d := make([]uint64, len(w))
	for i := 1; from+i < len(w); i++ {
		d[from+i] = w[i] - w[i-1]
	}
	return d
}

// tallyLanesIFMA gives each list one row of every 8×8 tile, then turns rows into lanes.
func tallyLanesIFMA(ranks []uint64, seen []counts, lists [][]byte) {
	for l, list := range lists {
		tally.Rank(ranks[8*l:], (*tally.Counters)(seen[l][:]), list, 8*64)
	}
	tally.Transpose(ranks)
}

func tallyOneIFMA(ranks []uint64, seen []counts, lists [][]byte) {
	tally.Rank(ranks, (*tally.Counters)(seen[0][:]), lists[0], 64)
}

func gatherOneIFMA(b, t, ranks []uint64, words []word, levels uint64) (limbs int) {
	clear(b)
	clear(t)
	t[0] = 1
	for _, w := range words {
		wordB, wordT := composeWord(ranks[:w.masks], levels)
		ranks, levels = ranks[w.masks:], levels+uint64(w.masks)
		narrowIFMA(b[:w.limbs], t[:w.limbs], w.k, wordB, wordT)
	}
	for limbs = words[len(words)-1].limbs; t[limbs-1] == 0; {
		limbs--
	}
	return limbs
}

func tallyLanesAVX2(ranks []uint64, seen []counts, lists [][]byte) {
	for l, list := range lists {
		tallyAVX2(ranks[l:], &seen[l], list)
	}
}

//go:noescape
func packIFMA(words, x []uint64)

//go:noescape
func packAVX2(words, x []uint64)

//go:noescape
func gatherIFMA(b, t, ranks []uint64, words []word, levels uint64) (limbs int)

//go:noescape
func carryIFMA(x []uint64)

//go:noescape
func foldOneIFMA(dst, b, weight, derived, t, y []uint64)

//go:noescape
func foldIFMA(dst, b, weight, derived, t, y []uint64)

//go:noescape
func tallyAVX2(ranks []uint64, seen *counts, list []byte)

//go:noescape
func gatherAVX2(b, t, ranks []uint64, words []word, levels uint64) (limbs int)

//go:noescape
func carryAVX2(x []uint64)

//go:noescape
func foldAVX2(dst, b, weight, derived, t, y []uint64)

//go:noescape
func splitAVX2(models []model, units []uint64, start int)

//go:noescape
func narrowIFMA(x, y []uint64, k, b, t uint64)

//go:noescape
func narrowMULX(x, y []uint64, k, b, t uint64)
