package pow

import (
	"context"
	"math/rand/v2"
	"sync"
)

// Job says what to search for, and how hard.
type Job struct {
	Fields  []byte // the header fields that precede the nonce
	Target  Target
	Threads int // 0 means 1

	// BeforeBatch, if set, is called by each thread before it compares that many
	// attempts with the target. It may count them, or block to pace the search
	// until ctx ends. Nonces that the search skips cannot win, and are not counted.
	BeforeBatch func(ctx context.Context, attempts int)
}

// Solution is a winning attempt.
type Solution struct {
	Nonce     uint64
	Proof     []byte
	ProofHash Hash
}

// Search tries nonces until one meets the target or ctx ends. Each thread
// starts at a random nonce, so miners with equal fields do not repeat each other.
//
// The search skips up to a few percent of the nonces, and computes the proofs of
// the rest by a fast method that is not proven exact. The proof that it returns
// always comes from the exact coder.
func (f *Function) Search(ctx context.Context, job Job) (Solution, error) {
	searching, stop := context.WithCancel(ctx)
	defer stop()
	threads := max(job.Threads, 1)
	found := make(chan Solution, threads)
	var running sync.WaitGroup
	for range threads {
		running.Go(func() {
			if solution, ok := f.searchFrom(searching, job, rand.Uint64()); ok {
				found <- solution
				stop()
			}
		})
	}
	running.Wait()
	if len(found) == 0 {
		return Solution{}, ctx.Err()
	}
	return <-found, nil
}

func (f *Function) searchFrom(ctx context.Context, job Job, nonce uint64) (Solution, bool) {
	for ctx.Err() == nil {
		s := f.searcher()
		solution, ok := s.run(ctx, job, &nonce)
		f.searchers.Put(s)
		if ok {
			return solution, true
		}
	}
	return Solution{}, false
}

// SearchChecks counts the attempts whose proof [Function.Search] has computed
// both ways: by its fast method, which uses floating point, and by the exact
// coder. Those are every winner, and a sample of the others.
type SearchChecks struct {
	Checked uint64
	// Disagreements is how many of them differed, which points to a faulty
	// processor or build. After the first, the search uses only the exact coder.
	Disagreements uint64
}

// SearchChecks returns the counts of all searches so far.
func (f *Function) SearchChecks() SearchChecks {
	return SearchChecks{Checked: f.checked.Load(), Disagreements: f.disagreements.Load()}
}
