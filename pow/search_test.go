package pow

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/pow/internal/fftcode"
)

func TestSearchFindsValidSolutions(t *testing.T) {
	onEveryKernel(t, func(t *testing.T) {
		f, job := newFunction(t, 64), Job{Fields: []byte("header"), Target: TargetFor(50), Threads: 2}
		nonces := map[uint64]bool{}
		for range 20 {
			found, err := f.Search(t.Context(), job)
			must(t, err)
			seed := Seed(job.Fields, found.Nonce)
			if !bytes.Equal(found.Proof, plainProof(t, seed, 64)) || sha256.Sum256(found.Proof) != found.ProofHash ||
				!job.Target.MetBy(ID(seed, found.ProofHash)) {
				t.Fatalf("nonce %d is no solution", found.Nonce)
			}
			if nonces[found.Nonce] {
				t.Fatal("two searches of the same fields found the same nonce")
			}
			nonces[found.Nonce] = true
		}
	})
}

func TestSearchStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	var attempts atomic.Int64
	_, err := newFunction(t, 64).Search(ctx, Job{Threads: 3, BeforeBatch: func(_ context.Context, n int) {
		if attempts.Add(int64(n)) > 100 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want a cancellation", err)
	}
	if _, err := newFunction(t, 64).Rate(ctx, 1, 1<<62); !errors.Is(err, context.Canceled) {
		t.Errorf("Rate: got %v, want a cancellation", err)
	}
}

// compareAttempts makes attempts on seeded nonces, and checks the ID of each
// against the exact coder's. It returns the share of nonces that were skipped.
func compareAttempts(t *testing.T, f *Function, method *fftcode.Kernel, nonces int) (skipped float64) {
	t.Helper()
	s, fields, made, nonce := f.newSearcher(method), []byte("seeded"), 0, uint64(0)
	s.setFields(fields)
	var seeds, ids []Hash
	for nonce < uint64(nonces) {
		seeds, ids = seeds[:0], ids[:0]
		for len(seeds) < 64 && nonce < uint64(nonces) {
			s.encode(&nonce)
			s.hash()
			for i, n := range s.nonces {
				seeds, ids = append(seeds, Seed(fields, n)), append(ids, s.ids[i])
			}
		}
		for i, hash := range f.ProofHashes(seeds) {
			if ID(seeds[i], hash) != ids[i] {
				t.Fatalf("Q %d: the search has a wrong proof for the seed %s", f.masks, seeds[i])
			}
		}
		made += len(seeds)
	}
	return 1 - float64(made)/float64(nonce)
}

func TestSearchMakesTheExactAttempts(t *testing.T) {
	methods := maps.Clone(searchMethods)
	methods["exact"] = nil
	for name, method := range methods {
		for _, q := range []int{MinMasks, 700, DefaultMasks} {
			if skipped := compareAttempts(t, newFunction(t, q), method, 100); skipped > 0.05 {
				t.Errorf("%s, Q %d: %.1f%% of the nonces were skipped", name, q, 100*skipped)
			}
		}
	}
}

// TestAgreement compares AGNODE_AGREEMENT nonces at each Q up to the default, and fewer above it.
func TestAgreement(t *testing.T) {
	count, err := strconv.Atoi(os.Getenv("AGNODE_AGREEMENT"))
	if err != nil {
		t.Skip("set AGNODE_AGREEMENT to a number of nonces")
	}
	for name, method := range searchMethods {
		for _, q := range []int{MinMasks, 81, 970, DefaultMasks, 9000, 16384, MaxMasks} {
			t.Run(fmt.Sprint(name, "/", q), func(t *testing.T) {
				nonces := count
				if q > DefaultMasks { // The exact coder's time grows with Q².
					nonces = max(nonces/4/(q*q/(DefaultMasks*DefaultMasks)), 100)
				}
				skipped := compareAttempts(t, newFunction(t, q), method, nonces)
				t.Logf("%d nonces, %.2f%% skipped, and the rest agree", nonces, 100*skipped)
			})
		}
	}
}

// If skipped nonces were counted, or counted ones could not win, the attempts
// for each win would stray from the difficulty.
func TestOnlyAttemptsThatCanWinAreCounted(t *testing.T) {
	f := newFunction(t, 64)
	s := f.newSearcher(searchMethods[codec.PortableKernel])
	fast, batches := s.coder, 0
	s.coder = func() [][]byte {
		codes := fast()
		if batches++; batches%2 == 0 {
			clear(codes)
		}
		return codes
	}
	const difficulty, wins = 20, 400
	attempts, nonce := 0, uint64(0)
	job := Job{Target: TargetFor(difficulty), BeforeBatch: func(_ context.Context, n int) { attempts += n }}
	for range wins {
		if _, ok := s.run(t.Context(), job, &nonce); !ok {
			t.Fatal("the search gave up")
		}
	}
	if each := float64(attempts) / wins; math.Abs(each/difficulty-1) > 0.15 || attempts > int(nonce+1)/2 {
		t.Errorf("%d attempts on %d nonces made %d wins", attempts, nonce, wins)
	}
	if checks := f.SearchChecks(); checks.Checked < wins || checks.Disagreements != 0 {
		t.Errorf("got %+v", checks)
	}
}

func TestSearchFallsBackAfterADisagreement(t *testing.T) {
	// With the easy target a false winner reveals the fault, and with the impossible one an audit.
	for name, target := range map[string]Target{"winner": TargetFor(30), "audit": {}} {
		t.Run(name, func(t *testing.T) {
			f, job, nonce := newFunction(t, MinMasks), Job{Fields: []byte("header"), Target: target}, uint64(0)
			s := f.newSearcher(f.method())
			fast := s.coder
			s.untilAudit = 1000
			s.coder = func() [][]byte {
				codes := fast()
				for _, code := range codes {
					code[len(code)/2] ^= 1
				}
				return codes
			}
			if _, ok := s.run(t.Context(), job, &nonce); ok || (nonce < 1000) != (name == "winner") {
				t.Fatalf("solved: %t, after %d nonces", ok, nonce)
			}
			f.searchers.Put(s)
			job.Target = TargetFor(30)
			found, err := f.Search(t.Context(), job)
			must(t, err)
			seed := Seed(job.Fields, found.Nonce)
			if !bytes.Equal(found.Proof, plainProof(t, seed, MinMasks)) || !job.Target.MetBy(ID(seed, found.ProofHash)) {
				t.Errorf("nonce %d is no solution", found.Nonce)
			}
			if checks := f.SearchChecks(); checks != (SearchChecks{Checked: 1, Disagreements: 1}) || f.searcher().method != nil {
				t.Errorf("got %+v, and the method %v", checks, f.searcher().method)
			}
		})
	}
}

func TestSearchMethodFollowsTheKernel(t *testing.T) {
	onEveryKernel(t, func(t *testing.T) {
		if method := newFunction(t, MinMasks).method(); method == nil || method.Name != codec.Kernel() {
			t.Errorf("the search uses %+v", method)
		}
	})
}

func TestAttemptsAllocateNothing(t *testing.T) {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector makes sync.Pool drop math/big's scratch memory")
	}
	allowed := 0.0
	if runtime.GOARCH != "amd64" {
		allowed = 2 // by crypto/aes
	}
	onEveryKernel(t, func(t *testing.T) {
		s, nonce := newFunction(t, DefaultMasks).searcher(), uint64(0)
		s.setFields(make([]byte, fieldBytes))
		if n := testing.AllocsPerRun(10, func() {
			s.encode(&nonce)
			s.hash()
		}); n > allowed {
			t.Errorf("%v allocations", n)
		}
	})
}

