package node_test

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/miner"
)

// manualClock stands still until it is moved.
type manualClock struct{ unixMilli atomic.Int64 }

func newManualClock() *manualClock {
	c := &manualClock{}
	c.unixMilli.Store(time.Now().UnixMilli())
	return c
}

func (c *manualClock) now() time.Time       { return time.UnixMilli(c.unixMilli.Load()) }
func (c *manualClock) move(d time.Duration) { c.unixMilli.Add(d.Milliseconds()) }

// logFile returns a logger, and a function that reports whether it has logged some text.
func logFile(t *testing.T) (*slog.Logger, func(text string) bool) {
	file := must(os.Create(filepath.Join(t.TempDir(), "log")))
	t.Cleanup(func() { file.Close() })
	return slog.New(slog.NewTextHandler(file, nil)), func(text string) bool { return strings.Contains(string(must(os.ReadFile(file.Name()))), text) }
}

func TestHealthFailsWhileTheChainIsBlocked(t *testing.T) {
	t.Parallel()
	clock, blocked, release := newManualClock(), make(chan struct{}), make(chan struct{})
	n, _ := start(t, node.Config{Now: clock.now, OnChange: func(chain.Change) { close(blocked); <-release }})
	var mining sync.WaitGroup
	mining.Go(func() { _ = n.Mine(patient(t), miner.Config{Blocks: 1}) })
	<-blocked
	brief := do(t, n.URL(), "GET /v1/health", nil)
	clock.move(time.Minute)
	long := do(t, n.URL(), "GET /v1/health", nil)
	close(release)
	mining.Wait()
	if after := do(t, n.URL(), "GET /v1/health", nil); brief.status != http.StatusOK || long.code() != api.CodeStuck || after.status != http.StatusOK {
		t.Errorf("health was %s, then %s, then %s", brief.body, long.body, after.body)
	}
}

func TestAClockBehindTheTipIsNamed(t *testing.T) {
	t.Parallel()
	clock := newManualClock()
	logger, logged := logFile(t)
	n, c := start(t, node.Config{Now: clock.now, Logger: logger, Network: chaintest.Network(t, func(g *chain.Genesis) {
		g.Time = uint64(clock.now().Add(time.Hour).UnixMilli())
	})})
	reasons, mined := make(chan error, 2), make(chan error, 1)
	go func() {
		mined <- n.Mine(patient(t), miner.Config{Blocks: 1, Waiting: func(reason error) { reasons <- reason }})
	}()

	const want = "clock is 1h0m0s behind"
	var health api.Health
	check(t, json.Unmarshal(do(t, n.URL(), "GET /v1/health", nil).body, &health))
	for _, warning := range []*api.ClockWarning{must(c.Status(t.Context())).Clock, health.Clock} {
		if warning == nil || warning.Behind != 3_600_000 || !strings.Contains(warning.Message, want) {
			t.Errorf("the warning is %+v", warning)
		}
	}
	chaintest.Eventually(t, "the log names the clock", func() bool { return logged(want) })
	if reason := <-reasons; !strings.Contains(reason.Error(), want) || n.Status().Attempts != 0 {
		t.Errorf("after %d attempts the miner waits because %v", n.Status().Attempts, reason)
	}
	clock.move(time.Minute)
	if got := do(t, n.URL(), "GET /v1/health", nil); got.code() != api.CodeStuck || !strings.Contains(string(got.body), "clock is 59m0s behind") {
		t.Errorf("a minute later, health is %s", got.body)
	}

	clock.move(time.Hour) // someone sets the clock
	check(t, <-mined)
	if got := do(t, n.URL(), "GET /v1/health", nil); got.status != http.StatusOK || n.Status().Clock != nil || <-reasons != nil {
		t.Errorf("with the clock set, health is %s", got.body)
	}
}

func TestAClockBehindAPeerIsNamedButIsHealthy(t *testing.T) {
	t.Parallel()
	ahead, _ := start(t, node.Config{Now: func() time.Time { return time.Now().Add(time.Hour) }})
	mine(t, ahead, 2)
	clock := newManualClock()
	n, _ := start(t, node.Config{Network: ahead.Chain().Network(), Peers: ahead.Status().Addrs, Now: clock.now})
	chaintest.Eventually(t, "the status names the clock", func() bool { return n.Status().Clock != nil })
	if behind := time.Duration(n.Status().Clock.Behind) * time.Millisecond; behind < 58*time.Minute || behind > time.Hour {
		t.Errorf("the clock is said to be %v behind", behind)
	}
	clock.move(time.Minute)
	if got := do(t, n.URL(), "GET /v1/health", nil); got.status != http.StatusOK || !strings.Contains(string(got.body), "clock") {
		t.Errorf("health is %d %s", got.status, got.body)
	}
}

func TestAMalformedAddressCreatesNothing(t *testing.T) {
	t.Parallel()
	for _, config := range []node.Config{
		{API: "8640"}, {Listen: []string{"127.0.0.1:8740"}}, {Peers: []string{"/ip4/127.0.0.1/tcp/1"}}, {APIHosts: []string{"https://node.example"}},
	} {
		config.Dir = filepath.Join(t.TempDir(), "new")
		_, err := node.Start(config)
		if _, missing := os.Stat(config.Dir); err == nil || missing == nil {
			t.Errorf("%+v: %v, and the directory: %v", config, err, missing)
		}
	}
}
