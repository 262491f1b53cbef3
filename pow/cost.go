package pow

import (
	"context"
	"sync/atomic"
	"time"
)

// fieldBytes is the length of a block header's fields, which every attempt hashes.
const fieldBytes = 180

// Rate runs [Function.Search] for a target that nothing meets, for about the
// given time, and returns the attempts that it made each second. It counts only
// attempts that could have won. It makes at least as many as there are threads, unless ctx ends.
func (f *Function) Rate(ctx context.Context, threads int, duration time.Duration) (float64, error) {
	searching, stop := context.WithCancel(ctx)
	defer stop()
	var attempts atomic.Int64
	start := time.Now()
	job := Job{Fields: make([]byte, fieldBytes), Threads: threads, BeforeBatch: func(_ context.Context, n int) {
		// The batch has been encoded by now, which is nearly all of its cost.
		if attempts.Add(int64(n)) >= int64(max(threads, 1)) && time.Since(start) >= duration {
			stop()
		}
	}}
	_, _ = f.Search(searching, job) // it can only be stopped
	return float64(attempts.Load()) / time.Since(start).Seconds(), ctx.Err()
}
