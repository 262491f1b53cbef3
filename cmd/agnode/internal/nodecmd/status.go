package nodecmd

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
)

// Status returns the command `agnode status`.
func Status() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Show a node's tip, peers and addresses",
		Example: "  agnode status\n  agnode status --node 127.0.0.1:8642 --json\n  agnode status --wait 20s",
		Args:    cobra.NoArgs,
	}
	wait := cmd.Flags().Duration("wait", 0, "first wait up to `TIME` for the node to be up, healthy and caught up")
	terminal.AddJSONFlag(cmd)
	return cli.OnNode(cmd, func(node *client.Client, _ []string) error {
		status, err := statusWithin(cmd.Context(), node, *wait)
		if err != nil {
			return err
		}
		return terminal.Report(cmd, status, func(w io.Writer) {
			fmt.Fprintf(w, "network\t%s\ngenesis\t%v\n", show.Text(status.Network), status.Genesis)
			fmt.Fprintf(w, "height\t%d", status.Height)
			if status.SyncTarget > status.Height {
				fmt.Fprintf(w, ", catching up to %d", status.SyncTarget)
			}
			fmt.Fprintf(w, "\ntip\t%v\ntip time\t%s\n", status.Tip, show.Time(status.TipTime))
			if status.Clock != nil {
				fmt.Fprintf(w, "clock\t%s\n", show.Text(status.Clock.Message))
			}
			fmt.Fprintf(w, "difficulty\t%s\n", show.BigNumber(status.Difficulty))
			fmt.Fprintf(w, "mempool\t%s\npeers\t%d\n", show.Count(status.Mempool, "transaction"), status.Peers)
			fmt.Fprintf(w, "mining\t%s (%s kernel)\n", map[bool]string{true: "yes", false: "no"}[status.Mining], show.Text(status.Kernel))
			fmt.Fprintf(w, "rewards\t%s\n", show.Address(status.RewardTo))
			for _, address := range status.Addrs {
				fmt.Fprintf(w, "address\t%s\n", show.Text(address))
			}
		})
	})
}

// statusWithin returns a node's status, after waiting for it to be ready unless the limit is 0.
func statusWithin(ctx context.Context, node *client.Client, limit time.Duration) (api.Status, error) {
	if limit < 0 {
		return api.Status{}, exit.Usagef("--wait is %v, and cannot be negative", limit)
	} else if limit == 0 {
		return node.Status(ctx)
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	status, err := node.AwaitReady(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		err = errors.Wrapf(err, "the node was not ready within %v", limit)
	}
	return status, err
}

type peersReport struct {
	Peers []api.Peer `json:"peers"`
	Bans  []api.Ban  `json:"bans"`
}

// Peers returns the command `agnode peers`.
func Peers() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "peers",
		Short:   "List a node's peers, and those it has banned and why",
		Example: "  agnode peers\n  agnode peers --node 127.0.0.1:8641 --json",
		Args:    cobra.NoArgs,
	}
	terminal.AddJSONFlag(cmd)
	return cli.OnNode(cmd, func(node *client.Client, _ []string) (err error) {
		var result peersReport
		if result.Peers, err = client.Collect(node.Peers(cmd.Context())); err != nil {
			return err
		}
		if result.Bans, err = client.Collect(node.Bans(cmd.Context())); err != nil {
			return err
		}
		return terminal.Report(cmd, result, func(w io.Writer) {
			if len(result.Peers) == 0 {
				fmt.Fprintln(w, "No peers are connected.")
			} else {
				fmt.Fprintln(w, "peer\theight\tdirection\taddress")
			}
			for _, p := range result.Peers {
				fmt.Fprintf(w, "%s\t%d\t%s\t%s\n", show.Text(p.ID), p.Height, map[bool]string{true: "inbound", false: "outbound"}[p.Inbound], show.Text(p.Addr))
			}
			if len(result.Bans) > 0 {
				fmt.Fprintln(w, "\nbanned\tuntil\treason")
			}
			for _, ban := range result.Bans {
				fmt.Fprintf(w, "%s\t%s\t%s\n", show.Text(ban.ID), time.UnixMilli(int64(ban.Until)).Format(time.TimeOnly), show.Text(ban.Reason))
			}
		})
	})
}
