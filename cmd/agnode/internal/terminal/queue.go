package terminal

import (
	"bytes"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"
)

// KeepsRunning is the annotation of a command whose work matters more than its
// output. A full or closed pipe, a stopped terminal or a full disk must not hold it up.
const KeepsRunning = "keeps-running"

const (
	// queueLimit is how many bytes may wait for a reader before lines are dropped.
	queueLimit = 256 << 10
	// writeSize keeps writes small, so that a slow reader still shows progress.
	writeSize = 4 << 10
	// At exit, a stream is given up once one write has taken stallTime, or all of them flushTime.
	stallTime = time.Second
	flushTime = 3 * time.Second
)

// QueueOutput makes writing to the standard output and error of a [KeepsRunning]
// command neither block nor fail. Call [Flush] before the process ends.
func QueueOutput(cmd *cobra.Command) {
	if _, marked := cmd.Annotations[KeepsRunning]; !marked {
		return
	}
	// Unlike signal.Ignore, this is not inherited by child processes.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	stdout, stderr := cmd.OutOrStdout(), cmd.ErrOrStderr()
	if sameFile(stdout, stderr) { // one queue keeps their lines in order
		both := newQueue(stdout, "standard output and error", slog.Warn)
		cmd.SetOut(both)
		cmd.SetErr(both)
		return
	}
	cmd.SetOut(newQueue(stdout, "standard output", slog.Warn))
	cmd.SetErr(newQueue(stderr, "standard error", slog.Warn))
}

func sameFile(a, b io.Writer) bool {
	describe := func(w io.Writer) (info os.FileInfo) {
		if file, ok := w.(*os.File); ok {
			info, _ = file.Stat()
		}
		return info
	}
	return os.SameFile(describe(a), describe(b))
}

// Flush waits briefly for queued output to be written. It reports whether
// standard output has had everything that the command wrote to it.
func Flush(cmd *cobra.Command) (complete bool) {
	complete = true
	if q, ok := cmd.OutOrStdout().(*queue); ok {
		complete = q.flush()
	}
	if q, ok := cmd.ErrOrStderr().(*queue); ok {
		q.flush()
	}
	return complete
}

// A queue passes lines to a stream from a goroutine of its own. When the stream
// falls too far behind or fails, the queue drops whole lines and counts them. It
// logs the count once the stream works again, or at exit.
type queue struct {
	out  io.Writer
	name string
	warn func(message string, args ...any)

	mu        sync.Mutex
	pending   []byte
	midLine   bool // the last byte given to Write was not a newline
	dropping  bool // the current line is being dropped
	dropped   int  // lines, in all
	reported  int  // how many of those have been logged
	failure   error
	abandoned bool          // flush has given up on the stream
	idle      chan struct{} // nil while nothing is being written; closed when that is so again
	started   time.Time     // of the write that is under way
	torn      bool          // a failed write left half a line in the stream; used only by drain
}

func newQueue(out io.Writer, name string, warn func(string, ...any)) *queue {
	return &queue{out: out, name: name, warn: warn}
}

func (q *queue) Write(text []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	// One write is kept or dropped whole, so that a long JSON report is never cut.
	full := len(q.pending) >= queueLimit
	for line := range bytes.Lines(text) {
		if !q.midLine {
			if q.dropping = full; full {
				q.dropped++
			}
		}
		if q.midLine = line[len(line)-1] != '\n'; !q.dropping {
			q.pending = append(q.pending, line...)
		}
	}
	if q.idle == nil && len(q.pending) > 0 {
		q.idle, q.started = make(chan struct{}), time.Now()
		go q.drain()
	}
	return len(text), nil
}

// drain writes until nothing is pending.
func (q *queue) drain() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.pending) > 0 {
		chunk := q.pending[:min(len(q.pending), writeSize)]
		if end := bytes.LastIndexByte(chunk, '\n'); end >= 0 {
			chunk = chunk[:end+1]
		}
		q.started = time.Now()
		q.mu.Unlock()
		unwritten, err := q.writeChunk(chunk)
		q.mu.Lock()
		q.pending = q.pending[len(chunk):]
		if err != nil {
			q.dropped += bytes.Count(unwritten, []byte("\n"))
			q.failure = err
		} else if len(q.pending) == 0 {
			q.report()
		}
	}
	close(q.idle)
	q.pending, q.idle = nil, nil
}

func (q *queue) writeChunk(chunk []byte) (unwritten []byte, err error) {
	if q.torn {
		if _, err := q.out.Write([]byte("\n")); err != nil {
			return chunk, err
		}
	}
	written, err := q.out.Write(chunk)
	q.torn = err != nil && written > 0 && chunk[written-1] != '\n'
	return chunk[written:], err
}

// report logs the lines that were dropped since the last report. The caller holds
// the lock, which is released meanwhile, because the log may come back to this queue.
func (q *queue) report() {
	lines, total, cause := q.dropped-q.reported, q.dropped, "nothing was reading it"
	if lines == 0 {
		return
	}
	if q.failure != nil {
		cause = q.failure.Error()
	}
	q.reported, q.failure = q.dropped, nil
	q.mu.Unlock()
	defer q.mu.Lock()
	q.warn("dropped lines of "+q.name, "lines", lines, "in_all", total, "cause", cause)
}

// flush reports whether every line was written. What a stalled stream has not
// taken counts as dropped, since the process is about to end.
func (q *queue) flush() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.abandoned {
		return false
	}
	giveUp := time.Now().Add(flushTime)
	if q.abandoned = !q.awaitIdle(giveUp); q.abandoned {
		q.dropped += bytes.Count(q.pending, []byte("\n"))
	}
	complete := q.dropped == 0
	q.report()
	q.awaitIdle(giveUp)
	return complete
}

// awaitIdle reports false if the stream stalls first. The caller holds the lock.
func (q *queue) awaitIdle(giveUp time.Time) bool {
	for q.idle != nil {
		idle, patience := q.idle, min(time.Until(q.started.Add(stallTime)), time.Until(giveUp))
		if patience <= 0 {
			return false
		}
		q.mu.Unlock()
		select {
		case <-idle:
		case <-time.After(patience):
		}
		q.mu.Lock()
	}
	return true
}
