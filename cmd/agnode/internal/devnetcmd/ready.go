package devnetcmd

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/devnet"
)

// shownAccounts is how many extra accounts the introduction lists. The JSON has them all.
const shownAccounts = 10

// devnetReport is what --json prints when the devnet is ready.
type devnetReport struct {
	Genesis     chain.Hash          `json:"genesis"`
	GenesisFile string              `json:"genesis_file"`
	Dir         string              `json:"dir"`
	TokenFile   string              `json:"token_file,omitempty"` // if the devnet chose the token
	Mining      api.MiningMode      `json:"mining"`
	Nodes       []api.DevnetNode    `json:"nodes"`
	DevAccount  chain.Address       `json:"dev_account,omitzero"` // its key is public
	Accounts    []api.DevnetAccount `json:"accounts"`
	Height      uint64              `json:"height"`
	Tip         chain.Hash          `json:"tip"`
}

func describeDevnet(d *devnet.Devnet, config devnet.Config) devnetReport {
	report := devnetReport{
		Genesis: d.Network().ID(), GenesisFile: d.GenesisFile(), Dir: d.Dir(), TokenFile: d.TokenFile(),
		Mining: cmp.Or(config.Mining, api.MiningAuto), Nodes: d.Describe().Nodes, Accounts: append([]api.DevnetAccount{}, d.Accounts()...),
	}
	report.Height, report.Tip = report.Nodes[0].Height, report.Nodes[0].Tip
	if cli.FundsDevKey(d.Network()) {
		report.DevAccount = chain.DevKey().Address()
	}
	return report
}

// writeLine writes the report as one line of JSON, which a harness can read while the devnet goes on running.
func (r devnetReport) writeLine(w io.Writer) error { return json.NewEncoder(w).Encode(r) }

func (r devnetReport) introduce(w io.Writer, d *devnet.Devnet) {
	genesis := d.Network().Genesis()
	fmt.Fprintf(w, "Network %s (%.12s) is at height %d, ", show.Text(genesis.Name), r.Genesis, r.Height)
	switch r.Mining {
	case api.MiningManual:
		fmt.Fprint(w, "and mines only when asked: `agnode devnet mine 1`.\n\n")
	case api.MiningInstant:
		fmt.Fprint(w, "and mines as soon as a transaction is pending.\n\n")
	default:
		fmt.Fprintf(w, "with a block about every %v.\n\n", time.Duration(genesis.BlockTime)*time.Millisecond)
	}
	for i, n := range r.Nodes {
		fmt.Fprintf(w, "node %d\t%s\t%s\n", i, n.URL, n.Addr)
	}
	fmt.Fprintln(w)
	extra := r.Accounts
	if cli.FundsDevKey(d.Network()) {
		fmt.Fprintf(w, "dev account\t%s\n\tstarted with %s; %s\n", r.DevAccount, show.Number(genesis.Funds[r.DevAccount]), cli.DevKeyWarning)
		extra = extra[1:]
	}
	for _, account := range extra[:min(len(extra), shownAccounts)] {
		fmt.Fprintf(w, "%s\t%s\n", account.Name, account.Address)
	}
	if len(extra) > 0 {
		fmt.Fprintf(w, "keys\t%s, and so on to %s; all are public\n", show.Text(extra[0].KeyFile), extra[len(extra)-1].Name+".key")
	}
	fmt.Fprintf(w, "genesis\t%s\n", show.Text(r.GenesisFile))
	if r.TokenFile != "" {
		fmt.Fprintf(w, "token\tin %s; other machines can reach the APIs, so sending and driving need it\n", show.Text(r.TokenFile))
	}
	fmt.Fprintf(w, "explorer\t%s (%s kernel; Ctrl-C stops)\n\n", r.Nodes[0].URL, d.Node(0).Status().Kernel)
}

// describeGroups writes groups of nodes like [0,1] and [2].
func describeGroups(groups [][]int) string {
	var names []string
	for _, group := range groups {
		names = append(names, strings.ReplaceAll(fmt.Sprint(group), " ", ","))
	}
	return strings.Join(names, " and ")
}
