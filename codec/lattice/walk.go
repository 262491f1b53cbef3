package lattice

import (
	"math"
	"slices"

	"github.com/cockroachdb/errors"
	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
)

// A Graph lists, for each state, the states that may follow it. A state listed
// twice stands for two different ways to reach it.
type Graph [][]int

// A Walk is the random walk on a graph that makes all long paths equally likely,
// and so carries the most information.
type Walk struct {
	// Capacity is the bits carried by a step: log₂ of the largest eigenvalue.
	Capacity float64
	// Steps[a][i] is the probability of going from a to graph[a][i].
	Steps [][]float64
	// Stationary is the share of its time that the walk spends in each state.
	Stationary []float64
}

// MaxEntropyWalk returns the walk on g. If not every state can reach every
// other, the walk keeps to the strongly connected part with the greatest
// capacity, and the probabilities of all other states are zero.
func MaxEntropyWalk(g Graph) (Walk, error) {
	parts, err := g.components()
	if err != nil {
		return Walk{}, err
	}
	var best []int
	var lambda float64
	var right []float64
	for _, part := range parts {
		value, vector, err := g.restrictedTo(part).perron()
		if err != nil {
			return Walk{}, err
		}
		if value > lambda*(1+10*tolerance) {
			best, lambda, right = part, value, vector
		}
	}
	if best == nil {
		return Walk{}, errors.WithHint(errors.New("the graph has no cycle, so every walk on it comes to an end"),
			"Allow some state to follow itself, directly or not.")
	}
	_, left, err := g.restrictedTo(best).reversed().perron()
	if err != nil {
		return Walk{}, err
	}

	walk := Walk{math.Log2(lambda), make([][]float64, len(g)), make([]float64, len(g))}
	psi, total := make([]float64, len(g)), 0.0
	for i, a := range best {
		psi[a], walk.Stationary[a] = right[i], left[i]*right[i]
		total += walk.Stationary[a]
	}
	for a, next := range g {
		walk.Stationary[a] /= total
		walk.Steps[a] = make([]float64, len(next))
		for i, b := range next {
			if psi[a] > 0 {
				walk.Steps[a][i] = psi[b] / (lambda * psi[a])
			}
		}
	}
	return walk, nil
}

// components returns the strongly connected sets of states, all in ascending order.
func (g Graph) components() ([][]int, error) {
	directed := simple.NewDirectedGraph()
	for a := range g {
		directed.AddNode(simple.Node(a))
	}
	for a, next := range g {
		for _, b := range next {
			if b < 0 || b >= len(g) {
				return nil, errors.Newf("state %d leads to %d, but the graph has %d states", a, b, len(g))
			}
			if a != b {
				directed.SetEdge(simple.Edge{F: simple.Node(a), T: simple.Node(b)})
			}
		}
	}
	var parts [][]int
	for _, nodes := range topo.TarjanSCC(directed) {
		part := make([]int, len(nodes))
		for i, node := range nodes {
			part[i] = int(node.ID())
		}
		slices.Sort(part)
		parts = append(parts, part)
	}
	slices.SortFunc(parts, slices.Compare)
	return parts, nil
}

// restrictedTo renumbers the given states from zero, and drops all others.
func (g Graph) restrictedTo(states []int) Graph {
	part := make(Graph, len(states))
	for i, a := range states {
		for _, b := range g[a] {
			if j, inside := slices.BinarySearch(states, b); inside {
				part[i] = append(part[i], j)
			}
		}
	}
	return part
}

func (g Graph) reversed() Graph {
	back := make(Graph, len(g))
	for a, next := range g {
		for _, b := range next {
			back[b] = append(back[b], a)
		}
	}
	return back
}

// A KModel is the constraint that at least K zeros follow every 1.
type KModel struct {
	K int
	// Capacity is in bits per cell.
	Capacity float64
	// Q is the best probability for a 1, where one is allowed.
	Q float64
	// Benefit is the gain, in percent, from making cells K+1 times smaller and
	// obeying the constraint, over storing one bit in each large cell.
	Benefit float64
}

// SolveKModel finds the root of λ^(k+1) = λ^k + 1, for k ≥ 0.
func SolveKModel(k int) (KModel, error) {
	if k < 0 {
		return KModel{}, errors.Newf("k is %d, but cannot be negative", k)
	}
	// Bisect on λ−1, which keeps its digits when k is large.
	below, above := 0.0, 1.0
	for range 128 {
		if middle := (below + above) / 2; float64(k)*math.Log1p(middle)+math.Log(middle) < 0 {
			below = middle
		} else {
			above = middle
		}
	}
	capacity := math.Log1p(above) / math.Ln2
	return KModel{k, capacity, above / (1 + above), 100 * ((float64(k)+1)*capacity - 1)}, nil
}
