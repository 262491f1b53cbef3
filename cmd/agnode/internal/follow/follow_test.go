package follow

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestFollowsGrowthRotationAndTruncation(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot rename a file that is open")
	}
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "log")
		write := func(name, text string, flag int) {
			file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|flag, 0o600)
			check(t, err)
			_, err = file.WriteString(text)
			check(t, errors.Join(err, file.Close()))
		}
		var news []string
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		f := Open(ctx, path, func(sentence string) { news = append(news, strings.ReplaceAll(sentence, path, "log")) })
		defer f.Close()

		// Each change is made while the reader is waiting, in the test's virtual time.
		var read uint64
		after := func(change func(), want string, wantOffset uint64, wantNews ...string) {
			t.Helper()
			news = nil
			time.AfterFunc(time.Second+time.Millisecond, change)
			got := make([]byte, len(want))
			_, err := io.ReadFull(f, got)
			if read += uint64(len(got)); err != nil || string(got) != want || f.Offset(read) != wantOffset || !slices.Equal(news, wantNews) {
				t.Fatalf("read %q up to offset %d, with %q and %v; want %q, %d and %q", got, f.Offset(read), news, err, want, wantOffset, wantNews)
			}
		}
		const missing, truncated = "cannot read log: no such file or directory; waiting for it", "log was truncated; reading it again from its start"
		after(func() { write(path, "one", 0) }, "one", 3, missing, "log has appeared; following it")
		after(func() { write(path, "two", os.O_APPEND) }, "two", 6)
		after(func() { write(path, "ab", os.O_TRUNC) }, "ab", 2, truncated)
		after(func() { write(path, "longer", os.O_TRUNC) }, "longer", 6, truncated)
		check(t, os.Rename(path, path+".1"))
		after(func() { write(path+".1", "late", os.O_APPEND) }, "late", 10, missing)
		after(func() { write(path, "new", 0); write(path+".1", "last", os.O_APPEND) }, "lastnew", 3, "log was replaced; following the new file")
		if f.Offset(0) != 0 {
			t.Errorf("a byte of an earlier file has the offset %d", f.Offset(0))
		}
		if _, err := f.Read(make([]byte, 1)); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("an idle file ended with %v", err)
		}
	})
}
