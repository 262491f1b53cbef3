package node_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/node/devnet"
)

// machine is a journal directory: the payments that share one come from one machine.
type machine string

func newMachine(t *testing.T) machine { return machine(t.TempDir()) }

// toCarol returns a payment, which these tests all make from Alice's key.
func (m machine) toCarol(amount, confirmations uint64) client.Payment {
	return client.Payment{To: carol.Address(), Amount: amount, Confirmations: confirmations, Journal: string(m)}
}

// sending is a Send that runs in the background.
type sending struct {
	submitted chan chain.Hash
	waiting   chan string
	done      chan struct{}
	placement api.Placement
	err       error
}

func send(t *testing.T, c *client.Client, payment client.Payment) *sending {
	s := &sending{submitted: make(chan chain.Hash, 8), waiting: make(chan string, 1000), done: make(chan struct{})}
	payment.Submitted = func(tx chain.Hash) { s.submitted <- tx }
	payment.Waiting = func(what string) { s.waiting <- what }
	ctx := patient(t)
	go func() {
		defer close(s.done)
		s.placement, s.err = c.Send(ctx, alice, payment)
	}()
	return s
}

func (s *sending) sent(t *testing.T) chain.Hash {
	t.Helper()
	select {
	case tx := <-s.submitted:
		return tx
	case <-s.done:
		t.Fatalf("Send returned early: %v", s.err)
		return chain.Hash{}
	}
}

func (s *sending) waitsFor(t *testing.T, words string) {
	t.Helper()
	for what := ""; !strings.Contains(what, words); {
		select {
		case what = <-s.waiting:
		case <-s.done:
			t.Fatalf("Send returned without waiting for %s: %v", words, s.err)
		}
	}
}

// mineUntilDone adds blocks until the Send succeeds.
func (s *sending) mineUntilDone(t *testing.T, n *node.Node) api.Placement {
	t.Helper()
	chaintest.Eventually(t, "the payment is confirmed", func() bool {
		mine(t, n, 1)
		select {
		case <-s.done:
			return true
		default:
			return false
		}
	})
	check(t, s.err)
	return s.placement
}

func carolHas(t *testing.T, n *node.Node, want uint64) {
	t.Helper()
	if mine(t, n, 1); balance(t, n, carol.Address()) != want {
		t.Errorf("Carol has %d, not %d", balance(t, n, carol.Address()), want)
	}
}

// settle mines on node 0 until a number of Alice's transactions are in blocks.
func settle(t *testing.T, d *devnet.Devnet, transactions uint64) {
	t.Helper()
	chaintest.Eventually(t, "every payment is mined", func() bool {
		if d.Node(0).Chain().PendingCount() > 0 {
			check(t, d.Mine(patient(t), 0, 1))
		}
		return must(d.Node(0).Chain().Account(alice.Address())).Sequence >= transactions
	})
}

// switchboard gives a client one address, behind which nodes come and go.
type switchboard struct {
	*client.Client
	behind     atomic.Pointer[node.Node]
	loseAnswer atomic.Bool // to the next transaction that is submitted
}

func newSwitchboard(t *testing.T, n *node.Node) *switchboard {
	board, transport := &switchboard{}, &http.Transport{DisableKeepAlives: true}
	board.behind.Store(n)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		n := board.behind.Load()
		if n == nil {
			panic(http.ErrAbortHandler)
		}
		proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(n.URL())))
		proxy.Transport = transport
		proxy.ErrorHandler = func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) }
		proxy.ModifyResponse = func(*http.Response) error {
			if r.Method == http.MethodPost && board.loseAnswer.Swap(false) {
				return errors.New("lost")
			}
			return nil
		}
		proxy.ServeHTTP(w, r)
	}))
	board.Client = must(client.New(server.URL, ""))
	t.Cleanup(server.Close)
	t.Cleanup(board.Close)
	return board
}

