//go:build unix

package main

import (
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"testing"

	"github.com/agnode/agnode/chain/chaintest"
)

// A shell stops its loop only if the command died of the signal.
func TestInterruptedCommandCleansUpAndDiesOfTheSignal(t *testing.T) {
	t.Parallel()
	for _, sent := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP} {
		dir := t.TempDir()
		files := func() int {
			entries, _ := os.ReadDir(dir)
			return len(entries)
		}
		cmd := exec.CommandContext(t.Context(), "agnode", "encode", "--framed", "-", "-o", "out.agf")
		cmd.Dir = dir
		if _, err := cmd.StdinPipe(); err != nil { // It stays open, so the command never finishes.
			t.Fatal(err)
		}
		if err := startWithDefaultSignals(cmd); err != nil {
			t.Fatal(err)
		}
		chaintest.Eventually(t, "the output is being written", func() bool { return files() == 1 })
		if err := cmd.Process.Signal(sent); err != nil {
			t.Fatal(err)
		}
		_ = cmd.Wait() // The status is judged below.
		if status := cmd.ProcessState.Sys().(syscall.WaitStatus); status.Signal() != sent || files() != 0 {
			t.Errorf("after %v: %v, and %d files are left", sent, cmd.ProcessState, files())
		}
	}
}

// startWithDefaultSignals matters when the tests run in the background or under
// nohup: a child inherits the signals that its parent ignores, but not those it handles.
func startWithDefaultSignals(cmd *exec.Cmd) error {
	for _, s := range []os.Signal{syscall.SIGINT, syscall.SIGHUP} {
		if signal.Ignored(s) {
			signal.Notify(make(chan os.Signal, 1), s)
		}
	}
	return cmd.Start()
}
