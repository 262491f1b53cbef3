package devnet

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/store"
)

var (
	modelSeed   = flag.Uint64("seed", 1, "the seed of the two drivers' operations")
	modelRounds = flag.Int("rounds", 80, "how many operations each of the two drivers makes")
)

// step is one operation, in the three forms that must agree.
type step struct {
	name     string
	inModel  func(*model) bool
	directly func() error
	overHTTP func(*client.Client) error
}

// drivers holds a devnet and the model that it should match.
type drivers struct {
	testnet
	random   *rand.Rand
	models   []model // all that fit what has been seen, since a snapshot can hide which of two operations came first
	payments []chain.Transaction
	log      []string
}

// In each round, two drivers make a random operation at the same time, one through
// Go and one through HTTP, and about one operation in five is wrong. Both results
// and the state of every node must then be what the model gives for one of the two orders.
func TestTwoDriversMatchAModel(t *testing.T) {
	t.Parallel()
	// With a block a day, auto mode mines nothing that the model would have to guess.
	network := chaintest.Network(t, func(g *chain.Genesis) { g.BlockTime = 24 * 60 * 60 * 1000 })
	d := &drivers{
		testnet: start(t, Config{Dir: t.TempDir(), Network: network, Accounts: modelPayments, Mining: api.MiningManual}),
		random:  rand.New(rand.NewPCG(*modelSeed, 0)),
		models:  []model{{mode: api.MiningManual, snapshots: map[string]modelLedgers{}}},
	}
	d.ctx = t.Context()
	for p, account := range d.Accounts() {
		d.payments = append(d.payments, chaintest.Pay(d.Network(), account.Key(), carol.Address(), 1<<p, 0))
	}
	d.mine(0, 1)
	d.models[0].mine(0, 1)
	for range *modelRounds {
		d.maybePay()
		d.race(d.randomStep(), d.randomStep())
	}
	ok(t, d.Close())
	for _, m := range d.members {
		s := must(store.Open(m.dir, store.Options{}))
		_, err := s.Check(t.Context(), func(_, _ uint64) {})
		ok(t, errors.CombineErrors(err, s.Close()))
	}
}

func (d *drivers) race(a, b step) {
	var errA, errB error
	var driving sync.WaitGroup
	driving.Go(func() { errA = a.directly() })
	driving.Go(func() { errB = b.overHTTP(d.Client(0)) })
	driving.Wait()
	d.log = append(d.log, fmt.Sprintf("%s: %v | %s: %v", a.name, errA, b.name, errB))
	// The port changes hands when node 0 stops or starts. A request that finds it closed must have had no effect.
	if errors.Is(errB, client.ErrUnreachable) && (a.name == "stop 0" || a.name == "start 0") {
		b.inModel = func(*model) bool { return false }
	} else if errB != nil && api.CodeOf(errB) == "" || api.CodeOf(errB) == api.CodeInternal {
		d.fail("the second driver got no refusal")
	}
	got, fitting := d.observe(), map[string]model{}
	var wanted []string
	for _, before := range d.models {
		for choice := range 8 { // the order, and who wins a tie in each operation
			m, steps, errs := before, []step{a, b}, []error{errA, errB}
			if choice&1 == 1 {
				slices.Reverse(steps)
				slices.Reverse(errs)
			}
			sameResults := true
			for i, s := range steps {
				m.lastWinsTies = choice>>(i+1)&1 == 1
				sameResults = s.inModel(&m) == (errs[i] == nil) && sameResults
			}
			if sameResults && m.view() == got {
				fitting[m.fingerprint()] = m
			}
			wanted = append(wanted, fmt.Sprintf("want %+v, with the same results: %t", m.view(), sameResults))
		}
	}
	if d.models = slices.Collect(maps.Values(fitting)); len(d.models) == 0 {
		d.fail(fmt.Sprintf("got  %+v\n%s", got, strings.Join(wanted[:2], "\n")))
	}
}

func (d *drivers) fail(problem string) {
	d.t.Fatalf("with -seed %d, after\n%s\n%s", *modelSeed, strings.Join(d.log[max(len(d.log)-12, 0):], "\n"), problem)
}

// maybePay submits a payment that a node does not have, which may be one that was
// reverted or dropped. Only gossip spreads it.
func (d *drivers) maybePay() {
	node, p := d.random.IntN(modelNodes), d.random.IntN(modelPayments)
	n := d.models[0].nodes[node]
	if !d.models[0].runs(node) || d.models[0].tied(node) || (n.pending|n.tip.confirmed())>>p&1 == 1 {
		return
	}
	d.log = append(d.log, fmt.Sprintf("pay %d on node %d", p, node))
	err := d.Client(node).SubmitTransaction(d.ctx, d.payments[p])
	if errors.Is(err, client.ErrUnreachable) { // the client had kept a connection to the node's last life
		err = d.Client(node).SubmitTransaction(d.ctx, d.payments[p])
	}
	ok(d.t, err)
	for i := range d.models {
		d.models[i].pay(node, 1<<p)
	}
	chaintest.Eventually(d.t, "the payment spreads", func() bool { return d.observe() == d.models[0].view() })
}

