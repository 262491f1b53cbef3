package server

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"golang.org/x/time/rate"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/store"
)

func TestRebuildingProofsIsRateLimited(t *testing.T) {
	network := chaintest.Network(t, func(g *chain.Genesis) { g.Masks = 65536 })
	stored, err := store.Open(t.TempDir(), store.Options{Network: network})
	if err != nil {
		t.Fatal(err)
	}
	defer stored.Close()
	c, err := chain.Open(network, stored, nil)
	if err != nil {
		t.Fatal(err)
	}
	s := New(Config{Chain: c, Events: &Events{}, Now: time.Now, Logger: slog.New(slog.DiscardHandler)})
	if s.proofs.Limit() != 15 || s.proofs.Burst() != 15 {
		t.Errorf("where proofs cost most, the limit is %v a second, and %d at once", s.proofs.Limit(), s.proofs.Burst())
	}

	// A slow machine could not rebuild proofs as fast as the real limit allows.
	s.proofs = rate.NewLimiter(rate.Every(time.Hour), 1)
	for _, step := range []struct {
		path    string
		refused bool
	}{{"/v1/blocks/0/raw", false}, {"/v1/blocks/0/raw", true}, {"/v1/blocks/0", true}, {"/v1/blocks", false}} {
		answer := httptest.NewRecorder()
		s.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "http://127.0.0.1"+step.path, nil))
		if busy := strings.Contains(answer.Body.String(), string(api.CodeBusy)); busy != step.refused || (answer.Code == http.StatusOK) == step.refused {
			t.Errorf("%s answers %d: %.200s", step.path, answer.Code, answer.Body)
		}
	}
}
