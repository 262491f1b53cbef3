package measurecmd

import (
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/bench"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
)

const paymentsBlockTime = 500 * time.Millisecond

// addPayments gives the bench command its second form, which measures a devnet instead of the proof of work.
func addPayments(cmd *cobra.Command) *cobra.Command {
	cmd.Long += `

--payments measures a devnet instead. It starts three nodes with 500 ms blocks in a
temporary directory, and submits signed payments from 600 senders, one to a request,
as fast as the nodes take them. It reports the rate until all are confirmed, the
time to confirmation, and the CPU time that a payment costs each node.`
	cmd.Example += "\n  agnode bench --payments --clients 8"
	payments := cmd.Flags().Bool("payments", false, "measure how fast a devnet confirms payments")
	count := cli.AddCountFlag(cmd, "count", 30_000, 1, 1_000_000, "with --payments, how many to send")
	clients := cli.AddCountFlag(cmd, "clients", 32, 1, 600, "with --payments, how many requests are under way at once")
	measureWork := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !*payments {
			if name := firstChanged(cmd, "count", "clients"); name != "" {
				return exit.Usagef("--%s needs --payments", name)
			}
			return measureWork(cmd, args)
		}
		if name := firstChanged(cmd, "threads", "masks", "duration", "sweep", "plot"); name != "" {
			return exit.Usagef("--%s does not go with --payments, which takes --count, --clients and --block-time", name)
		}
		options := bench.PaymentOptions{Payments: *count, Clients: *clients, BlockTime: paymentsBlockTime}
		if cmd.Flags().Changed("block-time") {
			options.BlockTime, _ = cmd.Flags().GetDuration("block-time") // the flag exists, and holds a duration
		}
		return runPayments(cmd, options)
	}
	return cmd
}

func firstChanged(cmd *cobra.Command, names ...string) string {
	for _, name := range names {
		if cmd.Flags().Changed(name) {
			return name
		}
	}
	return ""
}

func runPayments(cmd *cobra.Command, options bench.PaymentOptions) error {
	if _, err := cli.WholeMilliseconds(options.BlockTime); err != nil {
		return err
	}
	bar := terminal.NewProgress(cmd, "paying", 100)
	r, err := bench.Payments(cmd.Context(), options, func(done, total int) { terminal.ShowProgress(bar, uint64(99*done/total)) })
	if bar.Close(); err != nil {
		return err
	}
	return terminal.Report(cmd, r, func(w io.Writer) {
		fmt.Fprintf(w, "Load\t%s from %s, %s at a time\n", show.Count(r.Payments, "payment"), show.Count(r.Senders, "sender"), show.Count(r.Clients, "request"))
		fmt.Fprintf(w, "Devnet\t%d nodes, a block every %v on average, %s mined\n", r.Nodes, options.BlockTime, show.Count(r.Blocks, "block"))
		fmt.Fprintf(w, "Rate\t%s payments a second, over %s\n", show.Number(uint64(r.Rate+0.5)), show.Seconds(r.Seconds))
		fmt.Fprintf(w, "Time to confirmation\t%s at the median, %s at the 99th percentile\n", show.Seconds(r.MedianSeconds), show.Seconds(r.P99Seconds))
		fmt.Fprintf(w, "CPU for each payment\t%s on each node, which is %.1f signature verifications of %s\n",
			show.Seconds(r.CPUSeconds), r.Signatures, show.Seconds(r.SignatureSeconds))
	})
}