func TestUnwaitedPaymentsThroughSeveralNodesAreEachPaid(t *testing.T) {
	t.Parallel()
	ctx, d, here := patient(t), startDevnet(t, 3), newMachine(t)
	var senders sync.WaitGroup
	for i := range 30 {
		senders.Go(func() {
			payment := here.toCarol(10, 0)
			payment.Fee = uint64(i%2) * 100 // half are identical, and the others could replace those
			if _, err := d.Client(i%3).Send(ctx, alice, payment); err != nil {
				t.Error(err)
			}
		})
	}
	senders.Wait()
	settle(t, d, 30)
	carolHas(t, d.Node(0), 300)
}

func TestIdenticalPaymentsFromSeveralMachinesThroughOneNodeAreEachPaid(t *testing.T) {
	t.Parallel()
	n, c := start(t, node.Config{})
	ctx := patient(t)
	var senders sync.WaitGroup
	for range 12 {
		payment := newMachine(t).toCarol(10, 0)
		senders.Go(func() {
			if _, err := c.Send(ctx, alice, payment); err != nil {
				t.Error(err)
			}
		})
	}
	senders.Wait()
	carolHas(t, n, 120)
}

func TestPaymentsOnBothSidesOfAPartitionAreEachPaid(t *testing.T) {
	t.Parallel()
	ctx, d, here := patient(t), startDevnet(t, 2), newMachine(t)
	check(t, d.Partition([]int{1}))
	must(d.Client(1).Send(ctx, alice, here.toCarol(10, 0)))
	check(t, d.Mine(ctx, 1, 1))
	must(d.Client(0).Send(ctx, alice, here.toCarol(10, 0)))
	must(d.Client(1).Send(ctx, alice, here.toCarol(200, 0)))
	check(t, d.Mine(ctx, 0, 3))
	must(d.Heal(ctx))
	settle(t, d, 3)
	carolHas(t, d.Node(0), 220)
}

func TestAPaymentHeldByAStoppedPeerKeepsItsSequenceNumber(t *testing.T) {
	t.Parallel()
	ctx, here := patient(t), newMachine(t)
	a, viaA := start(t, node.Config{})
	b, viaB := start(t, node.Config{Peers: a.Status().Addrs})
	chaintest.Eventually(t, "the nodes connect", func() bool { return a.Status().Peers == 1 })
	first := must(viaA.Send(ctx, alice, here.toCarol(10, 0))).ID
	check(t, a.Close())
	check(t, b.Chain().ReplacePending(nil)) // as if gossip had not been quick enough
	must(viaB.Send(ctx, alice, here.toCarol(200, 0)))
	if !b.Chain().IsPending(first) {
		t.Error("the second node was not given the first payment")
	}
	carolHas(t, b, 210)
}

func TestAPaymentOnTheSameChainCountsThoughTheNodesAreApart(t *testing.T) {
	t.Parallel()
	ctx, here := patient(t), newMachine(t)
	a, viaA := start(t, node.Config{})
	b, viaB := start(t, node.Config{})
	shared := chaintest.NewBranch(a.Chain().Network())
	shared.Miner = bob.Address()
	first := shared.Mine()
	check(t, errors.Join(chaintest.Feed(a.Chain(), first), chaintest.Feed(b.Chain(), first)))
	board := newSwitchboard(t, a)
	must(viaA.Send(ctx, alice, here.toCarol(1, 0)))
	must(board.Send(ctx, alice, here.toCarol(20, 0)))
	board.behind.Store(nil) // so that one payment's node answers, and the other's does not
	must(viaB.Send(ctx, alice, here.toCarol(300, 0)))
	carolHas(t, b, 321)
}

func TestPaymentsStayOutOfAnotherNetworkWithTheSameGenesis(t *testing.T) {
	t.Parallel()
	ctx, here := patient(t), newMachine(t)
	running, stopped, fresh := startDevnet(t, 2), startDevnet(t, 2), startDevnet(t, 2)
	must(running.Client(0).Send(ctx, alice, here.toCarol(1, 0)))
	must(stopped.Client(0).Send(ctx, alice, here.toCarol(20, 0)))
	check(t, stopped.Node(0).Close())
	must(fresh.Client(0).Send(ctx, alice, here.toCarol(300, 0)))
	carolHas(t, fresh.Node(0), 300)
}

