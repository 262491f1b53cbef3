package main

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/cockroachdb/errors"
)

func TestClosingAListenerIsNotLoggedAsAnError(t *testing.T) {
	var written strings.Builder
	log := slog.New(libp2pLog{slog.NewTextHandler(&written, nil)}).With("logger", "swarm2")
	for _, cause := range []string{"listener closed", "too many open files"} {
		log.Error("swarm listener accept error", "err", errors.New(cause))
	}
	if got := written.String(); strings.Contains(got, "listener closed") || !strings.Contains(got, "too many open files") {
		t.Errorf("it logged %q", got)
	}
}
