package devnet

import (
	"context"
	"net"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/internal/server"
	"github.com/agnode/agnode/p2p"
)

// control is the devnet as one of its nodes sees it. It backs that node's /v1/devnet routes.
type control struct {
	*Devnet
	self   *member
	server *server.Server
}

var _ server.Driver = (*control)(nil)

// ConfigurePeers is called by the node each time that it starts a host.
func (c *control) ConfigurePeers(config *p2p.Config) {
	c.mu.Lock()
	defer c.mu.Unlock()
	config.Listen, config.CutOff = c.self.listen, c.refusedBy(c.self)
	// The others refuse a node until it counts as running, so it must not dial them yet.
	for _, other := range c.members {
		if other != c.self && other.peerID != "" {
			config.CutOff = append(config.CutOff, other.peerID)
		}
		if other.index < c.self.index && other.innerAddr != "" {
			config.Peers = append(config.Peers, other.innerAddr)
		}
	}
	config.WrapDialed = func(peerID string, conn net.Conn) net.Conn { return c.wrapDialed(c.self, peerID, conn) }
}

func (c *control) Attach(s *server.Server) { c.server = s }

func (c *control) Ready() <-chan struct{} { return c.ready }

func (c *control) Describe() api.Devnet {
	description := c.Devnet.Describe()
	description.Forks = c.forksBeyond(c.self)
	return description
}

func (c *control) Split(ctx context.Context, groups [][]int) error { return c.partition(ctx, groups) }

func (c *control) MineBlocks(ctx context.Context, request api.MineRequest) (api.Mined, error) {
	return c.mine(ctx, c.actingNode(request.Node), request.Blocks)
}

func (c *control) ReplaceBlocks(ctx context.Context, request api.ReorgRequest) (api.Reorged, error) {
	return c.reorg(ctx, c.actingNode(request.Node), request.Depth, request.Drop)
}

// actingNode chooses the node that a request names, or else the one that was
// asked, or, if that is stopped, the first that runs.
func (c *control) actingNode(named *int) func() int {
	return func() int {
		if named != nil {
			return *named
		}
		if running := c.running(); c.self.stopped && len(running) > 0 {
			return running[0].index
		}
		return c.self.index
	}
}

// StopNode keeps the routes on the port that was asked, since the caller may know no other.
func (c *control) StopNode(ctx context.Context, i int) error {
	return c.stopNode(ctx, i, i == 0 || i == c.self.index)
}

func (c *control) Readmit(txs []chain.Transaction) error {
	return c.changeDropped(func(dropped []chain.Hash) []chain.Hash {
		if len(dropped) == 0 {
			return dropped
		}
		submitted := make([]chain.Hash, len(txs))
		for i, tx := range txs {
			submitted[i] = tx.ID()
		}
		return without(dropped, submitted)
	})
}
