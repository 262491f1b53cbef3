package server

import (
	"math/big"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// metrics has a registry of its own, since one process may run several nodes.
func (s *Server) metrics() handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	gauge := func(name, help string, value func() float64) {
		registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Namespace: "agnode", Name: name, Help: help}, value))
	}
	counter := func(name, help string, value func() uint64) {
		registry.MustRegister(prometheus.NewCounterFunc(prometheus.CounterOpts{Namespace: "agnode", Name: name, Help: help},
			func() float64 { return float64(value()) }))
	}
	c := s.Chain
	gauge("height", "Height of the tip.", func() float64 { return float64(c.Tip().Header.Height) })
	gauge("tip_time_seconds", "Unix time of the tip.", func() float64 { return float64(c.Tip().Header.Time) / 1000 })
	gauge("chain_work", "Expected attempts behind the tip.", func() float64 { return roughly(c.Tip().TotalWork) })
	gauge("difficulty", "Expected attempts for the next block.", func() float64 { return roughly(c.Network().NextTarget(c.Tip().State).Difficulty()) })
	gauge("mempool_transactions", "Transactions that wait for a block.", func() float64 { return float64(c.PendingCount()) })
	gauge("peers", "Connected nodes of this network.", func() float64 { return float64(len(s.Host().Peers())) })
	gauge("banned_peers", "Peers that are refused for now.", func() float64 { return float64(len(s.Host().Bans())) })
	gauge("sync_target_height", "Height being caught up to, or 0.", func() float64 { return float64(s.Host().SyncTarget()) })
	counter("blocks_total", "Blocks added on any branch.", s.Events.blocks.Load)
	counter("reorgs_total", "Times that blocks left the main chain.", s.Events.reorgs.Load)
	counter("mining_attempts_total", "Attempts by the node's own miner.", s.Attempts.Load)
	counter("mining_checks_total", "Attempts that the miner repeated with the exact coder.", func() uint64 { return c.Network().Work().SearchChecks().Checked })
	counter("mining_disagreements_total", "Checked attempts that the fast search got wrong. After one, the miner uses only the exact coder.",
		func() uint64 { return c.Network().Work().SearchChecks().Disagreements })
	registry.MustRegister(relayMetrics{s})
	page := promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: readsAtATime})
	return func(*http.Request) (reply, error) { return page, nil }
}

func roughly(n *big.Int) float64 {
	value, _ := n.Float64()
	return value
}
