package chain_test

import (
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/codec"
)

func submitRebuilt(c *chain.Chain, block chain.Block, txs []chain.Transaction) error {
	header, err := c.ScreenProof(block.Header, block.Proof, now)
	if err == nil {
		_, err = c.SubmitRebuilt(header, txs, now)
	}
	return err
}

// leniently returns the transactions that a payload seems to hold, with no limit on any size.
func leniently(payload []byte) (txs []chain.Transaction) {
	const beforeData, afterData = 92, 64
	plain, _ := codec.DecodeFramed(payload, math.MaxInt32)
	for len(plain) >= beforeData+afterData {
		end := beforeData + int(binary.BigEndian.Uint32(plain[beforeData-4:]))
		tx, _ := chain.ParseTransaction(slices.Concat(plain[:beforeData-4], make([]byte, 4), plain[end:end+afterData]))
		tx.Data, plain = plain[beforeData:end], plain[end+afterData:]
		txs = append(txs, tx)
	}
	return txs
}

// Each block of the rule tests is refused for the same reason when it is rebuilt,
// unless its payload is one that no list of transactions encodes to.
func TestRebuildingAppliesEachRule(t *testing.T) {
	t.Parallel()
	network := chaintest.Network(t, retargeting, func(g *chain.Genesis) {
		g.Funds[rich.Address()] = math.MaxUint64 - 2*chaintest.Funds
	})
	base := chaintest.NewBranch(network)
	ancestors := base.MineEmpty(3)
	var node *chain.Chain
	for _, c := range ruleCases {
		if node == nil || node.Tip().ID != base.Tip.ID {
			node = openChain(t, network)
			submit(t, node, ancestors...)
		}
		block := c.forge(&forger{base, chaintest.Pay(network, alice, bob.Address(), 10, 0)})
		want := c.want
		if slices.Contains([]error{chain.ErrPayloadMismatch, chain.ErrPayloadSize, chain.ErrPayloadCode, chain.ErrTransactions}, want) {
			want = chain.ErrNotRebuilt
		}
		err := submitRebuilt(node, block, leniently(block.Payload))
		if expect(t, c.name, err, want); (node.Tip().ID == block.Header.ID()) != (want == nil) {
			t.Errorf("%s: the tip is at height %d", c.name, node.Tip().Header.Height)
		}
	}

	// Good transactions, but one more than a payload may hold.
	txs := append(chaintest.FullPayload(network, alice, 0), chaintest.Pay(network, alice, bob.Address(), 1, 16))
	expect(t, "too many", submitRebuilt(node, chaintest.Solve(network, base.Draft(txs...)), txs), chain.ErrNotRebuilt)
}

// Two chains are given the same random blocks, one whole and one as transactions.
func TestRebuildingAcceptsTheSameBlocksAsSubmit(t *testing.T) {
	t.Parallel()
	network, random := chaintest.Network(t), rand.New(rand.NewPCG(1, 2))
	whole, rebuilt := openChain(t, network), openChain(t, network)
	accepted, refused := 0, 0
	for range 60 {
		var txs []chain.Transaction
		for i := range random.Uint64N(5) {
			tx := chain.Transaction{To: bob.Address(), Sequence: standing(t, whole, alice).Sequence + i, Data: make([]byte, random.IntN(6000))}
			for j := range tx.Data {
				tx.Data[j] = byte(random.IntN(1 + int(i)*60))
			}
			switch tx = tx.Sign(alice, network.ID()); random.IntN(16) {
			case 0:
				tx.Amount++
			case 1:
				tx.Sequence++
				tx = tx.Sign(alice, network.ID())
			}
			txs = append(txs, tx)
		}
		block := chaintest.Solve(network, network.Assemble(whole.Tip().State, carol.Address(), 0, txs))

		// The wrong transactions blame nobody, and are not held against the block.
		wrong := append(slices.Clone(txs), chain.Transaction{})[min(len(txs), 1):]
		if err := submitRebuilt(rebuilt, block, wrong); !errors.Is(err, chain.ErrNotRebuilt) || errors.Is(err, chain.ErrInvalid) {
			t.Fatalf("the wrong transactions gave: %v", err)
		}
		_, want := whole.Submit(block, now)
		if got := submitRebuilt(rebuilt, block, txs); (got == nil) != (want == nil) || got != nil && got.Error() != want.Error() {
			t.Fatalf("rebuilding gave %v, and submitting gave %v", got, want)
		}
		if want != nil {
			refused++
			continue
		}
		accepted++
		payload, err := rebuilt.Payload(rebuilt.Tip())
		if check(t, err); !slices.Equal(payload, block.Payload) || standing(t, whole, alice) != standing(t, rebuilt, alice) {
			t.Fatal("the chains differ")
		}
	}
	if accepted < 10 || refused < 10 {
		t.Errorf("%d blocks were accepted and %d refused, which tests too little", accepted, refused)
	}
}

// BenchmarkAddFullBlock times the two ways to verify and store a full block whose transactions are pending.
func BenchmarkAddFullBlock(b *testing.B) {
	for _, way := range []string{"rebuilt", "whole"} {
		b.Run(way, func(b *testing.B) {
			network := chaintest.Network(b)
			c, branch := openChain(b, network), chaintest.NewBranch(network)
			for b.Loop() {
				b.StopTimer()
				txs := chaintest.FullPayload(network, alice, standing(b, c, alice).Sequence)
				check(b, errors.Join(c.AddTransactions(txs)...))
				block := branch.Mine(txs...)
				b.StartTimer()
				if way == "whole" {
					submit(b, c, block)
				} else {
					check(b, submitRebuilt(c, block, txs))
				}
			}
		})
	}
}
