package bench

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/errors"
	"golang.org/x/sync/errgroup"

	"github.com/agnode/agnode"
	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/devnet"
)

const (
	paymentNodes   = 3
	paymentSenders = 600
	loadPoll       = 10 * time.Millisecond
)

// PaymentOptions describe a load.
type PaymentOptions struct {
	Payments  int
	Clients   int // how many requests are under way at once; at most 600
	BlockTime time.Duration
}

// PaymentReport is what a devnet made of a load of payments.
type PaymentReport struct {
	Nodes     int     `json:"nodes"`
	Senders   int     `json:"senders"`
	Payments  int     `json:"payments"`
	Clients   int     `json:"clients"`
	BlockTime float64 `json:"block_time_seconds"`
	Blocks    uint64  `json:"blocks"`
	Seconds   float64 `json:"seconds"` // from the first submission until every node has confirmed every payment
	Rate      float64 `json:"payments_per_second"`
	// The time to confirmation runs from a payment's submission until its node has the block that holds it.
	MedianSeconds float64 `json:"confirmation_median_seconds"`
	P99Seconds    float64 `json:"confirmation_p99_seconds"`
	// CPUSeconds is the whole process's time, clients and miners included, for each payment and each node.
	CPUSeconds       float64 `json:"cpu_seconds_per_payment"`
	SignatureSeconds float64 `json:"signature_seconds"` // of one verification by crypto/ed25519
	Signatures       float64 `json:"signatures_per_payment"`
}

// load is one run of the payments benchmark.
type load struct {
	PaymentOptions
	devnet    *devnet.Devnet
	senders   map[chain.Address]int
	txs       [][]chain.Transaction // by sender and sequence number
	sentAt    [][]time.Time
	submitted atomic.Int64

	mu      sync.Mutex
	addedAt [paymentNodes]map[chain.Hash]time.Time // when each node stored each block
}

// Payments starts a devnet of three nodes in this process, submits signed payments
// from 600 senders to it one request at a time, and waits until every node has
// confirmed them all. It tells progress how many have been submitted.
func Payments(ctx context.Context, options PaymentOptions, progress func(done, total int)) (PaymentReport, error) {
	l := &load{PaymentOptions: options, senders: map[chain.Address]int{}}
	network, err := l.sign(ctx)
	if err != nil {
		return PaymentReport{}, err
	}
	if l.devnet, err = devnet.Start(ctx, devnet.Config{Nodes: paymentNodes, Network: network, OnChange: l.noteBlocks}); err != nil {
		return PaymentReport{}, err
	}
	defer l.devnet.Close()
	signature := signatureTime()

	started, cpuBefore := time.Now(), cpuTime()
	if err := l.run(ctx, progress); err != nil {
		return PaymentReport{}, err
	}
	elapsed, cpu := time.Since(started), cpuTime()-cpuBefore

	delays, err := l.delays()
	if err != nil {
		return PaymentReport{}, err
	}
	each := cpu.Seconds() / float64(l.Payments*paymentNodes)
	signature = min(signature, signatureTime())
	return PaymentReport{
		Nodes: paymentNodes, Senders: len(l.txs), Payments: l.Payments, Clients: l.Clients, BlockTime: l.BlockTime.Seconds(),
		Blocks: l.devnet.Node(0).Chain().Tip().Header.Height, Seconds: elapsed.Seconds(), Rate: float64(l.Payments) / elapsed.Seconds(),
		MedianSeconds: delays[len(delays)/2].Seconds(), P99Seconds: delays[len(delays)*99/100].Seconds(),
		CPUSeconds: each, SignatureSeconds: signature.Seconds(), Signatures: each / signature.Seconds(),
	}, nil
}

// sign prepares the payments, in which each sender pays the next, and returns a network that funds them.
func (l *load) sign(ctx context.Context) (*chain.Network, error) {
	genesis, err := chain.ParseGenesis(agnode.DevnetGenesis())
	if err != nil {
		return nil, err
	}
	milliseconds := uint64(l.BlockTime.Milliseconds())
	genesis.Difficulty = max(genesis.Difficulty*milliseconds/uint64(genesis.BlockTime), 1)
	genesis.BlockTime, genesis.Fixed = uint32(milliseconds), true
	keys := make([]chain.Key, min(paymentSenders, l.Payments))
	addresses := make([]chain.Address, len(keys))
	for i := range keys {
		keys[i] = chain.PublicDevKey(fmt.Sprint("sender ", i))
		addresses[i] = keys[i].Address()
		l.senders[addresses[i]], genesis.Funds[addresses[i]] = i, 2*uint64(l.Payments)
	}
	network, err := chain.NewNetwork(genesis)
	if err != nil {
		return nil, err
	}
	l.txs, l.sentAt = make([][]chain.Transaction, len(keys)), make([][]time.Time, len(keys))
	for n := 0; n < l.Payments && ctx.Err() == nil; n++ {
		sender := n % len(keys)
		tx := chain.Transaction{To: addresses[(sender+1)%len(keys)], Amount: 1, Fee: 1, Sequence: uint64(n / len(keys))}
		l.txs[sender], l.sentAt[sender] = append(l.txs[sender], tx.Sign(keys[sender], network.ID())), append(l.sentAt[sender], time.Time{})
	}
	return network, ctx.Err()
}