func (d *drivers) observe() modelView {
	description := d.Describe()
	view := modelView{mode: description.Mining, snapshots: len(description.Snapshots)}
	if len(description.Links) > 0 {
		view.delay = description.Links[0].Delay
	}
	for i, n := range description.Nodes {
		next := (i + 1) % modelNodes
		view.sharesTip[i], view.together[i] = n.Tip == description.Nodes[next].Tip, slices.Contains(groupOf(description.Groups, i), next)
		if n.Stopped {
			view.nodes[i] = fmt.Sprint("height ", n.Height, " stopped")
			continue
		}
		c := d.Node(i).Chain()
		view.nodes[i] = fmt.Sprint("height ", c.Tip().Header.Height)
		for _, tx := range d.payments {
			switch placed, err := c.Transaction(tx.ID()); {
			case errors.Is(err, chain.ErrNotFound):
				view.nodes[i] += " ."
			case err != nil:
				d.fail(err.Error())
			case placed.Confirmations == 0:
				view.nodes[i] += " P"
			default:
				view.nodes[i] += fmt.Sprint(" ", placed.Block.Header.Height)
			}
		}
		view.nodes[i] += fmt.Sprint(" paid ", must(c.Account(carol.Address())).Balance)
	}
	return view
}

// randomNode is sometimes one that does not exist.
func (d *drivers) randomNode() int { return d.random.IntN(4*modelNodes+1) / 4 }

func (d *drivers) randomStep() step {
	ctx, node, name := d.ctx, d.randomNode(), fmt.Sprint("s", d.random.IntN(4))
	switch d.random.IntN(16) {
	case 0, 1, 2:
		blocks := d.random.IntN(6)
		return step{fmt.Sprint("mine ", blocks, " on ", node), func(m *model) bool { return m.mine(node, blocks) },
			func() error { return d.Mine(ctx, node, blocks) }, func(c *client.Client) error { return errorOf(c.MineOn(ctx, node, blocks)) }}
	case 3, 4:
		return d.randomReorg(node)
	case 5, 6:
		return step{"snapshot " + name, func(m *model) bool { return m.snapshot(name) },
			func() error { return errorOf(d.Snapshot(ctx, name)) }, func(c *client.Client) error { return errorOf(c.Snapshot(ctx, name)) }}
	case 7, 8:
		return step{"revert " + name, func(m *model) bool { return m.revert(name) },
			func() error { return errorOf(d.Revert(ctx, name)) }, func(c *client.Client) error { return errorOf(c.Revert(ctx, name)) }}
	case 9:
		return step{fmt.Sprint("stop ", node), func(m *model) bool { return m.setStopped(node, true) },
			func() error { return d.StopNode(ctx, node) }, func(c *client.Client) error { return errorOf(c.StopNode(ctx, node)) }}
	case 10, 11:
		return step{fmt.Sprint("start ", node), func(m *model) bool { return m.setStopped(node, false) },
			func() error { return d.StartNode(ctx, node) }, func(c *client.Client) error { return errorOf(c.StartNode(ctx, node)) }}
	case 12:
		return step{fmt.Sprint("partition ", node), func(m *model) bool { return m.partition(node) },
			func() error { return d.Partition([]int{node}) }, func(c *client.Client) error { return errorOf(c.Partition(ctx, []int{node})) }}
	case 13:
		return step{"heal", (*model).heal, func() error { return errorOf(d.Heal(ctx)) }, func(c *client.Client) error { return errorOf(c.Heal(ctx)) }}
	case 14:
		mode := []api.MiningMode{api.MiningManual, api.MiningManual, api.MiningInstant, api.MiningAuto, "fast"}[d.random.IntN(5)]
		return step{"mining " + string(mode), func(m *model) bool { return m.setMining(mode) },
			func() error { return d.SetMining(ctx, mode) }, func(c *client.Client) error { return errorOf(c.SetMining(ctx, mode)) }}
	default:
		link := api.LinkRequest{Delay: new(d.random.Uint64N(3))}
		return step{fmt.Sprint("link ", *link.Delay), func(m *model) bool { m.delay = *link.Delay; return true },
			func() error { return d.SetLink(ctx, link) }, func(c *client.Client) error { return errorOf(c.SetLink(ctx, link)) }}
	}
}

// randomReorg often reaches down to a confirmed payment, and drops it.
func (d *drivers) randomReorg(node int) step {
	depth := d.random.IntN(5)
	var drop payments
	var ids []chain.Hash
	if d.random.IntN(3) > 0 {
		for b, below := d.models[0].nodes[node%modelNodes].tip, 1; b != nil && drop == 0; b, below = b.parent, below+1 {
			drop, depth = b.holds&-b.holds, below+d.random.IntN(2)
		}
	}
	for p, tx := range d.payments {
		if drop>>p&1 == 1 {
			ids = append(ids, tx.ID())
		}
	}
	return step{fmt.Sprintf("reorg %d on %d, dropping %b", depth, node, drop), func(m *model) bool { return m.reorg(node, depth, drop) },
		func() error { return errorOf(d.Reorg(d.ctx, node, depth, ids...)) },
		func(c *client.Client) error { return errorOf(c.ReorgOn(d.ctx, node, depth, ids...)) }}
}
