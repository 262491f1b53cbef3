package files

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"
)

// A folder is a test's working directory.
type folder struct {
	*testing.T
	cmd *cobra.Command
}

func newFolder(t *testing.T) folder {
	t.Chdir(t.TempDir())
	f := folder{t, new(cobra.Command)}
	f.cmd.SetContext(t.Context())
	return f
}

func (f folder) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f folder) create(name, text string, mode fs.FileMode) {
	f.Helper()
	f.check(os.WriteFile(name, []byte(text), 0o600))
	f.check(os.Chmod(name, mode))
}

func (f folder) stat(name string) fs.FileInfo {
	f.Helper()
	info, err := os.Lstat(name)
	f.check(err)
	return info
}

func (f folder) expect(name, want string) {
	f.Helper()
	if got, err := os.ReadFile(name); err != nil || string(got) != want {
		f.Errorf("%s holds %q (%v), want %q", name, got, err, want)
	}
}

func writing(text string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, text)
		return err
	}
}

func TestPermissionsOfAnOutput(t *testing.T) {
	f := newFolder(t)
	defer unix.Umask(unix.Umask(0o022))
	const absent = 0
	for i, c := range []struct{ input, existing, converted, written fs.FileMode }{
		{0o600, absent, 0o600, 0o600},
		{0o644, absent, 0o644, 0o644},
		{0o775, absent, 0o775, 0o644},
		{0o640, absent, 0o640, 0o600},
		{0o400, absent, 0o600, 0o600},
		{0o755 | fs.ModeSetuid, absent, 0o755, 0o644},
		{0o600, 0o644, 0o600, 0o600},
		{0o640, 0o664, 0o660, 0o660},
		{0o644, 0o600, 0o600, 0o600},
		{0o644, 0o777, 0o777, 0o777},
	} {
		in, converted, written := fmt.Sprint("in", i), fmt.Sprint("converted", i), fmt.Sprint("written", i)
		if f.create(in, "", c.input); c.existing != absent {
			f.create(converted, "old", c.existing)
			f.create(written, "old", c.existing)
		}
		f.check(Convert(f.cmd, converted, writing("new"), in))
		f.check(Write(f.cmd, written, writing("new"), in))
		if got, other := f.stat(converted).Mode(), f.stat(written).Mode(); got != c.converted || other != c.written {
			t.Errorf("from %v over %v: Convert gives %v and Write %v, want %v and %v", c.input, c.existing, got, other, c.converted, c.written)
		}
	}
}

func TestAPrivateOutputIsPrivateWhileItIsWritten(t *testing.T) {
	f := newFolder(t)
	f.create("in", "", 0o600)
	f.check(Write(f.cmd, "out", func(io.Writer) error {
		entries, err := os.ReadDir(".")
		if len(entries) != 2 || f.stat(entries[0].Name()).Mode() != 0o600 {
			t.Errorf("the directory holds %v, and the first has the mode %v", entries, f.stat(entries[0].Name()).Mode())
		}
		return err
	}, "in"))
}

func TestOwnerTimeAndAttributesAreKept(t *testing.T) {
	f := newFolder(t)
	then := time.Unix(1e9, 5e8)
	f.create("in", "", 0o644)
	f.create("old", "old", 0o644)
	f.check(os.Chtimes("in", then, then))
	isRoot := errors.Join(os.Chown("in", 1234, 2345), os.Chown("old", 3456, 4567)) == nil
	hasAttributes := unix.Setxattr("old", "user.note", []byte("kept"), 0) == nil
	for name, owner := range map[string][2]uint32{"new": {1234, 2345}, "old": {3456, 4567}} {
		f.check(Convert(f.cmd, name, writing("new"), "in"))
		if info := f.stat(name); !info.ModTime().Equal(then) || isRoot && [2]uint32{stat(info).Uid, stat(info).Gid} != owner {
			t.Errorf("%s is of %v, and belongs to %d:%d", name, info.ModTime(), stat(info).Uid, stat(info).Gid)
		}
	}
	if size, err := unix.Getxattr("old", "user.note", nil); hasAttributes && size != len("kept") {
		t.Errorf("the extended attribute is gone: %v", err)
	}
}

