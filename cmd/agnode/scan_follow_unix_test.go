//go:build unix

package main

import (
	"context"
	"encoding/json"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

// A follower is a running `agnode scan --follow`, whose input stays open.
type follower struct {
	t      *testing.T
	cmd    *exec.Cmd
	input  io.Writer
	output io.Closer
	lines  *json.Decoder
}

func startFollower(t *testing.T, path string) *follower {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	f := &follower{t: t, cmd: exec.CommandContext(ctx, "agnode", "scan", path, "--follow", "--below", "6", "--json")}
	input, err := f.cmd.StdinPipe()
	f.check(err)
	output, err := f.cmd.StdoutPipe()
	f.check(err)
	f.check(f.cmd.Start())
	f.input, f.output, f.lines = input, output, json.NewDecoder(output)
	return f
}

func (f *follower) check(err error) {
	f.t.Helper()
	if err != nil {
		f.t.Fatal(err)
	}
}

// expect waits for a line whose window starts in the kibibyte before the given offsets.
func (f *follower) expect(event string, offset, streamOffset int) {
	f.t.Helper()
	var line struct {
		Event        string `json:"event"`
		Offset       int    `json:"offset"`
		StreamOffset int    `json:"stream_offset"`
	}
	f.check(f.lines.Decode(&line))
	if line.Event != event || line.Offset > offset || line.Offset < offset-1024 || line.StreamOffset-line.Offset != streamOffset-offset {
		f.t.Fatalf("got %+v, want %s shortly before %d (%d in the stream)", line, event, offset, streamOffset)
	}
}

func (f *follower) status() syscall.WaitStatus {
	_ = f.cmd.Wait()
	return f.cmd.ProcessState.Sys().(syscall.WaitStatus)
}

// noiseThenZeros returns 5,000 random bytes and 2,000 zeros.
func noiseThenZeros() []byte {
	data := make([]byte, 7000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data[:5000])
	return data
}

func TestFollowReportsWhileThePipeIsOpenAndStopsOnASignal(t *testing.T) {
	f := startFollower(t, "-")
	_, err := f.input.Write(noiseThenZeros())
	f.check(err)
	f.expect("open", 5000, 5000)
	f.check(f.cmd.Process.Signal(syscall.SIGTERM))
	f.expect("end", 7000, 7000)
	if status := f.status(); status.Signal() != syscall.SIGTERM {
		t.Errorf("it ended with %v", f.cmd.ProcessState)
	}
}

func TestFollowSurvivesRotationAndStopsWhenItsOutputCloses(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	f := startFollower(t, path)
	f.check(os.WriteFile(path, noiseThenZeros(), 0o600))
	f.expect("open", 5000, 5000)

	f.check(os.Rename(path, path+".1"))
	f.check(os.WriteFile(path, append(make([]byte, 3000), noiseThenZeros()...), 0o600))
	f.expect("close", 3000, 10000)
	f.expect("open", 8000, 15000)

	f.check(os.WriteFile(path, append(make([]byte, 2000), noiseThenZeros()[:5000]...), 0o600))
	f.expect("close", 2000, 19000)

	// It has nothing more to print, so no write can tell it that the reader has gone.
	f.check(f.output.Close())
	if status := f.status(); status.ExitStatus() != 128+int(syscall.SIGPIPE) {
		t.Errorf("it ended with %v", f.cmd.ProcessState)
	}
}