func BenchmarkAttempt(b *testing.B)        { benchmarkKernels(b, DefaultMasks, timeSearch) }
func BenchmarkLongestAttempt(b *testing.B) { benchmarkKernels(b, MaxMasks, timeSearch) }

func timeSearch(b *testing.B, f *Function) { timeAttempts(b, f.searcher()) }

// BenchmarkMethods times the exact coder and the FFT at each Q.
func BenchmarkMethods(b *testing.B) {
	for q := MinMasks; q <= MaxMasks; q *= 2 {
		b.Run(fmt.Sprint(q), func(b *testing.B) {
			benchmarkKernels(b, q, func(b *testing.B, f *Function) {
				b.Run("exact", func(b *testing.B) { timeAttempts(b, f.newSearcher(nil)) })
				b.Run("fft", func(b *testing.B) { timeAttempts(b, f.newSearcher(f.method())) })
			})
		})
	}
}

// timeAttempts times a search, with its audits, for each attempt that could have won.
func timeAttempts(b *testing.B, s *searcher) {
	nonce := uint64(0)
	search := func(attempts int) (made int) {
		ctx, stop := context.WithCancel(b.Context())
		defer stop()
		s.run(ctx, Job{Fields: make([]byte, fieldBytes), BeforeBatch: func(_ context.Context, n int) {
			if made += n; made >= attempts {
				stop()
			}
		}}, &nonce)
		return made
	}
	search(16)
	b.ResetTimer()
	made := search(b.N)
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(made), "ns/op")
}
