package chain_test

import (
	"fmt"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/pow"
)

// BenchmarkSubmitFullBlock times a block of 6,721 payments from 600 senders, from its arrival until it is on disk.
func BenchmarkSubmitFullBlock(b *testing.B) {
	keys := make([]chain.Key, 600)
	network := chaintest.Network(b, func(g *chain.Genesis) {
		g.Masks = pow.DefaultMasks
		for i := range keys {
			keys[i] = chain.PublicDevKey(fmt.Sprint("sender ", i))
			g.Funds[keys[i].Address()] = chaintest.Funds
		}
	})
	payments := make([]chain.Transaction, chain.MaxPayloadSize/chain.Transaction{}.Size())
	for i := range payments {
		payments[i] = chaintest.Pay(network, keys[i%len(keys)], keys[(i+1)%len(keys)].Address(), 1, uint64(i/len(keys)))
	}
	branch := chaintest.NewBranch(network)
	block := branch.Mine(payments...)
	for _, c := range []struct {
		name    string
		pending []chain.Transaction
	}{{"unseen", nil}, {"pending", payments}} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				b.StopTimer()
				fresh := openChain(b, network)
				for _, tx := range c.pending {
					check(b, fresh.AddTransaction(tx))
				}
				b.StartTimer()
				submit(b, fresh, block)
			}
		})
	}
}
