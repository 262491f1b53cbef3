package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/client"
)

// testReleaseBridges puts a released node between two of this build that refuse each
// other. They run in this process, because no flag keeps discovery from connecting them.
func testReleaseBridges(t *testing.T, binary string) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	network, genesis := chaintest.Network(t), filepath.Join(t.TempDir(), "genesis.json")
	check(os.WriteFile(genesis, network.Genesis().File(), 0o600))
	released := exec.Command(binary, "run", "--json", "--dir", t.TempDir(), "--genesis", genesis, "--api", "127.0.0.1:0")
	stdout, err := released.StdoutPipe()
	check(err)
	check(released.Start())
	t.Cleanup(func() { _, _ = released.Process.Kill(), released.Wait() })
	var bridge struct {
		URL   string
		Addrs []string
	}
	check(json.NewDecoder(stdout).Decode(&bridge))

	var ends [2]*node.Node
	for i := range ends {
		ends[i], err = node.Start(node.Config{Dir: t.TempDir(), Network: network})
		check(err)
		t.Cleanup(func() { check(ends[i].Close()) })
	}
	// More transactions than one list of version 1 holds are pending before the nodes meet.
	for sequence := range uint64(1500) {
		check(ends[0].Chain().AddTransaction(chaintest.Pay(network, chaintest.Bob, chaintest.Carol.Address(), 1, sequence)))
	}
	check(ends[0].Host().CutOff(ends[1].Host().ID()))
	for _, end := range ends {
		check(end.Host().AddPeer(bridge.Addrs[0]))
	}
	api, err := client.New(bridge.URL, "")
	check(err)
	chaintest.Eventually(t, "the released node has the whole mempool", func() bool {
		status, err := api.Status(t.Context())
		return err == nil && status.Mempool == 1500
	})

	branch, sequence := chaintest.NewBranch(network), uint64(0)
	for _, full := range []bool{false, true} { // a small block is gossiped to it, and it fetches a large one
		for i, from := range ends {
			to, txs := ends[1-i], []chain.Transaction{chaintest.Pay(network, chaintest.Alice, chaintest.Carol.Address(), 1, sequence)}
			if full {
				txs = chaintest.FullPayload(network, chaintest.Alice, sequence)
			}
			sequence += uint64(len(txs))
			if !full {
				txs[0].Fee = 100 // a released node lists only its best 1,024
				txs[0] = txs[0].Sign(chaintest.Alice, network.ID())
				check(from.Chain().AddTransaction(txs[0]))
				from.Host().AnnounceTransaction(txs[0])
				chaintest.Eventually(t, "a transaction crosses the bridge", func() bool { return to.Chain().IsPending(txs[0].ID()) })
			}
			block := branch.Mine(txs...)
			check(chaintest.Feed(from.Chain(), block))
			from.Host().AnnounceBlock(block)
			chaintest.Eventually(t, "a block crosses the bridge", func() bool { return to.Chain().Tip().ID == block.Header.ID() })
		}
	}
	bans, err := client.Collect(api.Bans(t.Context()))
	check(err)
	for _, end := range ends {
		if peers := end.Host().Peers(); len(peers) != 1 || len(end.Host().Bans())+len(bans) > 0 {
			t.Errorf("an end has the peers %v and the bans %v, and the bridge has the bans %v", peers, end.Host().Bans(), bans)
		}
	}
}
