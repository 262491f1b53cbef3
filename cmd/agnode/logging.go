package main

import (
	"context"
	"log/slog"
	"os"
	"strings"

	"github.com/cockroachdb/errors"
	"github.com/libp2p/go-libp2p/core/transport"
	"github.com/libp2p/go-libp2p/gologshim"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
)

// startLogging points slog's default logger at stderr.
func startLogging(cmd *cobra.Command) error {
	var level slog.Level
	if name := cmd.Flag("log-level").Value.String(); level.UnmarshalText([]byte(name)) != nil {
		return exit.Usagef("--log-level is %q; use debug, info, warn or error", name)
	}
	format := cmd.Flag("log-format").Value.String()
	if format != "text" && format != "json" {
		return exit.Usagef("--log-format is %q; use text or json", format)
	}
	handler := func(level slog.Level) slog.Handler {
		options := &slog.HandlerOptions{Level: level, ReplaceAttr: errorsAsText}
		if format == "json" {
			return slog.NewJSONHandler(cmd.ErrOrStderr(), options)
		}
		return slog.NewTextHandler(cmd.ErrOrStderr(), options)
	}
	slog.SetDefault(slog.New(handler(level)))
	if os.Getenv("GOLOG_LOG_LEVEL") == "" {
		// Otherwise libp2p writes its errors straight to stderr, where a full pipe would block it.
		gologshim.SetDefaultHandler(libp2pLog{handler(slog.LevelError)})
	}
	return nil
}

// errorsAsText logs an error with its hints. Left alone, slog would print its stack.
func errorsAsText(_ []string, attr slog.Attr) slog.Attr {
	if err, ok := attr.Value.Any().(error); ok {
		return slog.String(attr.Key, strings.Join(append([]string{err.Error()}, errors.GetAllHints(err)...), ". "))
	}
	return attr
}

// libp2pLog leaves out one false alarm. When a connection arrives just as a host
// closes, libp2p makes a copy of [transport.ErrListenerClosed], fails to recognise
// it, and logs it as an error. A listener that really fails has a line of its own.
type libp2pLog struct{ slog.Handler }

func (l libp2pLog) WithAttrs(attrs []slog.Attr) slog.Handler {
	return libp2pLog{l.Handler.WithAttrs(attrs)}
}

func (l libp2pLog) Handle(ctx context.Context, record slog.Record) error {
	for attr := range record.Attrs {
		if attr.Key == "err" && attr.Value.String() == transport.ErrListenerClosed.Error() {
			return nil
		}
	}
	return l.Handler.Handle(ctx, record)
}
