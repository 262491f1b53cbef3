package entropy

import (
	"fmt"
	"math"
	"testing"
)

func checkWays(t *testing.T, masks []uint32, span uint64, want float64) {
	t.Helper()
	if got, err := Logfreedom(frequencies(masks...), span); err != nil || math.Abs(float64(got)-math.Log(want)) > 1e-12 {
		t.Errorf("%v below %d has %v ways (%v), want %v", masks, span, math.Exp(float64(got)), err, want)
	}
}

func TestLogfreedomOfWorkedValues(t *testing.T) {
	paper := []uint32{3, 5, 3, 2, 1, 3, 3}
	for n, ways := range []float64{1, 6, 30, 90, 720, 3600, 7200, 12600} {
		checkWays(t, paper[:n], 6, ways)
	}
	checkWays(t, []uint32{7, 9}, 1<<32, (1<<32)*(1<<32-1))
	checkWays(t, make([]uint32, 100000), 256, 256)
	if _, err := Logfreedom([]uint64{1, 1, 1}, 2); err == nil {
		t.Error("accepted three different masks below 2")
	}
}

func TestLogfreedomCountsTheListsOfTheSameShape(t *testing.T) {
	const span, length = 4, 6
	ways, examples := map[string]float64{}, map[string][]uint32{}
	for n := range uint32(1 << (2 * length)) {
		masks := make([]uint32, length)
		for i := range masks {
			masks[i] = n >> (2 * i) % span
		}
		shape := fmt.Sprint(frequencies(masks...))
		ways[shape]++
		examples[shape] = masks
	}
	for shape, masks := range examples {
		checkWays(t, masks, span, ways[shape])
	}
}