func TestADroppedPaymentIsNotSentAgainByTheNext(t *testing.T) {
	t.Parallel()
	ctx, d, here := patient(t), startDevnet(t, 2), newMachine(t)
	check(t, d.Partition([]int{1}))
	must(d.Client(0).Send(ctx, alice, here.toCarol(10, 0)))
	check(t, d.Node(0).Chain().ReplacePending(nil))
	must(d.Client(1).Send(ctx, alice, here.toCarol(200, 0)))
	carolHas(t, d.Node(1), 200)
}

func TestSendWaitsThroughAReorg(t *testing.T) {
	t.Parallel()
	ctx, d := patient(t), startDevnet(t, 2)
	check(t, d.Partition([]int{1}))
	payment := send(t, d.Client(1), newMachine(t).toCarol(10, 3))
	first := payment.sent(t)
	check(t, d.Mine(ctx, 1, 2))
	payment.waitsFor(t, "confirmation 3 of 3")
	check(t, d.Mine(ctx, 0, 5))
	must(d.Heal(ctx))
	if placed := payment.mineUntilDone(t, d.Node(1)); placed.ID != first || placed.Height <= 5 || placed.Confirmations < 3 {
		t.Errorf("it returned %+v", placed)
	}
	carolHas(t, d.Node(1), 10)
}

func TestSendSignsAgainWhenAnotherMachineTakesItsSequenceNumber(t *testing.T) {
	t.Parallel()
	ctx, d := patient(t), startDevnet(t, 2)
	check(t, d.Partition([]int{1}))
	loser := send(t, d.Client(1), newMachine(t).toCarol(10, 1))
	first := loser.sent(t)
	send(t, d.Client(0), newMachine(t).toCarol(200, 1)).mineUntilDone(t, d.Node(0))
	must(d.Heal(ctx))
	if placed := loser.mineUntilDone(t, d.Node(1)); placed.ID == first {
		t.Errorf("it returned %+v", placed)
	}
	carolHas(t, d.Node(1), 210)
}

func TestSendOutlastsANodeThatStartsLateAndRestarts(t *testing.T) {
	t.Parallel()
	board, config := newSwitchboard(t, nil), node.Config{Dir: t.TempDir(), Network: chaintest.Network(t)}
	payment := send(t, board.Client, newMachine(t).toCarol(10, 1))
	payment.waitsFor(t, "to answer")
	n, _ := start(t, config)
	board.behind.Store(n)
	payment.waitsFor(t, "`agnode mine`")
	check(t, n.Close())
	payment.waitsFor(t, "to answer")
	n, _ = start(t, config)
	board.behind.Store(n)
	payment.mineUntilDone(t, n)
	carolHas(t, n, 10)
}

func TestAPaymentWhoseAnswerWasLostIsMadeOnce(t *testing.T) {
	t.Parallel()
	n, _ := start(t, node.Config{})
	board, here := newSwitchboard(t, n), newMachine(t)
	board.loseAnswer.Store(true)
	must(board.Send(patient(t), alice, here.toCarol(10, 0)))
	must(board.Send(patient(t), alice, here.toCarol(10, 0)))
	carolHas(t, n, 20)
}

func TestSendOutlastsANodeThatComesBackEmpty(t *testing.T) {
	t.Parallel()
	for name, earlier := range map[string]int{"its number is still next": 0, "the account's history is gone": 2} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n, _ := start(t, node.Config{})
			board, here := newSwitchboard(t, n), newMachine(t)
			for range earlier {
				must(board.Send(patient(t), alice, here.toCarol(200, 0)))
			}
			payment := send(t, board.Client, here.toCarol(10, 1))
			payment.sent(t)
			empty, _ := start(t, node.Config{})
			board.behind.Store(empty)
			chaintest.Eventually(t, "the payment is submitted again", func() bool { return empty.Chain().PendingCount() > 0 })
			payment.mineUntilDone(t, empty)
			carolHas(t, empty, 10)
		})
	}
}

