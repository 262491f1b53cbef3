package client

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/internal/wait"
)

const (
	retryInterval = 200 * time.Millisecond
	// statusTimeout is shorter than requestTimeout, so that a user soon learns why nothing happens.
	statusTimeout = 10 * time.Second
)

var errSilent = errors.New("it did not answer")

// ErrUnreachable matches the error of a call that no node answered: the
// connection was refused, was lost or timed out, or a proxy said that its node
// is down. Trying again may succeed. A request that submits something may have
// arrived all the same.
var ErrUnreachable = errors.New("cannot reach a node")

// AwaitStatus is [Client.Status] for a node that may not be up yet. It tries
// again for as long as the node cannot be reached, and passes the first such
// failure to waiting, which may be nil. If ctx ends during the wait, the error
// matches both [ErrUnreachable] and the context's error.
func (c *Client) AwaitStatus(ctx context.Context, waiting func(reason error)) (api.Status, error) {
	var reason error
	for {
		attempt, cancel := context.WithTimeout(ctx, statusTimeout)
		status, err := c.Status(attempt)
		cancel()
		if ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded) {
			err = c.unreachable(errSilent)
		}
		if errors.Is(err, ErrUnreachable) {
			if reason == nil && waiting != nil {
				waiting(err)
			}
			reason = err
		} else if err == nil || ctx.Err() == nil {
			return status, err
		}
		if !wait.Sleep(ctx, retryInterval) {
			if reason == nil {
				reason = c.unreachable(errSilent)
			}
			return api.Status{}, alsoMatching{reason, ctx.Err()}
		}
	}
}

// alsoMatching is an error that matches a second one, without a change to its
// text. Unlike errors.Mark, it works with the standard library's errors.Is too.
type alsoMatching struct {
	error
	other error
}

func (e alsoMatching) Unwrap() error        { return e.error }
func (e alsoMatching) Is(target error) bool { return target == e.other }

// unreachable explains a call that got no HTTP answer.
func (c *Client) unreachable(err error) error {
	if detail := new(*url.Error); errors.As(err, detail) {
		err = (*detail).Err // the rest repeats the URL, with its user name
	}
	failure := errors.Wrapf(err, "cannot reach a node at %s", c)
	// Waiting does not mend these, so they do not match ErrUnreachable.
	switch {
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return errors.WithHint(failure, "Use the name in the server's certificate, and check that this machine trusts its issuer.")
	case errors.Is(err, http.ErrSchemeMismatch):
		return errors.WithHint(failure, "A node serves plain HTTP. Write http:// unless a TLS proxy stands in front of it.")
	case strings.Contains(err.Error(), "malformed HTTP"): // net/http has no type for this
		return c.notANode(errors.New("it does not speak HTTP"))
	}
	return errors.WithHint(alsoMatching{failure, ErrUnreachable},
		"Start one with `agnode devnet` or `agnode run`, or point --node at one that runs.")
}

// refused explains an HTTP answer other than 200, which came from the node or from something in its place.
func (c *Client) refused(answer *http.Response) error {
	var refusal api.ErrorBody
	if json.NewDecoder(io.LimitReader(answer.Body, maxAnswerSize)).Decode(&refusal) == nil && refusal.Error != nil && refusal.Error.Code != "" {
		return refusal.Error
	}
	status := errors.Newf("HTTP status %d", answer.StatusCode)
	switch answer.StatusCode {
	case http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return c.unreachable(errors.Wrap(status, "a proxy answered in its place"))
	case http.StatusUnauthorized:
		return errors.WithHintf(errors.Wrapf(status, "a proxy at %s wants a user name and a password", c),
			"Give them in the URL, as USER:PASSWORD@HOST. A token takes their place in a request, so use one or the other.")
	case http.StatusRequestEntityTooLarge:
		return errors.WithHint(errors.Wrapf(status, "a proxy at %s finds the request too large", c),
			"Raise its limit to 2 MB. In nginx that is client_max_body_size.")
	}
	return c.notANode(status)
}

func (c *Client) notANode(err error) error {
	return errors.WithHintf(errors.Wrapf(err, "%s does not answer like an agnode", c),
		"Point --node at a node's API, like %s, and not at the port for its peers.", DefaultURL)
}
