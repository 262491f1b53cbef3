package show

import (
	"math"
	"math/big"
	"slices"
	"testing"
)

func TestBriefSeconds(t *testing.T) {
	for seconds, want := range map[float64]string{16.349e-6: "16.3 µs", 999.7e-6: "1 ms", 0.12345: "123 ms", 2.3: "2.3 s"} {
		if got := Seconds(seconds); got != want {
			t.Errorf("%v: got %q, want %q", seconds, got, want)
		}
	}
}

func TestNumbersAreGrouped(t *testing.T) {
	million := big.NewInt(1_000_000)
	got := []string{Number(0), Number(-1234), Number(uint64(math.MaxUint64)), BigNumber(million), BigNumber(million), Tenths(999.96), Count(1, "block"), Count(1000, "block")}
	want := []string{"0", "-1,234", "18,446,744,073,709,551,615", "1,000,000", "1,000,000", "1,000.0", "1 block", "1,000 blocks"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
