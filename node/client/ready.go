package client

import (
	"context"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/internal/wait"
)

// AwaitReady asks again at intervals that grow from the first of these to the second.
const shortestReadyPoll, longestReadyPoll = 10 * time.Millisecond, 250 * time.Millisecond

var errCatchingUp = errors.New("it is still catching up")

// AwaitReady waits until the node answers, is healthy and is not catching up with
// a peer, and returns its status. A devnet's node answers only once all its nodes
// are connected. If ctx ends first, the error says what was still missing, and
// also matches the context's error.
func (c *Client) AwaitReady(ctx context.Context) (api.Status, error) {
	reason := c.unreachable(errSilent)
	for began := time.Now(); ; {
		status, err := c.checkReady(ctx)
		if errors.IsAny(err, ErrUnreachable, errCatchingUp) || api.CodeOf(err) == api.CodeStuck {
			reason = err
		} else if err == nil || ctx.Err() == nil {
			return status, err
		}
		if !wait.Sleep(ctx, min(shortestReadyPoll+time.Since(began)/20, longestReadyPoll)) {
			return api.Status{}, alsoMatching{reason, ctx.Err()}
		}
	}
}

func (c *Client) checkReady(ctx context.Context) (api.Status, error) {
	if _, err := call[api.Health](ctx, c, request{path: "/v1/health"}); err != nil {
		return api.Status{}, err
	}
	status, err := c.Status(ctx)
	if err == nil && status.SyncTarget > status.Height {
		err = errors.Newf("%w, at block %d of %d", errCatchingUp, status.Height, status.SyncTarget)
	} else if err == nil && status.Joining {
		err = errors.Newf("%w, as it has only just started", errCatchingUp)
	}
	return status, err
}
