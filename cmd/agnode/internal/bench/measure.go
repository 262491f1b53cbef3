package bench

import (
	"bytes"
	"context"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/pow"
)

const (
	fullPayload = chain.MaxPayloadSize
	// miningSamples is odd, so that one of them is the median.
	miningSamples = 15
	// A bench is cut into slots of equal time: one for each sample of mining on
	// one thread and on all, and the rest for proofs and payloads.
	verifySlots, payloadSlots = 4, 2
)

// A stopwatch times jobs in slots, and shows how many slots have passed.
type stopwatch struct {
	ctx    context.Context
	slot   time.Duration
	passed func(slots int)
}

func newStopwatch(ctx context.Context, slot time.Duration, total int, progress Progress) stopwatch {
	done := 0
	return stopwatch{ctx, slot, func(slots int) {
		done += slots
		progress(done, total)
	}}
}

// median runs job for so many slots, and at least once, and returns its median time in seconds.
func (s stopwatch) median(slots int, job func() error) (float64, error) {
	var times []float64
	for start := time.Now(); len(times) == 0 || time.Since(start) < time.Duration(slots)*s.slot; {
		began := time.Now()
		// A job shorter than the clock's tick is repeated until the clock has moved well.
		runs := 0
		for ; runs == 0 || time.Since(began) <= min(s.slot/8, time.Millisecond); runs++ {
			if err := errors.CombineErrors(s.ctx.Err(), job()); err != nil {
				return 0, err
			}
		}
		times = append(times, time.Since(began).Seconds()/float64(runs))
	}
	s.passed(slots)
	return spreadOf(times).Median, nil
}

func spreadOf(samples []float64) Spread {
	slices.Sort(samples)
	return Spread{Median: samples[len(samples)/2], Min: samples[0], Max: samples[len(samples)-1], Samples: len(samples)}
}

func (r *Report) measure(ctx context.Context, o Options, progress Progress) error {
	// A short bench cannot wait for full payloads. Their cost is linear.
	payloads := samplePayloads(min(fullPayload, (1+int(o.Duration/(4*time.Millisecond)))*codec.FrameSize), o.Text)
	slots := 2*miningSamples + verifySlots + 2*payloadSlots*len(payloads)
	watch := newStopwatch(ctx, o.Duration/time.Duration(slots), slots, progress)

	work, err := pow.New(r.Masks)
	if err != nil {
		return err
	}
	for _, step := range []func(stopwatch, *pow.Function) error{r.measureMining, r.measureMemory, r.measureProofs, r.checkDigest} {
		if err := step(watch, work); err != nil {
			return err
		}
	}
	for _, p := range payloads {
		rates, err := p.measure(watch)
		if err != nil {
			return err
		}
		r.Payloads = append(r.Payloads, rates)
	}
	return nil
}

// measureMining alternates one thread with all, so that both see the same machine.
func (r *Report) measureMining(watch stopwatch, work *pow.Function) error {
	if _, err := work.Rate(watch.ctx, 1, 0); err != nil { // builds the tables
		return err
	}
	var rates [2][]float64
	for range miningSamples {
		for i, threads := range []int{1, r.Threads} {
			rate, err := work.Rate(watch.ctx, threads, watch.slot)
			if err != nil {
				return err
			}
			watch.passed(1)
			rates[i] = append(rates[i], rate)
		}
	}
	if work.SearchChecks().Disagreements > 0 {
		return errors.WithHint(errors.Newf("the %s kernel's nonce search computed a wrong proof", r.Kernel),
			"Check this machine for overclocking or overheating, and report the fault with the processor's name.")
	}
	if r.Threads == 1 {
		rates[0] = append(rates[0], rates[1]...)
		rates[1] = rates[0]
	}
	r.AttemptsOneThread, r.Attempts = spreadOf(rates[0]), spreadOf(rates[1])
	return nil
}

// measureMemory counts what a new function allocates for its first thread.
func (r *Report) measureMemory(watch stopwatch, _ *pow.Function) error {
	fresh, err := pow.New(r.Masks)
	if err != nil {
		return err
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err = fresh.Rate(watch.ctx, 1, 0)
	runtime.ReadMemStats(&after)
	r.ThreadBytes, r.ProcessBytes = after.TotalAlloc-before.TotalAlloc, before.Sys-before.HeapReleased
	return err
}

func (r *Report) measureProofs(watch stopwatch, work *pow.Function) (err error) {
	var seeds [16]pow.Hash
	var proofs [len(seeds)][]byte
	for i := range seeds {
		seeds[i] = pow.Seed(nil, uint64(i))
		proofs[i] = work.Proof(seeds[i])
		r.ProofBytes += len(proofs[i])
	}
	r.ProofBytes /= len(seeds)
	i := 0
	r.VerifySeconds, err = watch.median(verifySlots, func() error {
		i = (i + 1) % len(seeds)
		return work.Verify(seeds[i], proofs[i])
	})
	return err
}

func (r *Report) checkDigest(_ stopwatch, work *pow.Function) error {
	r.Digest = work.Digest()
	if err := codec.UseKernel(codec.PortableKernel); err != nil {
		return err
	}
	if portable := work.Digest(); portable != r.Digest {
		return errors.WithHint(errors.Newf("the %s kernel gives the digest %s, and the portable one %s", r.Kernel, r.Digest, portable),
			"Use --kernel portable on this machine, and report the fault with the processor's name.")
	}
	return codec.UseKernel(r.Kernel)
}

type samplePayload struct {
	name string
	data []byte
}

func samplePayloads(size int, text string) []samplePayload {
	return []samplePayload{
		{"random", sampleBytes(size)},
		{"text", bytes.Repeat([]byte(text), size/len(text)+1)[:size]},
		{"zeros", make([]byte, size)},
		{"edge", bytes.Repeat([]byte{255}, size)}, // each frame's interval ends exactly on a cell's edge
	}
}

func sampleBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it never fails
	return data
}

func (p samplePayload) measure(watch stopwatch) (PayloadRates, error) {
	var encoded []byte
	encode, err := watch.median(payloadSlots, func() error {
		encoded = codec.EncodeFramed(p.data)
		return nil
	})
	if err != nil {
		return PayloadRates{}, err
	}
	verify, err := watch.median(payloadSlots, func() error {
		_, err := codec.DecodeFramed(encoded, len(p.data))
		return err
	})
	size := float64(len(p.data))
	return PayloadRates{Data: p.name, Bytes: len(p.data), Encode: size / encode, Verify: size / verify}, err
}
