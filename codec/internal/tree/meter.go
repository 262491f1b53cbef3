package tree

import "sync"

// The rough cost, per mask, of each kind of visit to a node.
const (
	planCost   = 1
	encodeCost = 2
	decodeCost = 6
)

// A meter reports progress as the tree's nodes are visited. A nil meter does nothing.
type meter struct {
	report func(done, total int64)
	cost   int // of the visits to come, other than the plan's

	mu          sync.Mutex
	done, total int64
}

func newMeter(report func(done, total int64), cost int) *meter {
	if report == nil {
		return nil
	}
	return &meter{report: report, cost: cost}
}

// start begins a count for the tree under root.
func (m *meter) start(root *node, extraCost int) {
	if m != nil {
		m.done, m.total = 0, weight(root)*int64(m.cost+extraCost)
	}
}

// weight sums the masks of the nodes that add counts.
func weight(n *node) int64 {
	if n.masks() < forkMasks {
		return 0
	}
	return int64(n.masks()) + weight(n.left) + weight(n.right)
}

// add counts a finished visit. Small nodes are too many to report.
func (m *meter) add(n *node, cost int) {
	if m == nil || n.masks() < forkMasks {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.done += int64(n.masks() * cost)
	m.report(m.done, m.total)
}
