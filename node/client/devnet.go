package client

import (
	"context"
	"encoding/json"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

// The methods in this file drive the devnet that the node belongs to. Any other
// node refuses them with [api.CodeNotFound]. Each returns once its effect shows
// on every running node that can be reached. Package devnet has the details.

// Devnet describes the devnet that the node belongs to.
func (c *Client) Devnet(ctx context.Context) (api.Devnet, error) {
	return call[api.Devnet](ctx, c, request{path: "/v1/devnet"})
}

// DevnetAccounts lists the well-known accounts that the devnet's genesis funds, with their keys.
func (c *Client) DevnetAccounts(ctx context.Context) ([]api.DevnetAccount, error) {
	answer, err := call[api.DevnetAccounts](ctx, c, request{path: "/v1/devnet/accounts"})
	return answer.Accounts, err
}

// SetMining changes when the devnet mines without being asked.
func (c *Client) SetMining(ctx context.Context, mode api.MiningMode) (api.Devnet, error) {
	return operate[api.Devnet](ctx, c, "mining", api.MiningRequest{Mode: mode})
}

// Mine has this node of the devnet mine exactly that many blocks.
func (c *Client) Mine(ctx context.Context, blocks int) (api.Mined, error) {
	return operate[api.Mined](ctx, c, "mine", api.MineRequest{Blocks: blocks})
}

// MineOn is [Client.Mine] on another node of the devnet.
func (c *Client) MineOn(ctx context.Context, node, blocks int) (api.Mined, error) {
	return operate[api.Mined](ctx, c, "mine", api.MineRequest{Blocks: blocks, Node: &node})
}

// Snapshot saves the tip and the mempool of every node of the devnet under a name.
func (c *Client) Snapshot(ctx context.Context, name string) (api.Snapshot, error) {
	return operate[api.Snapshot](ctx, c, "snapshot", api.SnapshotRequest{Name: name})
}

// Revert returns every node of the devnet to a snapshot.
func (c *Client) Revert(ctx context.Context, name string) (api.Reverted, error) {
	return operate[api.Reverted](ctx, c, "revert", api.SnapshotRequest{Name: name})
}

// Reorg has this node of the devnet replace its last depth blocks with a heavier
// branch. Their transactions return to the mempool, except those in drop.
func (c *Client) Reorg(ctx context.Context, depth int, drop ...chain.Hash) (api.Reorged, error) {
	return operate[api.Reorged](ctx, c, "reorg", api.ReorgRequest{Depth: depth, Drop: drop})
}

// ReorgOn is [Client.Reorg] on another node of the devnet.
func (c *Client) ReorgOn(ctx context.Context, node, depth int, drop ...chain.Hash) (api.Reorged, error) {
	return operate[api.Reorged](ctx, c, "reorg", api.ReorgRequest{Depth: depth, Drop: drop, Node: &node})
}

// StopNode stops one node of the devnet, which may be this one.
func (c *Client) StopNode(ctx context.Context, node int) (api.Devnet, error) {
	return operate[api.Devnet](ctx, c, "stop", api.NodeRequest{Node: &node})
}

// StartNode starts a stopped node of the devnet again, on the same ports.
func (c *Client) StartNode(ctx context.Context, node int) (api.Devnet, error) {
	return operate[api.Devnet](ctx, c, "start", api.NodeRequest{Node: &node})
}

// SetLink slows one link of the devnet, or all of them.
func (c *Client) SetLink(ctx context.Context, link api.LinkRequest) (api.Devnet, error) {
	return operate[api.Devnet](ctx, c, "link", link)
}

// Partition splits the devnet into groups of node numbers.
func (c *Client) Partition(ctx context.Context, groups ...[]int) (api.Devnet, error) {
	return operate[api.Devnet](ctx, c, "partition", api.Partition{Groups: groups})
}

// Heal rejoins the devnet, and waits until its nodes agree.
func (c *Client) Heal(ctx context.Context) (api.Healed, error) {
	return operate[api.Healed](ctx, c, "heal", struct{}{})
}

// operate calls a devnet route. Only ctx limits its time, since mining can take any time.
func operate[Answer, Body any](ctx context.Context, c *Client, name string, body Body) (answer Answer, err error) {
	data, err := json.Marshal(body)
	if err != nil {
		return answer, err
	}
	return call[Answer](ctx, c, request{path: "/v1/devnet/" + name, contentType: "application/json", body: data, unlimited: true})
}
