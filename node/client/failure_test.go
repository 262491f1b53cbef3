package client_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/agnode/agnode/node/client"
)

// stoppedServer returns the HOST:PORT of a server that hangs up on every request.
func stoppedServer(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func TestOnlyAFailureThatMayPassIsUnreachable(t *testing.T) {
	for status, want := range map[int]bool{502: true, 503: true, 504: true, 401: false, 404: false, 413: false, 500: false} {
		if _, err := clientOf(t, status, "<html>").Status(t.Context()); err == nil || errors.Is(err, client.ErrUnreachable) != want {
			t.Errorf("a page with status %d: %v", status, err)
		}
	}
	if _, err := clientOf(t, 503, `{"error":{"code":"mempool_full"}}`).Status(t.Context()); errors.Is(err, client.ErrUnreachable) {
		t.Error("a node's own 503 counts as unreachable")
	}
	stopped := stoppedServer(t)
	for url, want := range map[string]bool{stopped: true, "https://" + stopped: false} {
		c, err := client.New(url, "")
		check(err)
		if _, err := c.Status(t.Context()); err == nil || errors.Is(err, client.ErrUnreachable) != want {
			t.Errorf("%s: %v", url, err)
		}
	}
}

func TestAwaitStatusWaitsForTheNode(t *testing.T) {
	var calls atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if calls.Add(1) <= 2 {
			w.WriteHeader(http.StatusBadGateway)
		}
		fmt.Fprint(w, `{"height":7,"total_work":1,"difficulty":1}`)
	}))
	defer server.Close()
	c, err := client.New(server.URL, "")
	check(err)
	told := 0
	if status, err := c.AwaitStatus(t.Context(), func(error) { told++ }); err != nil || status.Height != 7 || told != 1 {
		t.Errorf("height %d after %d notices: %v", status.Height, told, err)
	}

	c, err = client.New(stoppedServer(t), "")
	check(err)
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := c.AwaitStatus(ctx, func(error) { cancel() }); !errors.Is(err, client.ErrUnreachable) || !errors.Is(err, context.Canceled) {
		t.Errorf("after giving up: %v", err)
	}
}

func TestNoErrorHoldsAPassword(t *testing.T) {
	host := stoppedServer(t)
	for _, form := range []string{
		"http://ci:sesame@%s", "ci:sesame@%s", "http://sesame@%s", "ftp://ci:sesame@%s", "http://ci:sesame@%s:x", "http://ci:open@sesame@%s",
		"http://ci:sesame/x@%s", "http://ci:12/sesame@%s", "http://ci:12#sesame@%s", "http://ci:sesame%%zz@%s", "http://%s/?token=sesame",
	} {
		c, err := client.New(fmt.Sprintf(form, host), "")
		if err == nil {
			_, err = c.Network(t.Context())
		}
		if err == nil || strings.Contains(fmt.Sprintf("%v %+v", c, err), "sesame") {
			t.Errorf("%s: %v", form, err)
		}
	}
}

func TestAPasswordStillReachesTheProxy(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password == "a/b" {
			fmt.Fprint(w, `{"total_work":1,"difficulty":1}`)
		}
	}))
	defer server.Close()
	c, err := client.New("ci:a%2Fb@"+server.Listener.Addr().String(), "")
	check(err)
	if _, err := c.Status(t.Context()); err != nil {
		t.Error(err)
	}
}

func FuzzNew(f *testing.F) {
	f.Add("http://", "127.0.0.1:8640/chain")
	f.Add("", "[::1]:8640")
	f.Fuzz(func(t *testing.T, before, after string) {
		const password = "open-sesame"
		if strings.Contains(before+" "+after, password) {
			return
		}
		c, err := client.New(before+"ci:"+password+"@"+after, "")
		if said := fmt.Sprint(c, err); strings.Contains(said, password) {
			t.Error(said)
		}
	})
}
