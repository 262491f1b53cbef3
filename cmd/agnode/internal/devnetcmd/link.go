package devnetcmd

import (
	"fmt"
	"io"
	"math/big"
	"regexp"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
)

func newLinkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "link [A B]",
		Short: "Slow the links between a running devnet's nodes",
		Long: `Add delay to the link between nodes A and B, or to every link, or limit its
bandwidth. Both apply to each direction, so a round trip takes twice the delay.
0 lifts a limit, and a limit that you leave out stays as it is. The APIs are not slowed.`,
		Example: `  agnode devnet link --delay 400ms --bandwidth 2mbit
  agnode devnet link 0 2 --delay 1s
  agnode devnet link --delay 0 --bandwidth 0`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 0 && len(args) != 2 {
				return exit.Usagef("name the two nodes at the ends of a link, or none for every link")
			}
			return nil
		},
	}
	delay := cmd.Flags().Duration("delay", 0, "how long data takes one way, a `TIME` of up to 2s")
	bandwidth := cmd.Flags().String("bandwidth", "", "the `RATE` in each direction, like 256kbit, 2mbit or 1gbit")
	return driveCommand(cmd, func(node *client.Client, args []string) error {
		var request api.LinkRequest
		for _, arg := range args {
			end, err := parseNumber("a node's number", arg, 0)
			if err != nil {
				return err
			}
			request.Nodes = append(request.Nodes, end)
		}
		if cmd.Flags().Changed("delay") {
			if *delay < 0 || *delay%time.Millisecond != 0 {
				return exit.Usagef("--delay is %v, and must be 0 or more whole milliseconds", *delay)
			}
			request.Delay = new(uint64(delay.Milliseconds()))
		}
		if cmd.Flags().Changed("bandwidth") {
			bits, ok := parseBandwidth(*bandwidth)
			if !ok {
				return exit.Usagef("--bandwidth is %.40q; write bits a second with a unit, like 256kbit, 2mbit or 1gbit, or 0 for no limit", *bandwidth)
			}
			request.Bandwidth = &bits
		}
		if request.Delay == nil && request.Bandwidth == nil {
			return exit.Usagef("give --delay, --bandwidth or both; `agnode devnet show` lists the links that are slowed")
		}
		devnet, err := node.SetLink(cmd.Context(), request)
		if err != nil {
			return err
		}
		return terminal.Report(cmd, devnet, func(w io.Writer) { listLinks(w, devnet) })
	})
}

var bandwidthPattern = regexp.MustCompile(`^([0-9]{1,20}(?:\.[0-9]{1,9})?) ?(?:([kmg]?)bit(?:/s)?)?$`)

// parseBandwidth reads a rate in bits a second. Only 0 needs no unit. It does not
// take "mbps", which means megabytes to tc and megabits to almost everyone else.
func parseBandwidth(text string) (bits uint64, ok bool) {
	text = strings.ToLower(strings.TrimSpace(text))
	match := bandwidthPattern.FindStringSubmatch(text)
	if match == nil {
		return 0, false
	}
	rate, _ := new(big.Rat).SetString(match[1]) // the pattern admits only decimal numbers
	rate.Mul(rate, big.NewRat(map[string]int64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[match[2]], 1))
	if !rate.IsInt() || !rate.Num().IsUint64() || rate.Sign() != 0 && !strings.Contains(text, "bit") {
		return 0, false
	}
	return rate.Num().Uint64(), true
}

func listLinks(w io.Writer, devnet api.Devnet) {
	links, nodes := devnet.Links, len(devnet.Nodes)
	allAlike := len(links) == nodes*(nodes-1)/2
	for _, link := range links {
		allAlike = allAlike && link.Delay == links[0].Delay && link.Bandwidth == links[0].Bandwidth
	}
	switch {
	case len(links) == 0:
		fmt.Fprintln(w, "No link is slowed.")
	case allAlike:
		fmt.Fprintf(w, "Every link has %s.\n", describeLink(links[0]))
	default:
		for _, link := range links {
			fmt.Fprintf(w, "The link between nodes %d and %d has %s.\n", link.Nodes[0], link.Nodes[1], describeLink(link))
		}
	}
}

func describeLink(link api.Link) string {
	delay, limit := "no delay", "no bandwidth limit"
	if link.Delay != 0 {
		delay = fmt.Sprint("a delay of ", time.Duration(link.Delay)*time.Millisecond)
	}
	if link.Bandwidth != 0 {
		limit = "a bandwidth of " + humanize.SIWithDigits(float64(link.Bandwidth), 3, "bit/s")
	}
	return delay + " and " + limit
}
