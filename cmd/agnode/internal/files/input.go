// Package files opens the inputs and writes the outputs of every command, so that all of
// them treat "-", pipes, devices and existing files alike.
package files

import (
	"bytes"
	"context"
	"io"
	"os"

	"github.com/cockroachdb/errors"
	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
)

// Stdio is the file name that stands for stdin or stdout.
const Stdio = "-"

// ErrTooLarge is why Read refuses an input that is over its limit.
var ErrTooLarge = errors.New("too large")

// Input is a file or stdin, open for reading.
type Input struct {
	io.ReadCloser
	Name string // for messages
	Size int64  // -1 for a pipe

	cmd    *cobra.Command
	peeked bytes.Buffer
}

// IsFile reports whether path names something that exists and is not a directory.
func IsFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

// Name returns what a message calls the input at path.
func Name(path string) string {
	if path == Stdio {
		return "standard input"
	}
	return path
}

// Open opens a file, or standard input if path is "-".
func Open(cmd *cobra.Command, path string) (*Input, error) {
	if path == Stdio {
		return &Input{ReadCloser: io.NopCloser(cmd.InOrStdin()), Name: Name(path), Size: -1, cmd: cmd}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, errors.WithHint(Error("read", path, err), "Check the file's name and permissions; - reads standard input.")
	}
	in := &Input{ReadCloser: file, Name: path, Size: -1, cmd: cmd}
	if info, err := file.Stat(); err == nil && info.IsDir() {
		file.Close()
		return nil, errors.WithHint(errors.Newf("%s is a directory", path), "Name a file.")
	} else if err == nil && info.Mode().IsRegular() {
		in.Size = info.Size()
	}
	return in, nil
}

// Read reads a whole file or standard input. Past limit bytes it returns the start
// of the input with ErrTooLarge, for the caller to add a hint to.
func Read(cmd *cobra.Command, path string, limit int64) ([]byte, error) {
	in, err := Open(cmd, path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	return in.PeekAll(limit)
}

// PeekAll is the function Read for an input that is open. It consumes nothing.
func (in *Input) PeekAll(limit int64) ([]byte, error) {
	wanted := limit + 1
	if in.Size > limit {
		wanted = HeadSize
	}
	data, err := in.peek(wanted)
	if err == nil && max(in.Size, int64(len(data))) > limit {
		err = errors.Newf("%s is %w: the limit is %s", in.Name, ErrTooLarge, show.Count(limit, "byte"))
	}
	return data, err
}

// HeadSize is how much of a file tells its kind. The largest receipt fits in it.
const HeadSize = 512 << 10

// Head returns enough of the input's start to tell what kind of file it is. It
// consumes nothing.
func (in *Input) Head() ([]byte, error) { return in.peek(HeadSize) }

// peek returns at least the next n bytes, or all that are left.
func (in *Input) peek(n int64) ([]byte, error) {
	_, err := in.peeked.ReadFrom(io.LimitReader(in.ReadCloser, n-int64(in.peeked.Len())))
	return in.peeked.Bytes(), Error("read", in.Name, err)
}

func (in *Input) Read(p []byte) (int, error) {
	if in.peeked.Len() > 0 {
		return in.peeked.Read(p)
	}
	return in.ReadCloser.Read(p)
}

// Stream opens path and watches it.
func Stream(cmd *cobra.Command, path, label string, stream func(r io.Reader) error) error {
	in, err := Open(cmd, path)
	if err != nil {
		return err
	}
	defer in.Close()
	return in.Watch(label, stream)
}

// Watch gives stream the input, behind a progress bar.
func (in *Input) Watch(label string, stream func(r io.Reader) error) error {
	bar := terminal.NewProgress(in.cmd, label, in.Size, progressbar.OptionShowBytes(true))
	defer bar.Close()
	return stream(&watchedInput{in, bar})
}

// A watchedInput moves a bar, and names its file when a read fails.
type watchedInput struct {
	in  *Input
	bar *progressbar.ProgressBar
}

func (w *watchedInput) Read(p []byte) (int, error) {
	n, err := w.in.Read(p)
	_ = w.bar.Add(n) // It fails only if the file has grown.
	if errors.Is(err, io.EOF) {
		return n, io.EOF
	}
	return n, Error("read", w.in.Name, err)
}

// Rereadable returns a function that opens in from its start, any number of
// times. A pipe is first copied to a temporary file, which release removes.
func Rereadable(in *Input) (reopen func() *Input, release func(), err error) {
	file, ok := in.ReadCloser.(io.ReaderAt)
	size, release := in.Size, func() {}
	if !ok || size <= 0 { // files under /proc claim to be empty
		spool, err := os.CreateTemp("", "agnode-")
		if err == nil {
			os.Remove(spool.Name()) // at once where the system allows, in case of a kill
			file, release = spool, func() { spool.Close(); os.Remove(spool.Name()) }
			size, err = io.Copy(spool, in)
		}
		if err != nil {
			release()
			return nil, nil, errors.WithHint(errors.Wrapf(err, "cannot keep a copy of %s for a second pass", in.Name),
				"Name a regular file, or point TMPDIR at a directory with room.")
		}
	}
	return func() *Input {
		return &Input{ReadCloser: io.NopCloser(io.NewSectionReader(file, 0, size)), Name: in.Name, Size: size, cmd: in.cmd}
	}, release, nil
}

// Interruptible lets Ctrl-C end a read that waits on a pipe.
func Interruptible(ctx context.Context, in io.Reader) io.Reader {
	r, w := io.Pipe()
	context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(w, in)
		w.CloseWithError(err)
	}()
	return r
}
