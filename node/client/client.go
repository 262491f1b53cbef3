// Package client calls a node's HTTP API. The agnode commands use it, and so
// may any Go program. A node's refusal is an [*api.Error].
package client

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/cockroachdb/errors"
	"golang.org/x/net/http/httpguts"
)

// DefaultURL is the devnet's first node.
const DefaultURL = "http://127.0.0.1:8640"

const (
	requestTimeout = time.Minute
	maxAnswerSize  = 8 << 20
	// With the default of 2, concurrent callers would open a new connection for most requests.
	maxIdleConnections = 256
)

// Client talks to one node. It is safe for concurrent use.
type Client struct {
	url       string // without a user name or a password, so that messages can show it
	secretURL string // with them
	token     string
	http      *http.Client
}

// New returns a client for a node's URL, with or without http://, or for a port
// on this machine. The token may be empty if the node listens on loopback.
func New(node, token string) (*Client, error) {
	text := strings.TrimSpace(node)
	if port := strings.TrimPrefix(text, ":"); port != "" && strings.Trim(port, "0123456789") == "" {
		text = "127.0.0.1:" + port
	}
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	parsed, err := url.Parse(text)
	if err != nil || !isNodeURL(parsed) {
		// The text is not repeated: where a URL is malformed, nobody can tell which part is the password.
		if strings.ContainsAny(text, "@?#") {
			return nil, errors.WithHint(errors.New("the node's URL is malformed"),
				"Write it like "+DefaultURL+", with no query. In a user name or a password, escape / ? # and % as %2F %3F %23 and %25.")
		}
		return nil, errors.WithHint(errors.Newf("%.200q is not a node's URL", node), "Write it like 127.0.0.1:8640 or "+DefaultURL+".")
	}
	public := *parsed
	public.User = nil // some services take a token as the user name
	token = strings.TrimSpace(token)
	if !httpguts.ValidHeaderFieldValue(token) {
		return nil, errors.WithHint(errors.New("the token has a line break or a control character in it"), "Give only the one line of the node's api.token.")
	}
	return &Client{
		secretURL: strings.TrimRight(parsed.String(), "/"),
		url:       strings.TrimRight(public.String(), "/"),
		token:     token,
		http: &http.Client{
			Transport:     &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: 30 * time.Second, MaxIdleConnsPerHost: maxIdleConnections},
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}, nil
}

func isNodeURL(u *url.URL) bool {
	if port := u.Port(); port != "" {
		if _, err := strconv.ParseUint(port, 10, 16); err != nil {
			return false
		}
	}
	// An @ after the host means that a password had a slash in it, and was taken for the path.
	return u.Host != "" && (u.Scheme == "http" || u.Scheme == "https") && u.RawQuery == "" && u.Fragment == "" && !strings.Contains(u.Path, "@")
}

// URL returns the node's URL, with the password if it has one. Use [Client.String] in messages.
func (c *Client) URL() string { return c.secretURL }

// String returns the node's URL without its user name and password.
func (c *Client) String() string { return c.url }

// Close drops the connections that are kept for reuse.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// request is a call of one route.
type request struct {
	path        string
	query       url.Values
	contentType string // if set, the method is POST
	body        []byte
	unlimited   bool // only the caller limits how long it takes
}

// open returns the body of a successful answer.
func (c *Client) open(ctx context.Context, r request) (io.ReadCloser, error) {
	method, target := http.MethodGet, c.secretURL+r.path
	if r.contentType != "" {
		method = http.MethodPost
	}
	if len(r.query) > 0 {
		target += "?" + r.query.Encode()
	}
	call, err := http.NewRequestWithContext(ctx, method, target, bytes.NewReader(r.body))
	if err != nil {
		return nil, errors.Newf("cannot make a request for %s%s", c, r.path) // err would repeat the password
	}
	if r.contentType != "" {
		call.Header.Set("Content-Type", r.contentType)
	}
	if c.token != "" {
		call.Header.Set("Authorization", "Bearer "+c.token)
	}
	answer, err := c.http.Do(call)
	if err != nil {
		return nil, c.unreachable(err)
	}
	if answer.StatusCode == http.StatusOK {
		return answer.Body, nil
	}
	defer answer.Body.Close()
	return nil, c.refused(answer)
}

// fetch returns the whole body of a successful answer.
func (c *Client) fetch(caller context.Context, r request) (_ []byte, err error) {
	ctx, cancel := context.WithTimeout(caller, requestTimeout)
	defer cancel()
	if r.unlimited {
		ctx = caller
	}
	defer func() {
		if err != nil && caller.Err() != nil {
			err = caller.Err() // the caller gave up, so the node is not to blame
		}
	}()
	body, err := c.open(ctx, r)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	data, err := io.ReadAll(io.LimitReader(body, maxAnswerSize))
	if err != nil {
		return nil, c.unreachable(err)
	}
	return data, nil
}

func call[Answer any](ctx context.Context, c *Client, r request) (answer Answer, err error) {
	data, err := c.fetch(ctx, r)
	if err != nil {
		return answer, err
	}
	if err := json.Unmarshal(data, &answer); err != nil {
		return answer, c.notANode(err)
	}
	return answer, nil
}

func post[Answer, Body any](ctx context.Context, c *Client, path string, body Body) (answer Answer, err error) {
	data, err := json.Marshal(body)
	if err != nil {
		return answer, err
	}
	return call[Answer](ctx, c, request{path: path, contentType: "application/json", body: data})
}
