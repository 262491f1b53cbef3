package devnet

import (
	"fmt"
	"maps"
	"slices"

	"github.com/agnode/agnode/node/api"
)

const (
	modelNodes    = 3
	modelPayments = 16
)

// payments is a set of the test's payments, one bit for each. Each has a sender of its own.
type payments uint16

// modelBlock is a block, whose address stands for its ID. The genesis is nil.
type modelBlock struct {
	parent *modelBlock
	holds  payments
}

func (b *modelBlock) height() (height int) {
	for ; b != nil; b = b.parent {
		height++
	}
	return height
}

func (b *modelBlock) confirmed() (all payments) {
	for ; b != nil; b = b.parent {
		all |= b.holds
	}
	return all
}

type modelNode struct {
	tip     *modelBlock
	pending payments
}

// modelLedgers is the part of the model that a snapshot saves.
type modelLedgers struct {
	nodes   [modelNodes]modelNode
	dropped payments
}

// model says what the operations should do, with no goroutine, store or network. Its methods change only their copy.
type model struct {
	modelLedgers
	stopped   [modelNodes]bool
	side      [modelNodes]int // nodes on the same side reach each other
	mode      api.MiningMode
	delay     uint64
	snapshots map[string]modelLedgers
	// lastWinsTies picks between two tied branches for a third node that is behind both. The real choice is a race.
	lastWinsTies bool
}

func (m *model) group(node int) (group []int) {
	for i := range modelNodes {
		if !m.stopped[i] && m.side[i] == m.side[node] {
			group = append(group, i)
		}
	}
	return group
}

func (m *model) tied(node int) bool {
	group := m.group(node)
	return slices.ContainsFunc(group, func(i int) bool { return m.nodes[i].tip != m.nodes[group[0]].tip })
}

// adopt moves a node to a tip, and returns the transactions of its old branch to its mempool.
func (m *model) adopt(node int, tip *modelBlock) {
	n := &m.nodes[node]
	n.tip, n.pending = tip, (n.pending|n.tip.confirmed())&^tip.confirmed()&^m.dropped
}

// converge gives a node's group its longest chain and its pending transactions.
func (m *model) converge(node int) {
	var best *modelBlock
	for _, i := range m.group(node) {
		if lead := m.nodes[i].tip.height() - best.height(); lead > 0 || lead == 0 && m.lastWinsTies {
			best = m.nodes[i].tip
		}
	}
	var pending payments
	for _, i := range m.group(node) {
		if m.nodes[i].tip.height() < best.height() {
			m.adopt(i, best)
		}
		pending |= m.nodes[i].pending
	}
	for _, i := range m.group(node) {
		m.nodes[i].pending = pending &^ m.nodes[i].tip.confirmed() &^ m.dropped
	}
}

// finish is what follows every operation that succeeds.
func (m *model) finish() bool {
	for i := range modelNodes {
		m.converge(i)
	}
	for i := 0; i < modelNodes && m.mode == api.MiningInstant; i++ {
		if !m.stopped[i] && m.nodes[i].pending != 0 {
			m.extend(i, 1)
			i = -1 // a branch that lost a tie may have given transactions back
		}
	}
	return true
}

func (m *model) extend(node, blocks int) {
	for range blocks {
		m.adopt(node, &modelBlock{m.nodes[node].tip, m.nodes[node].pending})
	}
	m.converge(node)
}

func (m *model) runs(node int) bool { return node < modelNodes && !m.stopped[node] }

// The following methods report whether the operation succeeds. If not, they change nothing.

func (m *model) mine(node, blocks int) bool {
	if !m.runs(node) || blocks < 1 {
		return false
	}
	m.extend(node, blocks)
	return m.finish()
}

func (m *model) reorg(node, depth int, drop payments) bool {
	if !m.runs(node) || depth < 1 || depth > m.nodes[node].tip.height() {
		return false
	}
	tip := m.nodes[node].tip
	for range depth {
		tip = tip.parent
	}
	if replaced := m.nodes[node].tip.confirmed() &^ tip.confirmed(); drop&^replaced != 0 {
		return false
	}
	for range depth + 1 {
		tip = &modelBlock{parent: tip}
	}
	m.dropped |= drop
	m.adopt(node, tip)
	return m.finish()
}

func (m *model) snapshot(name string) bool {
	m.snapshots = maps.Clone(m.snapshots)
	m.snapshots[name] = m.modelLedgers
	return true
}

func (m *model) revert(name string) bool {
	saved, found := m.snapshots[name]
	if !found {
		return false
	}
	m.modelLedgers = saved
	for i := range m.nodes {
		m.nodes[i].pending &^= m.dropped
	}
	return m.finish()
}

func (m *model) setStopped(node int, stopped bool) bool {
	if node >= modelNodes || m.stopped[node] == stopped {
		return false
	}
	m.stopped[node] = stopped
	return m.finish()
}

func (m *model) partition(lone int) bool {
	if lone >= modelNodes {
		return false
	}
	m.side = [modelNodes]int{}
	m.side[lone] = 1
	return m.finish()
}

func (m *model) heal() bool {
	m.side = [modelNodes]int{}
	if m.converge(0); m.mode == api.MiningAuto && m.tied(0) {
		m.extend(m.group(0)[0], 1)
	}
	return m.finish()
}

func (m *model) setMining(mode api.MiningMode) bool {
	if mode.Check() != nil {
		return false
	}
	m.mode = mode
	return m.finish()
}

func (m *model) pay(node int, payment payments) {
	m.dropped &^= payment
	m.nodes[node].pending |= payment
	m.finish()
}

// fingerprint is the same for two models exactly when they differ only in the addresses of their blocks.
func (m *model) fingerprint() string {
	text, numbers := fmt.Sprint(m.view()), map[*modelBlock]int{nil: 0}
	add := func(ledgers modelLedgers) {
		for _, n := range ledgers.nodes {
			b := n.tip
			for ; b != nil && numbers[b] == 0; b = b.parent {
				numbers[b] = len(numbers)
				text += fmt.Sprint(b.holds, " ")
			}
			text += fmt.Sprintln("on", numbers[b], n.pending, ledgers.dropped)
		}
	}
	add(m.modelLedgers)
	for _, name := range slices.Sorted(maps.Keys(m.snapshots)) {
		add(m.snapshots[name])
	}
	return text
}

// modelView is all that the test compares. A node's line says where each payment is: its height, P for pending, or a dot.
type modelView struct {
	nodes     [modelNodes]string
	sharesTip [modelNodes]bool // with the next node
	together  [modelNodes]bool // with the next node
	mode      api.MiningMode
	delay     uint64
	snapshots int
}

func (m *model) view() modelView {
	view := modelView{mode: m.mode, delay: m.delay, snapshots: len(m.snapshots)}
	for i, n := range m.nodes {
		next := (i + 1) % modelNodes
		view.sharesTip[i], view.together[i] = n.tip == m.nodes[next].tip, m.side[i] == m.side[next]
		if view.nodes[i] = fmt.Sprint("height ", n.tip.height()); m.stopped[i] {
			view.nodes[i] += " stopped"
			continue
		}
		var paid uint64
		for p := range modelPayments {
			place := "."
			if n.pending>>p&1 == 1 {
				place = "P"
			}
			for b := n.tip; b != nil; b = b.parent {
				if b.holds>>p&1 == 1 {
					place, paid = fmt.Sprint(b.height()), paid+1<<p
				}
			}
			view.nodes[i] += " " + place
		}
		view.nodes[i] += fmt.Sprint(" paid ", paid)
	}
	return view
}
