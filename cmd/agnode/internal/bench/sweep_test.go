package bench

import (
	"math"
	"testing"
)

func TestGrowthExponent(t *testing.T) {
	points := []SweepPoint{{100, 0.003}, {400, 0.024}, {1600, 0.192}}
	if got := growthExponent(points); math.Abs(got-1.5) > 1e-9 {
		t.Errorf("got %v, want 1.5", got)
	}
}
