// Package parallel spreads checks over all cores, with a result that does not
// depend on scheduling. Frames, headers and signatures are all verified this way.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// FirstFailure splits count items into runs of perTask and calls check on each
// run, on all cores. A check that fails returns the index of its first bad item
// and the reason. FirstFailure returns the least such index and its reason, or
// count and nil if nothing fails.
//
// No run starts after a failure. The least index is still always found, because
// runs start in order and every run that starts is finished.
func FirstFailure(count, perTask int, check func(from, to int) (bad int, err error)) (int, error) {
	var (
		next     atomic.Int64
		mu       sync.Mutex
		first    = count
		firstErr error
	)
	work := func() {
		for {
			from := int(next.Add(int64(perTask))) - perTask
			if from >= count {
				return
			}
			if bad, err := check(from, min(from+perTask, count)); err != nil {
				next.Store(int64(count))
				mu.Lock()
				if bad < first {
					first, firstErr = bad, err
				}
				mu.Unlock()
			}
		}
	}
	var helpers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), (count+perTask-1)/perTask) - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
	return first, firstErr
}
