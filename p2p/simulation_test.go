package p2p

import (
	"flag"
	"fmt"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
)

// The two sizes of transaction that the simulations use.
const (
	paymentSize  = 156 // with no data, so that a block holds the most
	documentSize = 4096
)

func TestSimulatedSlowLink(t *testing.T) {
	for _, size := range []int{documentSize, paymentSize} {
		t.Run(fmt.Sprint("size=", size), func(t *testing.T) {
			if size == paymentSize {
				optIn(t)
			}
			simulate(t, slowLink, func(s *simulation) {
				s.grow(2, 1)
				miner, node, txs := s.nodes[0], s.nodes[1], (&wallet{network: s.network}).fill(size)
				start := received(node)
				for _, tx := range txs {
					miner.send(tx)
				}
				took := s.await("every transaction has crossed", time.Minute, func() bool { return node.chain.PendingCount() == len(txs) })
				time.Sleep(time.Second)
				crossed := received(node)
				ratio := float64(crossed-start) / float64(len(txs)*size)

				block := miner.mineWith(txs...)
				delay := s.await("the block has crossed", time.Minute, func() bool { return node.chain.Tip().ID == block })
				time.Sleep(2 * time.Second) // a second copy would count too
				blockBytes := received(node) - crossed
				s.Logf("%d transactions crossed in %v, as %.3f bytes for each of theirs; their block took %v and %d bytes", len(txs), took, ratio, delay, blockBytes)
				if ratio > 1.3 || blockBytes > 100_000 {
					s.Error("the limits are 1.3 bytes for each byte of transactions, and 100 kB for the block")
				}
			})
		})
	}
}

// TestSimulatedSpread times single blocks from their miner to every other node.
func TestSimulatedSpread(t *testing.T) {
	for _, c := range []struct {
		nodes, degree, size int
		loss                float64
	}{
		{5, 2, documentSize, 0.01},
		{10, 9, documentSize, 0},
		{20, 19, documentSize, 0},
		{20, 19, documentSize, 0.02},
		{20, 19, paymentSize, 0},
		{50, 16, documentSize, 0},
		{100, 16, documentSize, 0},
		{100, 16, paymentSize, 0},
	} {
		t.Run(fmt.Sprintf("nodes=%d,size=%d,loss=%v", c.nodes, c.size, c.loss), func(t *testing.T) {
			if c.nodes > 5 {
				optIn(t)
			}
			l := broadband
			l.loss = c.loss
			simulate(t, l, func(s *simulation) {
				s.grow(c.nodes, c.degree)
				w := &wallet{network: s.network}
				for range 3 {
					s.spread("empty", time.Second, nil)
				}
				txs := w.fill(c.size)
				for _, n := range s.nodes {
					for _, tx := range txs {
						must(s, n.chain.AddTransaction(tx))
					}
				}
				time.Sleep(3 * time.Second)
				s.spread("full, known", time.Second, txs)
				if c.size == documentSize { // where nobody has them, their size does not matter
					s.spread("full, unknown", 15*time.Second, w.fill(c.size))
				}
			})
		})
	}
}

// spread has a random node mine a block, and requires that 90% of the others hold it within limit.
func (s *simulation) spread(name string, limit time.Duration, txs []chain.Transaction) {
	before := received(s.nodes...)
	block := s.nodes[s.random.IntN(len(s.nodes))].mineWith(txs...)
	s.await("every node has the block", 2*time.Minute, func() bool {
		return !slices.ContainsFunc(s.nodes, func(n *simNode) bool { return n.chain.Tip().ID != block })
	})
	time.Sleep(2 * time.Second) // late copies count too
	delays := s.delays(block)
	if len(delays) < len(s.nodes)-1 {
		s.Fatalf("%s: only %d other nodes have the block", name, len(delays))
	}
	s.Logf("%s: half in %v, 90%% in %v, all in %v; %d kB to each node",
		name, quantile(delays, 50), quantile(delays, 90), quantile(delays, 100), (received(s.nodes...)-before)/1000)
	if s.link.loss > 0 {
		limit *= 3 // one lost packet can cost a node several round trips
	}
	if quantile(delays, 90) > limit {
		s.Errorf("the limit for 90%% is %v", limit)
	}
}

func quantile(sorted []time.Duration, percent int) time.Duration {
	return sorted[(len(sorted)*percent+99)/100-1]
}

var loadBlocks = flag.Int("blocks", 25, "how many blocks TestSimulatedLoad mines")

