//go:build unix

package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node"
	"github.com/agnode/agnode/node/miner"
)

func mustSucceed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// brokenOutputs each return a file that a process cannot usefully write to.
var brokenOutputs = map[string]func(t *testing.T) *os.File{
	"full pipe": func(t *testing.T) *os.File {
		reader, writer, err := os.Pipe()
		mustSucceed(t, err)
		t.Cleanup(func() { reader.Close() })
		fd := int(writer.Fd())
		mustSucceed(t, syscall.SetNonblock(fd, true))
		for _, size := range []int{4096, 1} {
			for err = nil; err == nil; {
				_, err = syscall.Write(fd, make([]byte, size))
			}
		}
		mustSucceed(t, syscall.SetNonblock(fd, false))
		return writer
	},
	"closed pipe": func(t *testing.T) *os.File {
		reader, writer, err := os.Pipe()
		mustSucceed(t, err)
		reader.Close()
		return writer
	},
	"full disk": func(t *testing.T) *os.File {
		full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
		if err != nil {
			t.Skip(err)
		}
		return full
	},
}

func startNode(t *testing.T, dir string) *node.Node {
	n, err := node.Start(node.Config{Dir: dir, Network: chaintest.Network(t)})
	mustSucceed(t, err)
	t.Cleanup(func() { mustSucceed(t, n.Close()) })
	return n
}

func TestLongRunningCommandsOutliveTheirOutput(t *testing.T) {
	t.Parallel()
	for name, open := range brokenOutputs {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			output, dir := open(t), t.TempDir()
			defer output.Close()
			command := func(args ...string) *exec.Cmd {
				cmd := exec.CommandContext(t.Context(), "agnode", args...)
				cmd.Dir, cmd.Stdout, cmd.Stderr = dir, output, output
				return cmd
			}
			mustSucceed(t, command("devnet", "--nodes", "1", "--api-port", "0", "--block-time", "10ms", "--blocks", "3").Run())

			witness := startNode(t, t.TempDir())
			mustSucceed(t, command("mine", "--node", witness.URL(), "--blocks", "3").Run())
			if err := command("mine", "--node", witness.URL(), "--blocks", "1", "--json").Run(); err == nil || witness.Status().Height != 4 {
				t.Errorf("at height %d, a lost JSON report ends in %v", witness.Status().Height, err)
			}

			mustSucceed(t, os.WriteFile(filepath.Join(dir, "net.json"), witness.Chain().Network().Genesis().File(), 0o600))
			run := command("run", "--dir", "data", "--genesis", "net.json", "--api", "127.0.0.1:0", "--mine", "--threads", "1", "--peer", witness.Status().Addrs[0])
			mustSucceed(t, run.Start())
			chaintest.Eventually(t, "the node mines", func() bool { return witness.Status().Height > 10 })
			mustSucceed(t, run.Process.Signal(syscall.SIGTERM))
			mustSucceed(t, run.Wait())
		})
	}
}

func TestLostLinesAreCountedOnTheStreamThatWorks(t *testing.T) {
	t.Parallel()
	cmd := exec.CommandContext(t.Context(), "agnode", "mine", "--node", startNode(t, t.TempDir()).URL(), "--blocks", "1")
	var stderr strings.Builder
	cmd.Stdout, cmd.Stderr = brokenOutputs["closed pipe"](t), &stderr
	if err := cmd.Run(); err != nil || !strings.Contains(stderr.String(), `"dropped lines of standard output" lines=1 `) {
		t.Errorf("%v\n%s", err, &stderr)
	}
}

func TestAnExportRemovesItsCopyHoweverItsReaderBehaves(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	n := startNode(t, dir)
	mustSucceed(t, n.Mine(t.Context(), miner.Config{Blocks: 1}))
	mustSucceed(t, n.Close())
	mustSucceed(t, os.WriteFile(filepath.Join(dir, "badger", "00009.mem"), nil, 0o600)) // as a crash may leave it
	for name, want := range map[string]string{"closed pipe": "exit status 141", "full pipe": "signal: terminated"} {
		temporary := t.TempDir()
		cmd := exec.CommandContext(t.Context(), "agnode", "export", "--dir", dir)
		cmd.Stdout, cmd.Env = brokenOutputs[name](t), append(os.Environ(), "TMPDIR="+temporary)
		mustSucceed(t, cmd.Start())
		if name == "full pipe" {
			chaintest.Eventually(t, "the copy is open", func() bool {
				locks, _ := filepath.Glob(filepath.Join(temporary, "*", "LOCK"))
				return len(locks) > 0
			})
			mustSucceed(t, cmd.Process.Signal(syscall.SIGTERM))
		}
		err := cmd.Wait()
		if left, _ := os.ReadDir(temporary); fmt.Sprint(err) != want || len(left) != 0 {
			t.Errorf("%s: %v, leaving %v", name, err, left)
		}
	}
}

func TestTheProcessListShowsNoSecret(t *testing.T) {
	t.Parallel()
	if runtime.GOOS != "linux" {
		t.Skip("it reads /proc")
	}
	n, err := node.Start(node.Config{Dir: t.TempDir(), Token: "sesame"})
	mustSucceed(t, err)
	defer n.Close()
	cmd := exec.CommandContext(t.Context(), "agnode", "mine", "--threads", "1", "--token=sesame", "--token", "sesame",
		"--node", strings.Replace(n.URL(), "//", "//ci:sesame@", 1))
	stderr, err := cmd.StderrPipe()
	mustSucceed(t, err)
	mustSucceed(t, cmd.Start())
	said := make([]byte, len("Mining")) // which shows that the token still works
	_, err = io.ReadFull(stderr, said)
	mustSucceed(t, err)
	title, err := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", cmd.Process.Pid))
	if err != nil || string(said) != "Mining" || bytes.Contains(title, []byte("sesame")) || !bytes.Contains(title, []byte("--token")) {
		t.Errorf("it said %q, and its title is %q: %v", said, title, err)
	}
	mustSucceed(t, cmd.Process.Signal(syscall.SIGTERM))
	mustSucceed(t, cmd.Wait())
}
