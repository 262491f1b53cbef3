package node_test

import (
	"regexp"
	"testing"

	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
)

func TestMetricsCountARebuiltBlock(t *testing.T) {
	t.Parallel()
	source, _ := start(t, node.Config{})
	network := source.Chain().Network()
	branch := chaintest.NewBranch(network)
	check(t, chaintest.Feed(source.Chain(), branch.Mine(chaintest.Pay(network, alice, bob.Address(), 1, 0), chaintest.Pay(network, bob, carol.Address(), 1, 0))))
	late, _ := start(t, node.Config{Peers: source.Host().Addrs()})
	chaintest.Eventually(t, "the block is rebuilt", func() bool { return late.Host().Stats().BlocksRebuilt > 0 })

	metrics := do(t, late.URL(), "GET /metrics", nil).body
	for _, line := range []string{
		`blocks_rebuilt_total 1`, `missing_transactions_total 2`, `block_rebuilds_failed_total 0`,
		`peer_received_bytes_total{protocol="sync/2"} [1-9]\d*`, `peer_sent_bytes_total{protocol="sync/2"} [1-9]\d*`, `peer_sent_bytes_total{protocol="sync/1"} 0`,
	} {
		if !regexp.MustCompile(`(?m)^agnode_` + line + `$`).Match(metrics) {
			t.Errorf("/metrics lacks %s", line)
		}
	}
}
