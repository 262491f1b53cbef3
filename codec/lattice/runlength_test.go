package lattice

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
)

func digits(cells []byte) string {
	return strings.NewReplacer("\x00", "0", "\x01", "1").Replace(string(cells))
}

func TestRunLengthVectors(t *testing.T) {
	r := must(NewRunLength(1, 3))
	if r.ones[1] != 30512 || r.ones[2] != 38956 {
		t.Errorf("the probabilities are %v", r.ones)
	}
	for data, want := range map[string]string{"": "00", "hi": "001010010100101010100010001001"} {
		if got := digits(r.Encode([]byte(data))); got != want {
			t.Errorf("%q gives %s, want %s", data, got, want)
		}
	}
}

func TestRunLengthReachesTheKnownCapacities(t *testing.T) {
	for limit, capacity := range map[[2]int]float64{{1, 3}: 0.551463, {1, 7}: 0.679286, {2, 7}: 0.517370, {2, 10}: 0.541797, {0, 1}: 0.694242} {
		r := must(NewRunLength(limit[0], limit[1]))
		checkNear(t, fmt.Sprint("the capacity of ", limit), r.Capacity(), capacity, 1e-6)
		for _, data := range [][]byte{randomBytes(1, 20000), make([]byte, 20000)} {
			cells := r.Encode(data)
			checkNear(t, fmt.Sprint("the rate of ", limit), 8*float64(len(data))/float64(len(cells)), capacity, 1e-4)
		}
	}
}

func TestRunLengthRoundTripsWithinTheLimit(t *testing.T) {
	for _, limit := range [][2]int{{0, 1}, {0, MaxRun}, {1, 3}, {2, 7}, {2, 10}, {MaxRun - 1, MaxRun}} {
		r := must(NewRunLength(limit[0], limit[1]))
		for n := range 30 {
			for _, data := range [][]byte{randomBytes(byte(n), n*n/4), make([]byte, n), bytes.Repeat([]byte{0xff}, n)} {
				cells := r.Encode(data)
				runs := strings.Split(digits(cells), "1")
				for i, run := range runs {
					if len(run) > limit[1] || len(run) < limit[0] && i < len(runs)-1 {
						t.Fatalf("%v: a run of %d zeros", limit, len(run))
					}
				}
				if got, err := r.Decode(cells); err != nil || !bytes.Equal(got, data) {
					t.Fatalf("%v: %x came back as %x, %v", limit, data, got, err)
				}
			}
		}
	}
}

// The probabilities are computed in floating point, yet stored cells depend on them.
func TestRunLengthProbabilitiesAreTheSameEverywhere(t *testing.T) {
	const want = "47dce39b0b148ff4"
	sum := sha256.New()
	for k := 1; k <= MaxRun; k++ {
		for d := range k {
			walk := must(MaxEntropyWalk(runLengthGraph(d, k)))
			for zeros := d; zeros < k; zeros++ {
				if _, fraction := math.Modf(65536 * walk.Steps[zeros][0]); math.Abs(fraction-0.5) < 5e-5 {
					t.Errorf("(%d, %d) after %d zeros is too close to a tie: %v", d, k, zeros, fraction)
				}
			}
			fmt.Fprint(sum, must(NewRunLength(d, k)).ones)
		}
	}
	if got := fmt.Sprintf("%x", sum.Sum(nil)[:8]); got != want {
		t.Errorf("the probabilities hash to %s, want %s", got, want)
	}
}

func TestRunLengthRefusals(t *testing.T) {
	for _, limit := range [][2]int{{-1, 3}, {3, 3}, {4, 3}, {1, MaxRun + 1}} {
		if _, err := NewRunLength(limit[0], limit[1]); err == nil {
			t.Errorf("accepted %v", limit)
		}
	}
	r := must(NewRunLength(1, 3))
	for want, cells := range map[string][]byte{
		"cell 2 is 1 after 0 zeros": {0, 1, 1},
		"cell 3 is 0 after 3 zeros": {0, 0, 0, 0},
		"cell 1 is 2":               {0, 2},
		"damaged":                   append(r.Encode([]byte("hi")), 0),
	} {
		if _, err := r.Decode(cells); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gave %v, want %q", cells, err, want)
		}
	}
}

func FuzzRunLengthDecode(f *testing.F) {
	r := must(NewRunLength(1, 3))
	f.Add(r.Encode([]byte("hi")))
	f.Fuzz(func(t *testing.T, cells []byte) {
		if data, err := r.Decode(cells); err == nil && !bytes.Equal(r.Encode(data), cells) || err != nil && !errors.Is(err, ErrInvalid) {
			t.Fatalf("got %x, %v", data, err)
		}
	})
}
