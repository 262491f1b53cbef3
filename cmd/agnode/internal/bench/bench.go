// Package bench measures what the work function and the payload format cost on this machine.
package bench

import (
	"context"
	"math"
	"runtime"
	"strings"
	"time"

	"github.com/klauspost/cpuid/v2"

	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/pow"
)

// Report holds every figure of one run, as `agnode bench --json` prints it.
type Report struct {
	CPU     string   `json:"cpu"`
	Kernel  string   `json:"kernel"`
	Kernels []string `json:"kernels"`
	Threads int      `json:"threads"`
	Masks   int      `json:"masks"`

	Attempts          Spread   `json:"attempts_per_second"`
	AttemptsOneThread Spread   `json:"attempts_per_second_one_thread"`
	VerifySeconds     float64  `json:"verify_seconds"`
	ProofBytes        int      `json:"proof_bytes"`
	ThreadBytes       uint64   `json:"memory_per_thread_bytes"`
	ProcessBytes      uint64   `json:"memory_process_bytes"`
	Digest            pow.Hash `json:"digest"`

	Payloads []PayloadRates `json:"payloads"`

	BlockTimeSeconds float64 `json:"block_time_seconds"`
	Difficulty       uint64  `json:"difficulty"`

	Sweep []SweepSeries `json:"sweep,omitempty"`
}

// Spread sums up several timings of one rate.
type Spread struct {
	Median  float64 `json:"median"`
	Min     float64 `json:"min"`
	Max     float64 `json:"max"`
	Samples int     `json:"samples"`
}

// PayloadRates is the speed of the payload format on one kind of data.
type PayloadRates struct {
	Data   string  `json:"data"`
	Bytes  int     `json:"bytes"`
	Encode float64 `json:"encode_bytes_per_second"`
	Verify float64 `json:"verify_bytes_per_second"`
}

func cpuName() string {
	if name := strings.TrimSpace(cpuid.CPU.BrandName); name != "" {
		return name
	}
	return runtime.GOARCH
}

// Options says what Run measures.
type Options struct {
	Threads, Masks      int
	Duration, BlockTime time.Duration
	Text                string // the sample of text that is repeated to make a payload
}

// Progress hears how many of a measurement's equal slots of time have passed.
type Progress func(done, total int)

// Run measures mining, verification and the payload format, for about o.Duration.
func Run(ctx context.Context, o Options, progress Progress) (Report, error) {
	r := Report{
		CPU: cpuName(), Kernel: codec.Kernel(), Kernels: codec.Kernels(),
		Threads: o.Threads, Masks: o.Masks, BlockTimeSeconds: o.BlockTime.Seconds(),
	}
	// The payload coders use every core that Go may.
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(o.Threads))
	err := r.measure(ctx, o, progress)
	r.Difficulty = max(uint64(math.Round(r.Attempts.Median*r.BlockTimeSeconds)), 1)
	return r, err
}