// TestSimulatedLoad has random nodes find blocks at random moments, while users
// at the first sixteen send enough transactions to half fill them.
func TestSimulatedLoad(t *testing.T) {
	optIn(t)
	const nodes, blockTime = 20, 10 * time.Second
	blocks := *loadBlocks
	simulate(t, broadband, func(s *simulation) {
		s.grow(nodes, nodes-1)
		w, start := &wallet{network: s.network}, received(s.nodes...)
		after := func(mean time.Duration) <-chan time.Time {
			return time.After(time.Duration(s.random.ExpFloat64() * float64(mean)))
		}
		const sendTime = blockTime / (chain.MaxPayloadSize / 2 / documentSize)
		ratio := func() float64 { return float64(received(s.nodes...)-start) / float64(w.made*documentSize) }
		var mined []chain.Hash
		for send, mine := after(sendTime), after(blockTime); len(mined) < blocks; {
			select {
			case <-send:
				s.nodes[w.made%len(senders)].send(w.next(documentSize))
				send = after(sendTime)
			case <-mine:
				miner := s.nodes[s.random.IntN(nodes)]
				draft, err := miner.chain.Template(chaintest.Carol.Address(), time.Now())
				must(s, err)
				block := chaintest.Solve(s.network, draft)
				miner.publish(block)
				mined, mine = append(mined, block.Header.ID()), after(blockTime)
				s.Logf("block %d holds %d kB; so far %.2f bytes for each byte", len(mined), len(block.Payload)/1000, ratio())
			}
		}
		time.Sleep(blockTime)
		stale := 1 - float64(s.nodes[0].chain.Tip().Header.Height)/float64(blocks)
		// So few blocks give a rough count, so the rate that the delays imply stands beside it.
		var total, count time.Duration
		for _, block := range mined {
			for _, delay := range s.delays(block) {
				total, count = total+delay, count+1
			}
		}
		mean := total / count
		s.Logf("%.0f%% of %d blocks were stale; the mean delay of %v implies %.1f%%; a node received %.2f bytes for each byte of %d transactions",
			100*stale, blocks, mean.Round(time.Millisecond), 100*mean.Seconds()/(mean+blockTime).Seconds(), ratio(), w.made)
		if stale >= 0.08 || ratio() >= 4 {
			s.Error("the limits are 8% and 4 bytes")
		}
	})
}

func TestSimulatedSyncAt256Kilobits(t *testing.T) {
	for _, sources := range []int{1, maxSuppliers} {
		t.Run(fmt.Sprint("sources=", sources), func(t *testing.T) {
			if sources > 1 {
				optIn(t)
			}
			simulate(t, link{delay: 50 * time.Millisecond, bitsPerSecond: 256e3}, func(s *simulation) {
				branch, w := chaintest.NewBranch(s.network), &wallet{network: s.network}
				var blocks []chain.Block
				for range sources + 1 {
					blocks = append(blocks, branch.Mine(w.fill(chain.MaxDataSize)...))
				}
				size := len(blocks) * chain.MaxPayloadSize
				if sources > 1 { // so that the full blocks are not recent, and come as payloads from every source at once
					blocks = append(blocks, branch.MineEmpty(recentBlocks)...)
				}
				late := s.add()
				for range sources {
					must(s, late.AddPeer(s.add().feed(blocks...).Addrs()[0]))
				}
				took := s.await("the late node has caught up", 5*time.Minute, func() bool { return late.chain.Tip().ID == branch.Tip.ID })
				ratio := float64(received(late)) / float64(size)
				if s.Logf("%d MiB of blocks took %v, and %.2f bytes for each of theirs", size>>20, took, ratio); ratio > 1.2 {
					s.Error("a transfer was cut off and repeated")
				}
			})
		})
	}
}

func TestSimulatedKillAndReturn(t *testing.T) {
	for name, c := range map[string]struct{ returnerDials, newPort bool }{
		"it dials":               {returnerDials: true},
		"it dials from new port": {returnerDials: true, newPort: true},
		"it is dialled":          {},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, broadband, func(s *simulation) {
				forgetful := func(n *testNode) { n.config.PeerFile = "" }
				survivor, returner := s.add(forgetful), s.add(forgetful)
				if c.returnerDials {
					returner.config.Peers = survivor.Addrs()
					returner.connect(survivor.testNode)
				} else {
					survivor.connect(returner.testNode)
				}
				for i, downtime := range []time.Duration{100 * time.Millisecond, 1700 * time.Millisecond, 8 * time.Second} {
					time.Sleep(5 * time.Second)
					returner.endpoint.dead.Store(true)
					returner.close()
					time.Sleep(downtime)
					if c.newPort {
						returner.config.Listen = []string{fmt.Sprintf("/ip4/%s/udp/%d/quic-v1", returner.endpoint.UnicastAddr().(*net.UDPAddr).IP, 9000+i)}
					}
					returner.start()
					block := returner.mineWith()
					took := s.await("its block is heard", time.Minute, func() bool { return survivor.chain.Tip().ID == block })
					if s.Logf("after %v away it was heard in %v", downtime, took); took > 2*time.Second {
						s.Error("the limit is 2 s")
					}
				}
			})
		})
	}
}
