package client

import (
	"context"
	"iter"
	"net/url"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

// Status describes the node and its tip.
func (c *Client) Status(ctx context.Context) (api.Status, error) {
	status, err := call[api.Status](ctx, c, request{path: "/v1/status"})
	if err == nil && (status.TotalWork == nil || status.Difficulty == nil) {
		err = c.notANode(errors.New("its status has other fields"))
	}
	return status, err
}

// Network returns the rules of the node's genesis.
func (c *Client) Network(ctx context.Context) (*chain.Network, error) {
	file, err := c.fetch(ctx, request{path: "/v1/genesis"})
	if err != nil {
		return nil, err
	}
	network, err := chain.ParseNetwork(file)
	return network, errors.Wrapf(err, "the genesis of %s", c.url)
}

// Block returns a block, by its height on the main chain, its ID, or "tip".
func (c *Client) Block(ctx context.Context, block string) (api.Block, error) {
	return call[api.Block](ctx, c, request{path: blockPath(block)})
}

// RawBlock returns a whole block as it is gossiped, for [chain.ParseBlock].
func (c *Client) RawBlock(ctx context.Context, block string) ([]byte, error) {
	return c.fetch(ctx, request{path: blockPath(block) + "/raw"})
}

// Blocks lists a block and its ancestors, down to block 0.
func (c *Client) Blocks(ctx context.Context, from string) iter.Seq2[api.BlockSummary, error] {
	return list[api.BlockSummary](ctx, c, "/v1/blocks", from)
}

// BlockTransactions lists a block's transactions.
func (c *Client) BlockTransactions(ctx context.Context, block string) iter.Seq2[api.TransactionSummary, error] {
	return list[api.TransactionSummary](ctx, c, blockPath(block)+"/transactions", "")
}

func blockPath(block string) string { return "/v1/blocks/" + url.PathEscape(block) }

// Branches lists the side branches that the node remembers.
func (c *Client) Branches(ctx context.Context) iter.Seq2[api.Branch, error] {
	return list[api.Branch](ctx, c, "/v1/branches", "")
}

// Work returns a block to mine. If its ID would be after, the node first waits up to 20 s for another.
func (c *Client) Work(ctx context.Context, rewardTo chain.Address, after chain.Hash) (api.Work, error) {
	return call[api.Work](ctx, c, request{path: "/v1/work", query: url.Values{"reward_to": {rewardTo.String()}, "after": {after.String()}}})
}

// SubmitBlock gives the node a mined block.
func (c *Client) SubmitBlock(ctx context.Context, block chain.Block) (api.Submitted, error) {
	return call[api.Submitted](ctx, c, request{path: "/v1/blocks", contentType: "application/octet-stream", body: block.Bytes()})
}

// SubmitTransaction puts a signed transaction in the node's mempool. [Client.Send] does more.
func (c *Client) SubmitTransaction(ctx context.Context, tx chain.Transaction) error {
	_, err := post[api.Placement](ctx, c, "/v1/transactions", tx)
	return err
}

// Transaction finds a transaction on the main chain or in the mempool, and
// checks that what the node sent has that ID.
func (c *Client) Transaction(ctx context.Context, id chain.Hash) (api.Transaction, error) {
	found, err := call[api.Transaction](ctx, c, request{path: "/v1/transactions/" + id.String()})
	if err == nil && found.Transaction.ID() != id {
		return api.Transaction{}, errors.WithHintf(errors.Newf("%s sent another transaction than %v", c.url, id), "Ask another node.")
	}
	return found, err
}

// Receipt returns a transaction's proof of inclusion, for [chain.Network.VerifyReceipt].
func (c *Client) Receipt(ctx context.Context, id chain.Hash) (chain.Receipt, error) {
	return call[chain.Receipt](ctx, c, request{path: "/v1/transactions/" + id.String() + "/receipt"})
}

// Mempool lists the waiting transactions, in the order that a miner takes them.
func (c *Client) Mempool(ctx context.Context) iter.Seq2[api.TransactionSummary, error] {
	return list[api.TransactionSummary](ctx, c, "/v1/mempool", "")
}

// Account returns an address's balance and sequence number.
func (c *Client) Account(ctx context.Context, address chain.Address) (api.Account, error) {
	return call[api.Account](ctx, c, request{path: "/v1/accounts/" + address.String()})
}

// History lists the blocks that involved an address, the latest first.
func (c *Client) History(ctx context.Context, address chain.Address) iter.Seq2[api.Activity, error] {
	return list[api.Activity](ctx, c, "/v1/accounts/"+address.String()+"/history", "")
}

// Peers lists the connected nodes.
func (c *Client) Peers(ctx context.Context) iter.Seq2[api.Peer, error] {
	return list[api.Peer](ctx, c, "/v1/peers", "")
}

// Bans lists the peers that are refused.
func (c *Client) Bans(ctx context.Context) iter.Seq2[api.Ban, error] {
	return list[api.Ban](ctx, c, "/v1/bans", "")
}

// list fetches page after page, as the loop over it goes on. An error ends it.
func list[Item any](ctx context.Context, c *Client, path, from string) iter.Seq2[Item, error] {
	return func(yield func(Item, error) bool) {
		for from := from; ; {
			query := url.Values{}
			if from != "" {
				query.Set("from", from)
			}
			page, err := call[api.Page[Item]](ctx, c, request{path: path, query: query})
			if err != nil {
				var none Item
				yield(none, err)
				return
			}
			for _, item := range page.Items {
				if !yield(item, nil) {
					return
				}
			}
			if from = page.Next; from == "" {
				return
			}
		}
	}
}

// Collect gathers a whole list.
func Collect[Item any](list iter.Seq2[Item, error]) ([]Item, error) {
	items := []Item{}
	for item, err := range list {
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}
