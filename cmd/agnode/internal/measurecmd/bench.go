// Package measurecmd holds the commands that measure a machine or a file.
package measurecmd

import (
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/bench"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/pow"
)

type benchOptions struct {
	threads, masks      int
	duration, blockTime time.Duration
	sweep               bool
	plot                string
}

// Bench returns the command `agnode bench`.
func Bench() *cobra.Command {
	var o benchOptions
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure what the proof of work costs on this machine",
		Long: `Measure what the proof of work costs on this machine: attempts per second with
the node's own miner, the time to verify a proof, and the speed of the payload
format. The rate counts only attempts that could have won, and gives the
difficulty for a chosen block time.

Payloads are as large as a block allows. The "edge" payload is the most
expensive one known: each of its frames needs the slower general coder.

--sweep also times one encode on one core over a range of Q, and fits a growth
exponent for each of four algorithms: the paper's, the product tree that codes
files, the miner (a whole attempt), and the exact kernel that verifies blocks.`,
		Example: `  agnode bench
  agnode bench --block-time 30s --threads 4
  agnode bench --kernel portable --json
  agnode bench --sweep --plot growth.svg`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return runBench(cmd, o) },
	}
	cmd.Flags().IntVar(&o.threads, "threads", runtime.GOMAXPROCS(0), "use `N` threads")
	cmd.Flags().IntVar(&o.masks, "masks", pow.DefaultMasks, "masks in one attempt, `Q`")
	cmd.Flags().DurationVar(&o.blockTime, "block-time", 2*time.Second, "give the difficulty for this `TIME` between blocks")
	cmd.Flags().DurationVar(&o.duration, "duration", 10*time.Second, "measure for about this `TIME`; --sweep adds as much again")
	cmd.Flags().BoolVar(&o.sweep, "sweep", false, "also measure how the cost grows with Q")
	cmd.Flags().StringVar(&o.plot, "plot", "", "draw the sweep in an SVG `FILE`; implies --sweep")
	terminal.AddJSONFlag(cmd)
	return addPayments(cmd)
}

func (o benchOptions) check() error {
	switch {
	case o.threads < 1 || o.threads > cli.MaxThreads:
		return exit.Usagef("--threads is %d; use 1 to %d", o.threads, cli.MaxThreads)
	case o.masks < pow.MinMasks || o.masks > pow.MaxMasks:
		return exit.Usagef("--masks is %d; use %d to %d", o.masks, pow.MinMasks, pow.MaxMasks)
	case o.duration <= 0:
		return exit.Usagef("--duration is %s; use a time above zero, such as 10s", o.duration)
	}
	if _, err := cli.WholeMilliseconds(o.blockTime); err != nil {
		return err
	}
	return checkPlotPath(o.plot)
}

func runBench(cmd *cobra.Command, o benchOptions) error {
	if err := o.check(); err != nil {
		return err
	}
	bar := terminal.NewProgress(cmd, "measuring", 100)
	progress := func(done, total int) { terminal.ShowProgress(bar, uint64(99*done/total)) } // a full bar would be wiped
	options := bench.Options{Threads: o.threads, Masks: o.masks, Duration: o.duration, BlockTime: o.blockTime, Text: cmd.Root().Long + cmd.Long}
	r, err := bench.Run(cmd.Context(), options, progress)
	if err == nil && (o.sweep || o.plot != "") {
		bar.Describe("sweeping")
		r.Sweep, err = bench.Sweep(cmd.Context(), o.duration, progress)
	}
	if bar.Close(); err != nil {
		return err
	}
	// The figures come first, so that a plot that cannot be written does not lose them.
	if err := terminal.Report(cmd, r, func(w io.Writer) { writeBench(w, r, o.blockTime) }); err != nil || o.plot == "" {
		return err
	}
	return writePlot(cmd, o.plot, sweepPlot(r))
}

func writeBench(w io.Writer, r bench.Report, blockTime time.Duration) {
	kernel := r.Kernel
	if kernel != r.Kernels[0] {
		kernel += " (the fastest here is " + r.Kernels[0] + ")"
	}
	fmt.Fprintf(w, "CPU\t%s\nKernel\t%s\nMasks\t%s\n\n", show.Text(r.CPU), kernel, show.Number(r.Masks))
	fmt.Fprintf(w, "Mining, 1 thread\t%s, %s each\n", attemptRate(r.AttemptsOneThread), show.Seconds(1/r.AttemptsOneThread.Median))
	if r.Threads > 1 {
		fmt.Fprintf(w, "Mining, %d threads\t%s, %.2f times one thread\n", r.Threads, attemptRate(r.Attempts), r.Attempts.Median/r.AttemptsOneThread.Median)
	}
	fmt.Fprintf(w, "Verifying a proof\t%s\n", show.Seconds(r.VerifySeconds))
	fmt.Fprintf(w, "Proof size\t%s\n", show.Count(r.ProofBytes, "byte"))
	fmt.Fprintf(w, "Memory\t%s per mining thread, %s for the process\n", humanize.IBytes(r.ThreadBytes), humanize.IBytes(r.ProcessBytes))
	fmt.Fprintf(w, "Digest\t%.16s…, as from the portable kernel\n\n", r.Digest)

	fmt.Fprintf(w, "Payload, %s\tEncode\tVerify\tFull block\n", show.Count(r.Threads, "thread"))
	for _, p := range r.Payloads {
		fmt.Fprintf(w, "%s\t%.1f MB/s\t%.1f MB/s\t%s\n", p.Data, p.Encode/1e6, p.Verify/1e6, show.Seconds(chain.MaxPayloadSize/p.Verify))
	}
	if r.Sweep != nil {
		fmt.Fprintln(w)
		writeSweep(w, r.Sweep)
	}

	fmt.Fprintf(w, "\nFor a block every %s from this machine:\n  agnode genesis --difficulty %d --block-time %s", blockTime, r.Difficulty, blockTime)
	if r.Masks != pow.DefaultMasks {
		fmt.Fprintf(w, " --masks %d", r.Masks)
	}
	fmt.Fprintln(w)
}

func attemptRate(s bench.Spread) string {
	return fmt.Sprintf("%s attempts/s (%s to %s)", show.Number(int64(s.Median)), show.Number(int64(s.Min)), show.Number(int64(s.Max)))
}
