package devnet_test

import (
	"context"
	"fmt"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/node/devnet"
)

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// Three real nodes mine, split, mine on both sides, and heal in a reorg.
func Example() {
	ctx := context.Background()
	net, err := devnet.Start(ctx, devnet.Config{Nodes: 3})
	check(err)
	defer net.Close()

	check(net.Mine(ctx, 0, 1))
	check(net.Partition([]int{0, 1}, []int{2}))
	check(net.Mine(ctx, 2, 1))
	check(net.Mine(ctx, 0, 3))
	healed, err := net.Heal(ctx)
	check(err)

	fmt.Println("height", healed.Height, "after a reorg of depth", healed.Depth)
	// Output: height 4 after a reorg of depth 1
}

// A payment is confirmed, dropped in a reorg, and confirmed again after a revert.
func ExampleDevnet_Revert() {
	ctx := context.Background()
	net, err := devnet.Start(ctx, devnet.Config{Mining: api.MiningManual, Accounts: 1})
	check(err)
	defer net.Close()
	shop := chain.PublicDevKey("shop").Address()
	show := func() {
		account, err := net.Client(2).Account(ctx, shop)
		check(err)
		fmt.Println(account.Balance)
	}

	sent, err := net.Client(0).Send(ctx, net.Accounts()[1].Key(), client.Payment{To: shop, Amount: 42})
	check(err)
	check(net.Mine(ctx, 0, 3))
	_, err = net.Snapshot(ctx, "paid")
	check(err)
	show()
	_, err = net.Reorg(ctx, 0, 3, sent.ID)
	check(err)
	show()
	_, err = net.Revert(ctx, "paid")
	check(err)
	show()
	// Output:
	// 42
	// 0
	// 42
}
