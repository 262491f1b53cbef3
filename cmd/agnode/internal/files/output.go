package files

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/node/keyfile"
)

// Write gives write a file, or stdout if path is empty or "-". The file
// appears whole or not at all.
func Write(cmd *cobra.Command, path string, write func(w io.Writer) error) error {
	if path == "" || path == Stdio {
		return writeStdout(cmd, write)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	mode := fs.FileMode(0o666)
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		// Renaming would replace a device or a pipe, not write to it.
		return writeFile(path, path, 0, mode, write)
	} else if err == nil {
		if err := checkReplaceable(path); err != nil {
			return err
		}
		mode = info.Mode().Perm()
	}
	partial := filepath.Join(filepath.Dir(path), ".agnode-"+rand.Text()[:12]+".partial")
	defer os.Remove(partial)
	defer context.AfterFunc(cmd.Context(), func() { os.Remove(partial) })()
	if err := writeFile(partial, path, os.O_CREATE|os.O_EXCL, mode, write); err != nil {
		return err
	}
	if err := cmd.Context().Err(); err != nil {
		return err
	}
	return Error("write", path, os.Rename(partial, path))
}

// checkReplaceable protects what a rename would replace without asking: a read-only file, and a key.
func checkReplaceable(path string) error {
	if _, err := keyfile.Load(path); err == nil {
		return errors.WithHint(errors.Newf("%s is a key file, and is never overwritten", path), "Choose another name.")
	}
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return errors.WithHint(Error("write", path, err), "Choose another name, or make the file writable.")
	}
	return file.Close()
}

// RefuseTerminal is for output that is never text.
func RefuseTerminal(cmd *cobra.Command, path string) error {
	if (path == Stdio || path == "") && terminal.Is(cmd.OutOrStdout()) {
		return exit.Usage(errors.WithHint(errors.New("the output is binary, and standard output is a terminal"), "Name a file with -o, or pipe it."))
	}
	return nil
}

// WriteBytes is Write for data that is already in memory.
func WriteBytes(cmd *cobra.Command, path string, data []byte) error {
	return Write(cmd, path, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

func writeFile(path, name string, flags int, mode fs.FileMode, write func(w io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY|flags, mode)
	if err != nil {
		return errors.WithHint(Error("write", name, err), "Name a file in a directory that exists and that you may write to.")
	}
	defer file.Close()
	if err := writeBuffered(file, write); err != nil {
		return err
	}
	if flags&os.O_CREATE != 0 {
		if err := file.Sync(); err != nil {
			return Error("write", name, err)
		}
	}
	return Error("write", name, file.Close())
}

func writeBuffered(w io.Writer, write func(w io.Writer) error) error {
	buffered := bufio.NewWriterSize(w, 64<<10)
	if err := write(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}

// Error names the file once, as the user did. It returns nil for nil.
func Error(verb, name string, err error) error {
	if pathErr := new(*fs.PathError); errors.As(err, pathErr) {
		err = (*pathErr).Err
	}
	return errors.Wrapf(err, "cannot %s %s", verb, name)
}

// writeStdout escapes on a terminal, since what is written may be a stranger's bytes.
func writeStdout(cmd *cobra.Command, write func(w io.Writer) error) error {
	if !terminal.Is(cmd.OutOrStdout()) {
		return writeBuffered(cmd.OutOrStdout(), write)
	}
	escaped := terminal.Escape(cmd.OutOrStdout())
	return cmp.Or(write(escaped), escaped.Close())
}