func (l *load) noteBlocks(node int, change chain.Change) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.addedAt[node] == nil {
		l.addedAt[node] = map[chain.Hash]time.Time{}
	}
	for _, block := range change.Added {
		l.addedAt[node][block.ID] = time.Now()
	}
}

// run mines and submits until every payment is confirmed. The miners have stopped when it returns.
func (l *load) run(ctx context.Context, progress func(done, total int)) error {
	group, ctx := errgroup.WithContext(ctx)
	mining, stopMining := context.WithCancel(ctx)
	defer stopMining()
	group.Go(func() error {
		if err := l.devnet.Run(mining); mining.Err() == nil {
			return err
		}
		return ctx.Err()
	})
	for client := range l.Clients {
		group.Go(func() error { return l.submit(ctx, client) })
	}
	group.Go(func() error {
		defer stopMining()
		for {
			progress(int(l.submitted.Load()), l.Payments)
			if done, err := l.confirmed(); done || err != nil {
				return err
			}
			if err := pause(ctx); err != nil {
				return err
			}
		}
	})
	return group.Wait()
}

func pause(ctx context.Context) error {
	select {
	case <-time.After(loadPoll):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// submit sends one client's share of the senders' payments. Each sender keeps to one node.
func (l *load) submit(ctx context.Context, client int) error {
	for sequence := range l.txs[0] {
		for sender := client; sender < len(l.txs) && sequence < len(l.txs[sender]); sender += l.Clients {
			node, tx := l.devnet.Client(sender%paymentNodes), l.txs[sender][sequence]
			l.sentAt[sender][sequence] = time.Now()
			err := node.SubmitTransaction(ctx, tx)
			for api.CodeOf(err) == api.CodePoolFull {
				err = cmp.Or(pause(ctx), node.SubmitTransaction(ctx, tx))
			}
			if err != nil {
				return errors.Wrap(err, "submitting a payment")
			}
			l.submitted.Add(1)
		}
	}
	return nil
}

// confirmed reports whether every node has every payment in a block.
func (l *load) confirmed() (bool, error) {
	if int(l.submitted.Load()) < l.Payments {
		return false, nil
	}
	for node := range paymentNodes {
		for address, sender := range l.senders {
			if account, err := l.devnet.Node(node).Chain().Account(address); err != nil || account.Sequence < uint64(len(l.txs[sender])) {
				return false, err
			}
		}
	}
	return true, nil
}

// delays returns every payment's time to confirmation, in rising order.
func (l *load) delays() ([]time.Duration, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	var delays []time.Duration
	for node := range paymentNodes {
		c := l.devnet.Node(node).Chain()
		for block := c.Tip(); block.Header.Height > 0; {
			txs, err := c.Transactions(block)
			if err != nil {
				return nil, err
			}
			// The node may not have told of its very last block yet.
			added := cmp.Or(l.addedAt[node][block.ID], time.Now())
			for _, tx := range txs {
				if sender, ours := l.senders[tx.From]; ours && sender%paymentNodes == node && tx.Sequence < uint64(len(l.txs[sender])) {
					delays = append(delays, added.Sub(l.sentAt[sender][tx.Sequence]))
				}
			}
			if block, err = c.Entry(block.Header.Parent); err != nil {
				return nil, err
			}
		}
	}
	if len(delays) == 0 {
		return nil, errors.New("a reorg took back every payment just as the run ended")
	}
	slices.Sort(delays)
	return delays, nil
}

// signatureTime returns the time of one Ed25519 verification, from the fastest of several rounds.
func signatureTime() time.Duration {
	const rounds, perRound = 20, 50
	key, message := chain.DevKey().Ed25519(), make([]byte, 144)
	public, signature := key.Public().(ed25519.PublicKey), ed25519.Sign(key, message)
	times := make([]time.Duration, rounds)
	for i := range times {
		start := time.Now()
		for range perRound {
			ed25519.Verify(public, message, signature)
		}
		times[i] = time.Since(start) / perRound
	}
	return max(slices.Min(times), time.Nanosecond)
}
