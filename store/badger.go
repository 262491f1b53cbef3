package store

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/cockroachdb/errors"
	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
)

const accessHint = "Check the limit on open files, and that you may use every file in the directory. " +
	"If root has left files there, `chown -R` gives them back."

func badgerOptions(dir string, logger *slog.Logger) badger.Options {
	// Badger's defaults would use a gigabyte of memory, far more than a node needs.
	// Values of a kilobyte and more go to the value log, where they do not count
	// against the size of a transaction. That lets the largest block fit in one.
	return badger.DefaultOptions(dir).
		WithSyncWrites(true).
		WithMemTableSize(16 << 20).
		WithNumMemtables(2).
		WithNumCompactors(2).
		WithValueThreshold(1 << 10).
		WithValueLogFileSize(64 << 20).
		WithVerifyValueChecksum(true). // without it, a damaged length leaves the log locked, and Close hangs
		WithBlockCacheSize(0).
		WithCompression(options.None).
		WithDetectConflicts(false).
		WithMetricsEnabled(false).
		WithLogger(badgerLogger{logger})
}

// openBadger opens a database for writing, and recovers it if a crash requires that.
func openBadger(dir string, logger *slog.Logger) (*badger.DB, error) {
	tuned := badgerOptions(dir, logger)
	found, err := inspect(tuned)
	if err != nil {
		return nil, err
	}
	for _, path := range found.disposable {
		if err := os.Remove(path); err != nil {
			return nil, inaccessible(err)
		}
	}
	return startBadger(tuned)
}

func inaccessible(err error) error {
	return errors.WithHint(errors.Wrap(err, "cannot open the database"), accessHint)
}

func startBadger(tuned badger.Options) (*badger.DB, error) {
	db, err := badger.Open(tuned)
	if err == nil {
		return db, nil
	}
	// Badger's errors are only text. If it fails while it replays a log, the log is damaged.
	reason := firstLine(err.Error())
	if strings.Contains(reason, "while iterating") {
		return nil, damaged("%s", reason)
	}
	return nil, errors.WithHint(errors.Newf("cannot open the database in %s: %s", tuned.Dir, reason), accessHint)
}

// firstLine drops the stack that Badger puts in some messages.
func firstLine(text string) string {
	line, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	return line
}

// badgerLogger forwards Badger's log, which is the only place where some failed reads are reported.
type badgerLogger struct{ *slog.Logger }

func (l badgerLogger) Errorf(format string, args ...any)   { l.log(slog.LevelError, format, args) }
func (l badgerLogger) Warningf(format string, args ...any) { l.log(slog.LevelWarn, format, args) }
func (l badgerLogger) Infof(format string, args ...any)    { l.log(slog.LevelDebug, format, args) }
func (l badgerLogger) Debugf(string, ...any)               {}

func (l badgerLogger) log(level slog.Level, format string, args []any) {
	l.Log(context.Background(), level, "database", "detail", firstLine(fmt.Sprintf(format, args...)))
}
