//go:build !purego

package fftcode

import (
	"github.com/klauspost/cpuid/v2"

	"github.com/agnode/agnode/internal/tally"
)

var (
	loopsAVX2 = &vectorLoops{
		lanes: 4, newRanker: newMaskRanker, compose: composeAVX2, gather: gatherAVX2, multiplyAdd: multiplyAddAVX2, split: splitAVX2,
	}
	kernelAVX2 = &Kernel{
		Name: "avx2", lanes: loopsAVX2.lanes, passes: 1,
		planTerms:    loopsAVX2.plan,
		forwardFirst: forwardFirstAVX2, forward: forwardAVX2, accumulate: accumulateAVX2,
		inverse: inverseAVX2, inverseLast: inverseLastAVX2, pack: packAVX2,
	}
	loopsAVX512 = &vectorLoops{
		lanes: 8, newRanker: newChunkRanker, compose: composeAVX512, gather: gatherAVX512, multiplyAdd: multiplyAddAVX512, split: splitAVX512,
	}
	kernelAVX512 = &Kernel{
		Name: "avx512-ifma", lanes: loopsAVX512.lanes, passes: 2,
		planTerms:    loopsAVX512.plan,
		forwardFirst: forwardFirstAVX512, forward: forwardAVX512, accumulate: accumulateAVX512,
		inverse: inverseAVX512, inverseLast: inverseLastAVX512, pack: packAVX512,
	}
)

func vectorKernels() []*Kernel {
	switch {
	case !cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3, cpuid.BMI1, cpuid.BMI2):
		return nil
	case !tally.Supported() || !cpuid.CPU.Supports(cpuid.AVX512DQ):
		return []*Kernel{kernelAVX2}
	}
	return []*Kernel{kernelAVX512, kernelAVX2}
}

//go:noescape
func rankAVX2(ranks []uint64, tallies []uint16, masks []byte, stride int)

//go:noescape
func composeAVX2(composed []float64, ranks []uint64, words []floatWord, levels float64)

//go:noescape
func gatherAVX2(b, t, scratch, composed []float64, words []floatWord, lost []float64)

//go:noescape
func multiplyAddAVX2(z, x, y []float64)

//go:noescape
func splitAVX2(digits, x []float64, cuts []cut, radix float64)

//go:noescape
func forwardFirstAVX2(half, digits []float64, w *complex128, v *twiddle)

//go:noescape
func forwardAVX2(values []float64, twiddles []twiddle, quarter int)

//go:noescape
func accumulateAVX2(sums, spectra []float64, weights []complex128, chunks []int, points int, first bool)

//go:noescape
func inverseAVX2(values []float64, twiddles []twiddle, quarter int)

//go:noescape
func inverseLastAVX2(coefficients, values []float64)

//go:noescape
func packAVX2(fractions []byte, stride int, coefficients []float64, words, digitBits int)

//go:noescape
func composeAVX512(composed []float64, ranks []uint64, words []floatWord, levels float64)

//go:noescape
func gatherAVX512(b, t, scratch, composed []float64, words []floatWord, lost []float64)

//go:noescape
func multiplyAddAVX512(z, x, y []float64)

//go:noescape
func splitAVX512(digits, x []float64, cuts []cut, radix float64)

//go:noescape
func forwardFirstAVX512(half, digits []float64, w *complex128, v *twiddle)

//go:noescape
func forwardAVX512(values []float64, twiddles []twiddle, quarter int)

//go:noescape
func accumulateAVX512(sums, spectra []float64, weights []complex128, chunks []int, points int, first bool)

//go:noescape
func inverseAVX512(values []float64, twiddles []twiddle, quarter int)

//go:noescape
func inverseLastAVX512(coefficients, values []float64)

//go:noescape
func packAVX512(fractions []byte, stride int, coefficients []float64, words, digitBits int)
