package parallel_test

import (
	"errors"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/agnode/agnode/codec/parallel"
)

func TestTheLeastBadIndexIsFoundAndAllBeforeItAreChecked(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		count, perTask := random.IntN(100), 1+random.IntN(9)
		faults, checks := make([]error, count+1), make([]atomic.Int32, count)
		want := count
		for range min(random.IntN(4), count) {
			bad := random.IntN(count)
			faults[bad], want = errors.New("bad"), min(want, bad)
		}
		got, err := parallel.FirstFailure(count, perTask, func(from, to int) (int, error) {
			for i := from; i < to; i++ {
				if checks[i].Add(1); faults[i] != nil {
					return i, faults[i]
				}
			}
			return to, nil
		})
		if got != want || !errors.Is(err, faults[want]) {
			t.Fatalf("of %d items, got %d (%v), want %d", count, got, err, want)
		}
		for i := range want {
			if n := checks[i].Load(); n != 1 {
				t.Fatalf("item %d was checked %d times", i, n)
			}
		}
	}
}
