package p2p

import (
	"strings"
	"sync/atomic"

	"github.com/libp2p/go-libp2p/core/metrics"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/protocol"
)

// Stats counts what a Host has done since it started.
type Stats struct {
	BlocksRebuilt       uint64 // compact blocks that were rebuilt and added
	RebuildsFailed      uint64 // compact blocks that could not be rebuilt, and were left to a sync
	MissingTransactions uint64 // transactions of compact blocks that had to be fetched
	Traffic             []Traffic
}

// Traffic is the bytes on one protocol's streams, without the overhead of TCP, QUIC or encryption.
type Traffic struct {
	Protocol       string // sync/1, sync/2, mempool/2, gossip, dht or other
	Received, Sent uint64
}

// trafficClasses is fixed, so that a peer cannot add labels to the metrics. A
// protocol belongs to the first class whose part its ID contains.
var trafficClasses = [...]struct{ name, part string }{
	{"sync/2", "/sync/2"}, {"mempool/2", "/mempool/2"}, {"gossip", "/meshsub/"}, {"sync/1", "/sync/1"}, {"dht", "/kad/"}, {"other", ""},
}

// counters is the host's side of Stats. It is also libp2p's bandwidth reporter,
// because the library's own keeps totals for every peer and starts a global goroutine.
type counters struct {
	metrics.Reporter // nil: libp2p calls only the four methods below

	blocksRebuilt, rebuildsFailed, missingTransactions atomic.Uint64
	received, sent                                     [len(trafficClasses)]atomic.Uint64
}

func trafficClass(id protocol.ID) (class int) {
	for !strings.Contains(string(id), trafficClasses[class].part) {
		class++
	}
	return class
}

func (*counters) LogSentMessage(int64) {}
func (*counters) LogRecvMessage(int64) {}

func (c *counters) LogSentMessageStream(size int64, id protocol.ID, _ peer.ID) {
	c.sent[trafficClass(id)].Add(uint64(size))
}

func (c *counters) LogRecvMessageStream(size int64, id protocol.ID, _ peer.ID) {
	c.received[trafficClass(id)].Add(uint64(size))
}

// Stats returns the host's counters.
func (h *Host) Stats() Stats {
	c := &h.counters
	stats := Stats{BlocksRebuilt: c.blocksRebuilt.Load(), RebuildsFailed: c.rebuildsFailed.Load(), MissingTransactions: c.missingTransactions.Load()}
	for i, class := range trafficClasses {
		stats.Traffic = append(stats.Traffic, Traffic{Protocol: class.name, Received: c.received[i].Load(), Sent: c.sent[i].Load()})
	}
	return stats
}
