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

// The server plays a node that is first down, then stuck, then behind, then joining, and then ready.
func TestAwaitReadyWaitsThroughEachStage(t *testing.T) {
	var stage, giveUpAt atomic.Int32
	ctx, giveUp := context.WithCancel(t.Context())
	node := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/v1/status" {
			fmt.Fprintf(w, `{"total_work": 1, "difficulty": 1, "height": %d, "sync_target": 5, "joining": %t}`, stage.Load(), stage.Load() == 5)
			return
		}
		switch stage.Add(1) {
		case giveUpAt.Load():
			giveUp()
			<-r.Context().Done()
		case 1:
			panic(http.ErrAbortHandler)
		case 2:
			http.Error(w, `{"error": {"code": "stuck", "message": "stuck"}}`, http.StatusServiceUnavailable)
		default:
			fmt.Fprint(w, "{}")
		}
	}))
	defer node.Close()
	c, err := client.New(node.URL, "")
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	if status, err := c.AwaitReady(ctx); err != nil || status.Height != 6 {
		t.Fatalf("it was ready at height %d: %v", status.Height, err)
	}
	stage.Store(0)
	giveUpAt.Store(4)
	if _, err := c.AwaitReady(ctx); !errors.Is(err, context.Canceled) || !strings.Contains(err.Error(), "catching up, at block 3 of 5") {
		t.Errorf("it gave up with: %v", err)
	}
}
