package server

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/agnode/agnode/p2p"
)

// registerRelayMetrics adds the counters of [p2p.Stats].
func (s *Server) registerRelayMetrics(registry *prometheus.Registry) {
	counter := func(name, help string, labels prometheus.Labels, value func(p2p.Stats) uint64) {
		registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{Namespace: "agnode", Name: name, Help: help, ConstLabels: labels},
			func() float64 { return float64(value(s.Host().Stats())) }))
	}
	counter("blocks_rebuilt_total", "Compact blocks that were rebuilt from their transactions.", nil,
		func(stats p2p.Stats) uint64 { return stats.BlocksRebuilt })
	counter("block_rebuilds_failed_total", "Compact blocks that could not be rebuilt, and were left to a sync.", nil,
		func(stats p2p.Stats) uint64 { return stats.RebuildsFailed })
	counter("missing_transactions_total", "Transactions of compact blocks that were not in the mempool, and were fetched.", nil,
		func(stats p2p.Stats) uint64 { return stats.MissingTransactions })
	for i, traffic := range s.Host().Stats().Traffic {
		labels := prometheus.Labels{"protocol": traffic.Protocol}
		counter("peer_received_bytes_total", "Bytes received from peers, without transport overhead.", labels,
			func(stats p2p.Stats) uint64 { return stats.Traffic[i].Received })
		counter("peer_sent_bytes_total", "Bytes sent to peers, without transport overhead.", labels,
			func(stats p2p.Stats) uint64 { return stats.Traffic[i].Sent })
	}
}
