package node

import (
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/internal/server"
	"github.com/agnode/agnode/node/internal/wait"
)

const (
	clockCheckInterval   = time.Second
	clockWarningInterval = 5 * time.Minute
)

// watchClock logs when the clock keeps the node from adding blocks, and when that ends.
func (n *Node) watchClock() {
	var warned time.Time
	for behind := false; ; {
		warning := n.vitals.Clock(n.chain.Tip().Header, n.config.Now())
		if warning != nil && (warned.IsZero() || time.Since(warned) >= clockWarningInterval) {
			n.log.Warn(warning.Message, "behind_ms", warning.Behind)
			warned, behind = time.Now(), true
		} else if warning == nil && behind {
			n.log.Info("the clock no longer holds back any block")
			behind = false
		}
		if !wait.Sleep(n.life, clockCheckInterval) {
			return
		}
	}
}

// peersChain is the chain as the peer host uses it. It notes the blocks that are
// refused for being dated in the future, since they may show that the clock is wrong.
type peersChain struct {
	*chain.Chain
	vitals *server.Vitals
}

func (c peersChain) Screen(header chain.Header, now time.Time) error {
	err := c.Chain.Screen(header, now)
	if errors.Is(err, chain.ErrNotYet) {
		c.vitals.SawEarlyBlock(header.Time, now)
	}
	return err
}

func (c peersChain) Prove(parent chain.State, headers []chain.Header, now time.Time) ([]chain.Proven, error) {
	proven, err := c.Chain.Prove(parent, headers, now)
	if errors.Is(err, chain.ErrNotYet) {
		// The first header to be refused is only just too early. The last is nearest to the peer's clock.
		c.vitals.SawEarlyBlock(headers[len(headers)-1].Time, now)
	}
	return proven, err
}
