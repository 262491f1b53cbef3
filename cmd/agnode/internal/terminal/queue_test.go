package terminal

import (
	"fmt"
	"io"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
)

// lossCounter adds up what a queue says that it dropped.
type lossCounter struct{ lines int }

func (c *lossCounter) warn(_ string, args ...any) { c.lines += args[1].(int) }

func TestAStalledStreamLosesWholeLinesAndIsToldHowMany(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		var lost lossCounter
		q := newQueue(writer, "a pipe", lost.warn)
		const lines = 50_000
		for i := range lines {
			fmt.Fprintf(q, "line %06d", i) // a line may come in pieces
			fmt.Fprintln(q, " ends")
		}
		if len(q.pending) > queueLimit+20 {
			t.Errorf("%d bytes are queued", len(q.pending))
		}
		var got strings.Builder
		go io.Copy(&got, reader) //nolint:errcheck // it ends when the pipe is closed
		synctest.Wait()
		kept := strings.Split(strings.TrimSuffix(got.String(), "\n"), "\n")
		for i, line := range kept {
			if line != fmt.Sprintf("line %06d ends", i) {
				t.Fatalf("line %d is %q", i, line)
			}
		}
		if lost.lines == 0 || len(kept)+lost.lines != lines || q.flush() {
			t.Errorf("of %d lines, %d were kept and %d reported lost", lines, len(kept), lost.lines)
		}
		writer.Close()
	})
}

func TestFlushGivesUpOnAStalledStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		defer reader.Close()
		var lost lossCounter
		q := newQueue(writer, "a pipe", lost.warn)
		fmt.Fprint(q, "one\ntwo\n")
		if first, second := q.flush(), q.flush(); first || second || lost.lines != 2 {
			t.Errorf("%d lines were reported lost", lost.lines)
		}
	})
}

// smallDisk is a file that can grow only to a limit.
type smallDisk struct {
	text  string
	limit int
}

func (d *smallDisk) Write(text []byte) (int, error) {
	size := min(len(text), d.limit-len(d.text))
	if d.text += string(text[:size]); size < len(text) {
		return size, syscall.ENOSPC
	}
	return size, nil
}

func TestOutputResumesAfterAFullDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := &smallDisk{limit: 6}
		var q *queue
		q = newQueue(disk, "a file", func(_ string, args ...any) { fmt.Fprintln(q, "lost", args[1]) })
		for _, line := range []string{"one", "two", "three", "four"} {
			if line == "four" {
				disk.limit = 100
			}
			if _, err := fmt.Fprintln(q, line); err != nil {
				t.Error(err)
			}
			synctest.Wait()
		}
		if want := "one\ntw\nfour\nlost 2\n"; disk.text != want {
			t.Errorf("the file holds %q, want %q", disk.text, want)
		}
	})
}