func TestSendDoesNotPayOnAnotherNetwork(t *testing.T) {
	t.Parallel()
	n, _ := start(t, node.Config{})
	other, _ := start(t, node.Config{Network: chaintest.Network(t, func(g *chain.Genesis) { g.Name = "other" })})
	board := newSwitchboard(t, n)
	payment := send(t, board.Client, newMachine(t).toCarol(10, 1))
	payment.sent(t)
	board.behind.Store(other)
	if <-payment.done; payment.err == nil || !strings.Contains(payment.err.Error(), "came back on another network") || other.Chain().PendingCount() > 0 {
		t.Errorf("got %v", payment.err)
	}
}

func TestAWaitingPaymentThatIsReplacedIsNeverSentAgain(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		amount      uint64
		sameMachine bool
		want        error
	}{
		"a higher fee":                 {10, true, nil},
		"another amount":               {7, true, client.ErrReplaced},
		"a higher fee, from elsewhere": {10, false, client.ErrReplaced},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n, via := start(t, node.Config{})
			ctx, here := patient(t), newMachine(t)
			original := send(t, via, here.toCarol(10, 1))
			if !c.sameMachine {
				here = newMachine(t)
			}
			replacement := here.toCarol(c.amount, 0)
			replacement.Replaces = original.sent(t)
			if _, err := via.Send(ctx, alice, replacement); err == nil || !strings.Contains(err.Error(), "pays a fee of 0") {
				t.Fatalf("with the same fee: %v", err)
			}
			replacement.Fee = 5
			id := must(via.Send(ctx, alice, replacement)).ID
			var refusal *api.Error
			if _, err := via.Transaction(ctx, replacement.Replaces); !errors.As(err, &refusal) || refusal.ReplacedBy != id || refusal.Code != api.CodeNotFound {
				t.Errorf("the original's status is %v", err)
			}
			mine(t, n, 5)
			if <-original.done; !errors.Is(original.err, c.want) || c.want == nil && original.placement.ID != id {
				t.Errorf("the original Send returned %+v, %v", original.placement, original.err)
			}
			carolHas(t, n, c.amount)
		})
	}
}

func TestAReplacementThatComesTooLateIsNotSentAgain(t *testing.T) {
	t.Parallel()
	ctx, here := patient(t), newMachine(t)
	n, via := start(t, node.Config{})
	replacement := here.toCarol(10, 1)
	replacement.Fee, replacement.Replaces = 5, must(via.Send(ctx, alice, here.toCarol(10, 0))).ID
	original := must(via.Transaction(ctx, replacement.Replaces)).Transaction
	late := send(t, via, replacement)
	late.sent(t)
	elsewhere := chaintest.NewBranch(n.Chain().Network())
	elsewhere.Miner = bob.Address()
	check(t, chaintest.Feed(n.Chain(), elsewhere.Mine(original)))
	if <-late.done; !errors.Is(late.err, client.ErrReplaced) {
		t.Errorf("got %v", late.err)
	}
	carolHas(t, n, 10)
}

func TestGivingUpOnASentPaymentSaysSo(t *testing.T) {
	t.Parallel()
	_, c := start(t, node.Config{})
	ctx, giveUp := context.WithCancel(patient(t))
	defer giveUp()
	_, err := c.Send(ctx, alice, client.Payment{Confirmations: 1, Journal: t.TempDir(), Submitted: func(chain.Hash) { giveUp() }})
	if !errors.Is(err, context.Canceled) || err.Error() != "the payment was sent, and is not confirmed yet: context canceled" {
		t.Errorf("got %v", err)
	}
}

func TestSendExplainsTooSmallABalance(t *testing.T) {
	t.Parallel()
	_, c := start(t, node.Config{})
	ctx, here := patient(t), newMachine(t)
	spend := client.Payment{Amount: 1, Journal: string(here)}
	if _, err := c.Send(ctx, carol, spend); api.CodeOf(err) != api.CodeFunds || strings.Contains(err.Error(), "pending") {
		t.Errorf("with nothing: %v", err)
	}
	must(c.Send(ctx, alice, here.toCarol(10, 0)))
	if _, err := c.Send(ctx, carol, spend); api.CodeOf(err) != api.CodeFunds || !strings.Contains(err.Error(), "10 to it are still pending") {
		t.Errorf("with funds that are pending: %v", err)
	}
}
