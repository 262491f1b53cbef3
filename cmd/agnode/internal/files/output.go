package files

import (
	"bufio"
	"bytes"
	"cmp"
	"io"
	"io/fs"
	"os"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
)

// Write gives write the output that path names. The empty path and "-" name
// standard output.
//
// A regular file appears whole or not at all, and symbolic links to it are
// followed. A descriptor such as /dev/stdout, a pipe or a device is written as the
// shell would write it.
//
// from names the inputs that the output is made from. The output may not be one of
// them, and nobody may read it who may not read them.
func Write(cmd *cobra.Command, path string, write func(w io.Writer) error, from ...string) error {
	return output{cmd: cmd, name: path, sources: statSources(from)}.write(write)
}

// WriteBytes is Write for data that is already in memory.
func WriteBytes(cmd *cobra.Command, path string, data []byte) error {
	return Write(cmd, path, func(w io.Writer) error {
		_, err := io.Copy(w, bytes.NewReader(data))
		return err
	})
}

// Convert is Write for an output that holds all of its inputs in another form, and
// so may replace one. As with gzip, the output of a single input takes its time of
// modification, and a new file also takes its owner and permissions.
func Convert(cmd *cobra.Command, path string, write func(w io.Writer) error, from ...string) error {
	o := output{cmd: cmd, name: path, sources: statSources(from), lossless: true}
	if len(from) == 1 && len(o.sources) == 1 {
		o.original = &o.sources[0]
	}
	return o.write(write)
}

// IsStdout reports whether path is one of the names of standard output. A command
// that writes data there must print nothing else there.
func IsStdout(path string) bool {
	if path == "" || path == Stdio {
		return true
	}
	at, err := locate(path)
	return err == nil && at.descriptor == stdoutDescriptor
}

// RefuseTerminal is for output that is never text.
func RefuseTerminal(cmd *cobra.Command, path string) error {
	if IsStdout(path) && terminal.Is(cmd.OutOrStdout()) || !IsStdout(path) && isTerminalDevice(path) {
		return exit.Usage(errors.WithHint(errors.New("the output is binary, and would go to a terminal"), "Name a file with -o, or pipe it."))
	}
	return nil
}

// An output is one call of Write or Convert.
type output struct {
	cmd      *cobra.Command
	name     string  // as the user gave it
	sources  []entry // the inputs that are regular files
	original *entry  // the source whose attributes the output takes, if any
	lossless bool
}

// An entry is a file that exists, with a path that leads to it.
type entry struct {
	path string
	fs.FileInfo
}

func statSources(paths []string) (sources []entry) {
	for _, path := range paths {
		if info, err := os.Stat(path); path != Stdio && err == nil && info.Mode().IsRegular() {
			sources = append(sources, entry{path, info})
		}
	}
	return sources
}

func (o output) write(write func(w io.Writer) error) error {
	if IsStdout(o.name) {
		o.name = "standard output"
		return o.stream(o.cmd.OutOrStdout(), write)
	}
	at, err := locate(o.name)
	if err != nil {
		return o.unwritable(err)
	}
	var file *os.File
	switch {
	case at.descriptor != noDescriptor:
		file, err = inheritedFile(at.descriptor, o.name)
	case at.existing != nil && at.existing.IsDir():
		return errors.WithHint(errors.Newf("cannot write %s: it is a directory", o.name), "Name a file in it.")
	case at.foreignDescriptor:
		file, err = os.OpenFile(at.path, os.O_WRONLY|os.O_APPEND, 0) // Its owner may still be writing to it.
	case at.existing != nil && !at.existing.Mode().IsRegular():
		file, err = os.OpenFile(at.path, os.O_WRONLY, 0)
	default:
		return o.writeRegular(at, write)
	}
	if err != nil {
		return o.unwritable(err)
	}
	err = o.stream(file, write)
	return cmp.Or(err, Error("write", o.name, file.Close()))
}

// stream writes to something that is already open. It escapes on a terminal,
// because what is written may be a stranger's bytes.
func (o output) stream(to io.Writer, write func(w io.Writer) error) error {
	if file, ok := to.(*os.File); ok {
		// In `agnode encode f >> f`, the input would grow for as long as it was read.
		if info, err := file.Stat(); err == nil && o.isSource(info) {
			return o.errIsSource()
		}
	}
	if terminal.Is(to) {
		escaped := terminal.Escape(to)
		return cmp.Or(write(escaped), escaped.Close())
	}
	buffered := bufio.NewWriterSize(namedWriter{to, o.name}, 64<<10)
	if err := write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}

func (o output) isSource(info fs.FileInfo) bool {
	for _, source := range o.sources {
		if os.SameFile(info, source.FileInfo) {
			return true
		}
	}
	return false
}

func (o output) errIsSource() error {
	return errors.WithHint(errors.Newf("cannot write %s: it is the same file as the input", o.name), "Name another file for the output.")
}

func (o output) unwritable(err error) error {
	return errors.WithHint(Error("write", o.name, err), "Name a file in a directory that exists and that you may write to.")
}

// A namedWriter reports its errors under the name that the user gave, not that of a temporary file.
type namedWriter struct {
	w    io.Writer
	name string
}

func (n namedWriter) Write(p []byte) (int, error) {
	written, err := n.w.Write(p)
	return written, Error("write", n.name, err)
}

// Error names the file once, as the user did. It returns nil for nil.
func Error(verb, name string, err error) error {
	if pathErr := new(*fs.PathError); errors.As(err, pathErr) {
		err = (*pathErr).Err
	}
	return errors.Wrapf(err, "cannot %s %s", verb, name)
}
