// Package follow reads a file for as long as it grows, as `tail -F` does, and notices
// when nobody is reading the command's own output any more.
package follow

import (
	"bytes"
	"context"
	"io"
	"os"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/cmd/agnode/internal/files"
)

// pollInterval is how often an idle file is checked. Polling works on every platform
// and file system, including those that send no notifications.
const pollInterval = 100 * time.Millisecond

// A File is a reader that never reaches an end. It reads the regular file at a path
// from its start, and then waits for more. If the file is truncated, or another file
// takes its name, it goes on from the start of the new content.
type File struct {
	ctx    context.Context
	path   string
	notify func(news string)

	current, next *os.File // next is set once current has been replaced
	position      int64    // in current
	earlier       int64    // the bytes that were read before the start of current
	tail          []byte   // the bytes just before position
	trouble       string   // why the path could not be opened the last time
}

// Open follows path, which need not exist yet, until ctx ends. It calls notify with a
// sentence whenever the file appears, disappears or changes.
func Open(ctx context.Context, path string, notify func(news string)) *File {
	return &File{ctx: ctx, path: path, notify: notify}
}

// Offset converts a count of bytes read into an offset in the current file. It returns
// 0 for a byte that came from an earlier file.
func (f *File) Offset(read uint64) uint64 { return read - min(read, uint64(f.earlier)) }

// Read waits until there is something to read, or the context ends.
func (f *File) Read(p []byte) (int, error) {
	for len(p) > 0 {
		if err := f.ctx.Err(); err != nil {
			return 0, err
		}
		if n, err := f.readCurrent(p); n > 0 || err != nil {
			return n, err
		}
		if f.next != nil {
			f.current.Close()
			f.current, f.next = f.next, nil
			f.restart()
			continue
		}
		// After finding a new file, read the old one once more, in case it has just grown.
		if f.next = f.openNext(); f.next == nil {
			select {
			case <-f.ctx.Done():
			case <-time.After(pollInterval):
			}
		}
	}
	return 0, nil
}

// readCurrent returns 0 and no error at the end of the file.
func (f *File) readCurrent(p []byte) (int, error) {
	if f.current == nil {
		return 0, nil
	}
	// A file that was truncated may have grown past the old position since, so its size
	// proves nothing. Check that the last bytes read are still there.
	var buffer [64]byte
	tail := buffer[:len(f.tail)]
	n, err := f.current.ReadAt(tail, f.position-int64(len(tail)))
	if err == nil || errors.Is(err, io.EOF) {
		if !bytes.Equal(tail[:n], f.tail) {
			f.notify(f.path + " was truncated; reading it again from its start")
			f.restart()
		}
		n, err = f.current.ReadAt(p, f.position)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, files.Error("read", f.path, err)
	}
	f.position += int64(n)
	f.tail = append(f.tail, p[max(0, n-len(buffer)):n]...)
	f.tail = f.tail[max(0, len(f.tail)-len(buffer)):]
	return n, nil
}

func (f *File) restart() { f.earlier, f.position, f.tail = f.earlier+f.position, 0, nil }

// openNext opens the file at the path, or returns nil if it is the current one or
// cannot be opened.
func (f *File) openNext() *os.File {
	info, err := os.Stat(f.path)
	if err == nil && !info.Mode().IsRegular() {
		err = errors.New("it is not a regular file")
	}
	if err == nil && f.current != nil {
		if open, err := f.current.Stat(); err == nil && os.SameFile(open, info) {
			f.trouble = ""
			return nil
		}
	}
	var next *os.File
	if err == nil {
		next, err = os.Open(f.path)
	}
	trouble := ""
	if err != nil {
		trouble = files.Error("read", f.path, err).Error()
	}
	switch {
	case err != nil && trouble != f.trouble:
		f.notify(trouble + "; waiting for it")
	case err == nil && f.current != nil:
		f.notify(f.path + " was replaced; following the new file")
	case err == nil && f.trouble != "":
		f.notify(f.path + " has appeared; following it")
	}
	f.trouble = trouble
	return next
}

// Close closes the files that are open. (The Close method of a nil *os.File does nothing.)
func (f *File) Close() {
	f.current.Close()
	f.next.Close()
}

// ErrOutputClosed is the cause of a context that WhileRead has cancelled.
var ErrOutputClosed = errors.New("the output was closed")

// WhileRead returns a context that ends when out is a pipe or socket whose reader has
// gone. A command that may stay silent for days cannot wait for a write to fail.
func WhileRead(ctx context.Context, out io.Writer) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	if file, ok := out.(*os.File); ok {
		go func() {
			for ticks := time.Tick(pollInterval); !hasNoReader(file); {
				select {
				case <-ctx.Done():
					return
				case <-ticks:
				}
			}
			cancel(ErrOutputClosed)
		}()
	}
	return ctx, func() { cancel(nil) }
}