func TestLinksAreWrittenThrough(t *testing.T) {
	f := newFolder(t)
	f.create("file", "a longer old text", 0o644)
	f.check(errors.Join(os.MkdirAll("a/b", 0o755), os.Link("file", "hard"), os.Symlink("file", "soft"),
		os.Symlink("a/b", "deep"), os.Symlink("../made", "a/b/dangling"), os.Symlink("loop", "loop")))
	for _, text := range []string{"short", "a text that is longer than the first"} {
		f.check(Write(f.cmd, "soft", writing(text)))
		f.expect("hard", text)
	}
	f.check(Write(f.cmd, "deep/dangling", writing("new")))
	f.expect("a/made", "new")
	if f.stat("soft").Mode()&f.stat("a/b/dangling").Mode()&fs.ModeSymlink == 0 {
		t.Error("a link was replaced")
	}
	if Write(f.cmd, "loop", writing("new")) == nil {
		t.Error("a loop of links was written")
	}
}

func TestDescriptorsAndPipesAreWrittenInPlace(t *testing.T) {
	f := newFolder(t)
	f.create("log", "first ", 0o644)
	inherited, err := unix.Open("log", unix.O_WRONLY|unix.O_APPEND, 0) // as by 3>>log
	f.check(err)
	defer unix.Close(inherited)
	f.check(Write(f.cmd, fmt.Sprint("/dev/fd/", inherited), writing("second")))
	f.expect("log", "first second")

	own, err := os.OpenFile("log", os.O_WRONLY, 0)
	f.check(err)
	defer own.Close()
	if Write(f.cmd, fmt.Sprint("/dev/fd/", own.Fd()), writing("lost")) == nil {
		t.Error("a descriptor that the shell did not pass was written")
	}

	var stdout strings.Builder
	f.cmd.SetOut(&stdout)
	f.check(os.Symlink("/dev/stdout", "link"))
	for _, name := range []string{"-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", "link"} {
		f.check(Write(f.cmd, name, writing("x")))
	}
	f.check(unix.Mkfifo("pipe", 0o600))
	reader, err := os.OpenFile("pipe", os.O_RDONLY|unix.O_NONBLOCK, 0)
	f.check(err)
	defer reader.Close()
	f.check(Write(f.cmd, "pipe", writing("piped")))
	if piped, err := io.ReadAll(reader); string(piped) != "piped" || stdout.String() != "xxxxx" {
		t.Errorf("the pipe got %q (%v), and standard output %q", piped, err, &stdout)
	}
}

func TestARefusedOutputLosesNothing(t *testing.T) {
	f := newFolder(t)
	f.create("file", "old", 0o644)
	f.check(os.Link("file", "same"))
	appending, err := os.OpenFile("file", os.O_WRONLY|os.O_APPEND, 0)
	f.check(err)
	defer appending.Close()
	f.cmd.SetOut(appending)
	failing := func(w io.Writer) error { return errors.Join(writing("new")(w), errors.New("the input is bad")) }
	for want, err := range map[string]error{
		"the input is bad":                   Write(f.cmd, "file", failing),
		"same: it is the same file":          Write(f.cmd, "same", writing("new"), "file"),
		"output: it is the same file":        Convert(f.cmd, "-", writing("new"), "file"),
		"it is a directory":                  Write(f.cmd, ".", writing("new")),
		"no such directory":                  Write(f.cmd, "missing/", writing("new")),
		"write missing/out: no such":         Write(f.cmd, "missing/out", writing("new")),
		"write file/out: not a directory":    Write(f.cmd, "file/out", writing("new")),
		"write /dev/full: no space left on ": Write(f.cmd, "/dev/full", writing("new")),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	f.expect("file", "old")
	if entries, _ := os.ReadDir("."); len(entries) != 2 {
		t.Errorf("the directory holds %v", entries)
	}
}
