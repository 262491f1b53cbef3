package server

import "github.com/prometheus/client_golang/prometheus"

// relayMetrics collects the counters of the node's peer host.
type relayMetrics struct{ *Server }

// Describe lists nothing, so that registering the collector needs no running host.
func (relayMetrics) Describe(chan<- *prometheus.Desc) {}

func (s relayMetrics) Collect(metrics chan<- prometheus.Metric) {
	counter := func(name, help string, labels prometheus.Labels, value uint64) {
		metrics <- prometheus.MustNewConstMetric(prometheus.NewDesc("agnode_"+name, help, nil, labels), prometheus.CounterValue, float64(value))
	}
	stats := s.Host().Stats()
	counter("blocks_rebuilt_total", "Compact blocks that were rebuilt from their transactions.", nil, stats.BlocksRebuilt)
	counter("block_rebuilds_failed_total", "Compact blocks that could not be rebuilt, and were left to a sync.", nil, stats.RebuildsFailed)
	counter("missing_transactions_total", "Transactions of compact blocks that were not in the mempool, and were fetched.", nil, stats.MissingTransactions)
	for _, traffic := range stats.Traffic {
		labels := prometheus.Labels{"protocol": traffic.Protocol}
		counter("peer_received_bytes_total", "Bytes received from peers, without transport overhead.", labels, traffic.Received)
		counter("peer_sent_bytes_total", "Bytes sent to peers, without transport overhead.", labels, traffic.Sent)
	}
}
