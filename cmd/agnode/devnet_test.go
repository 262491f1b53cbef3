package main

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
)

// agnodeCommand returns the command `agnode ARGS…`, which TestMain has put on the PATH.
func agnodeCommand(tb testing.TB, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(tb.Context(), "agnode", args...)
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "AGNODE_") {
			cmd.Env = append(cmd.Env, variable)
		}
	}
	cmd.Env = append(cmd.Env, "GORACE=atexit_sleep_ms=0")
	return cmd
}

func runAgnode(tb testing.TB, args ...string) string {
	tb.Helper()
	output, err := agnodeCommand(tb, args...).CombinedOutput()
	if err != nil {
		tb.Fatalf("agnode %s: %v\n%s", strings.Join(args, " "), err, output)
	}
	return string(output)
}

// devnetProcess is a running `agnode devnet`.
type devnetProcess struct {
	cmd   *exec.Cmd
	Nodes []api.DevnetNode
}

// launchDevnet returns as soon as a devnet of three nodes has printed its line of JSON.
func launchDevnet(tb testing.TB, dir string, args ...string) devnetProcess {
	tb.Helper()
	p := devnetProcess{cmd: agnodeCommand(tb, append([]string{"devnet", "--json", "--api-port", "0", "--dir", dir}, args...)...)}
	var stderr strings.Builder
	p.cmd.Stderr = &stderr
	stdout, err := p.cmd.StdoutPipe()
	if err == nil {
		err = p.cmd.Start()
	}
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(p.kill)
	if line, _ := bufio.NewReader(stdout).ReadBytes('\n'); json.Unmarshal(line, &p) != nil {
		p.kill()
		tb.Fatalf("the devnet did not start: %s%s", line, &stderr)
	}
	return p
}

func (p devnetProcess) kill() {
	_ = p.cmd.Process.Kill() // it may be dead already
	_ = p.cmd.Wait()
}

func TestTheDevnetExamples(t *testing.T) {
	for file, runner := range map[string][]string{"payment.sh": {"sh"}, "reorg.test.mjs": {"node", "--test"}} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			if _, err := exec.LookPath(runner[0]); err != nil && (os.Getenv("CI") != "true" || runtime.GOOS == "windows") {
				t.Skipf("%s is not installed", runner[0])
			}
			args := append([]string{"devnet", "exec", "--mining", "manual", "--"}, runner...)
			if output := runAgnode(t, append(args, filepath.Join("..", "..", "docs", "examples", file))...); !strings.Contains(output, "PASS") && !strings.Contains(output, "pass 1") {
				t.Errorf("it reports no success:\n%s", output)
			}
		})
	}
}

// Each round kills the devnet as soon as one of its nodes has gone back, which is before the revert is over.
func TestAKillInMidRevertLeavesOneStateOrTheOther(t *testing.T) {
	t.Parallel()
	ctx, dir := t.Context(), t.TempDir()
	connect := func(p devnetProcess, node int) *client.Client {
		c, err := client.New(p.Nodes[node].URL, "")
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(c.Close)
		return c
	}
	p := launchDevnet(t, dir, "--mining", "manual")
	runAgnode(t, "devnet", "mine", "2", "--node", p.Nodes[0].URL)
	runAgnode(t, "send", "dev", "1", "--confirmations", "0", "--node", p.Nodes[0].URL)
	saved, err := connect(p, 0).Snapshot(ctx, "base")
	if err != nil || saved.Tip == (chain.Hash{}) {
		t.Fatal(err)
	}
	for watched := range 2 {
		runAgnode(t, "devnet", "mine", "50", "--node", p.Nodes[0].URL)
		events, err := connect(p, watched).Subscribe(ctx)
		if err != nil {
			t.Fatal(err)
		}
		go connect(p, 0).Revert(ctx, "base") //nolint:errcheck // the kill usually cuts it short
		if event, err := events.Next(); err != nil || event.Reorg == nil {
			t.Fatalf("the revert showed as %+v: %v", event, err)
		}
		p.kill()
		events.Close()
		p = launchDevnet(t, dir, "--mining", "manual")
		for node := range p.Nodes {
			if status, err := connect(p, node).Status(ctx); err != nil || status.Tip != saved.Tip || status.Mempool != 1 {
				t.Fatalf("node %d is at height %d, with %d pending: %v", node, status.Height, status.Mempool, err)
			}
		}
	}
	p.kill()
	for _, node := range []string{"node0", "node1", "node2"} {
		runAgnode(t, "check", "--dir", filepath.Join(dir, node))
	}
}

// BenchmarkDevnet times whole commands, each a new process, against three nodes.
func BenchmarkDevnet(b *testing.B) {
	// timed runs a command again and again, each time after another that is not timed.
	timed := func(mode string, prepare, command []string) func(*testing.B) {
		return func(b *testing.B) {
			node := "--node=" + launchDevnet(b, b.TempDir(), "--mining", mode).Nodes[0].URL
			runAgnode(b, "devnet", "snapshot", "empty", node)
			for b.Loop() {
				if b.StopTimer(); prepare != nil {
					runAgnode(b, append(prepare, node)...)
				}
				b.StartTimer()
				runAgnode(b, append(command, node)...)
			}
		}
	}
	mine, revert := []string{"devnet", "mine", "500"}, []string{"devnet", "revert", "empty"}
	b.Run("Mine500", timed("manual", revert, mine))
	b.Run("Revert500", timed("manual", mine, revert))
	b.Run("InstantPayment", timed("instant", nil, []string{"send", chaintest.Bob.Address().String(), "1"}))
	b.Run("Ready", func(b *testing.B) {
		for b.Loop() {
			p := launchDevnet(b, b.TempDir())
			b.StopTimer()
			p.kill()
			b.StartTimer()
		}
	})
}
