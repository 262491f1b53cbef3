package client

import (
	"context"

	"github.com/agnode/agnode/node/api"
)

// Devnet describes the devnet that the node belongs to.
func (c *Client) Devnet(ctx context.Context) (api.Devnet, error) {
	return call[api.Devnet](ctx, c, request{path: "/v1/devnet"})
}

// Partition splits that devnet into groups of node numbers.
func (c *Client) Partition(ctx context.Context, groups ...[]int) (api.Devnet, error) {
	return post[api.Devnet](ctx, c, "/v1/devnet/partition", api.Partition{Groups: groups})
}

// Heal rejoins that devnet, and waits until its nodes agree.
func (c *Client) Heal(ctx context.Context) (api.Healed, error) {
	return post[api.Healed](ctx, c, "/v1/devnet/heal", struct{}{})
}
