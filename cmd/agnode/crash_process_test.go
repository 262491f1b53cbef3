package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/chain/chaintest"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client"
	"github.com/agnode/agnode/store"
)

// crashPatience only turns a hang into a failure.
const crashPatience = 2 * time.Minute

// victim is a data directory whose node is stopped by force, with every block that it ever reported.
type victim struct {
	*testing.T
	dir     string
	network *chain.Network

	mu       sync.Mutex
	reported map[chain.Hash]bool
	highest  uint64 // of any tip that it reported
}

// newVictim makes a directory that holds the given runs of blocks.
func newVictim(t *testing.T, dir string, network *chain.Network, runs ...[]chain.Block) *victim {
	v := &victim{T: t, dir: dir, network: network, reported: map[chain.Hash]bool{}}
	s, err := store.Open(dir, store.Options{Network: network})
	v.must(err)
	c, err := chain.Open(network, s, nil)
	v.must(err)
	for _, blocks := range runs {
		v.must(chaintest.Feed(c, blocks...))
	}
	v.must(s.Close())
	return v
}

func (v *victim) must(err error) {
	v.Helper()
	if err != nil {
		v.Fatal(err)
	}
}

func (v *victim) note(block chain.Hash, tipHeight uint64) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.reported[block], v.highest = true, max(v.highest, tipHeight)
}

func (v *victim) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(v.Context(), "agnode", append(args, "--dir", v.dir, "--json")...)
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0 halt_on_error=1")
	return cmd
}

// audit requires that `agnode check` passes and that no reported block is gone.
// It returns the stored tip, which nothing has moved since the node stopped.
func (v *victim) audit() chain.Entry {
	v.Helper()
	if output, err := v.command("check").CombinedOutput(); err != nil {
		v.Fatalf("agnode check: %v\n%s", err, output)
	}
	s, err := store.Open(v.dir, store.Options{})
	v.must(err)
	defer func() { v.must(s.Close()) }()
	for block := range v.reported {
		_, err := s.Entry(block)
		v.must(err)
	}
	heads, err := s.Heads()
	v.must(err)
	tip, err := s.Entry(heads.Tip)
	v.must(err)
	return tip
}

// commits reads the store's count, which shows progress even while a reorg holds up the API.
func (v *victim) commits() uint64 {
	count, err := os.ReadFile(filepath.Join(v.dir, "COMMITS"))
	v.must(err)
	return binary.BigEndian.Uint64(count)
}

// openedAt changes when a node starts to open its database.
func (v *victim) openedAt() time.Time {
	info, err := os.Stat(filepath.Join(v.dir, "badger"))
	v.must(err)
	return info.ModTime()
}

// victimProcess is one `agnode run`.
type victimProcess struct {
	*victim
	cmd    *exec.Cmd
	stdout bytes.Buffer
	stderr strings.Builder // for use once it has exited
	ready  chan struct{}
	exited chan struct{}

	status api.Status // at its start
	client *client.Client
	polls  sync.WaitGroup
}

func (v *victim) launch(args ...string) *victimProcess {
	p := &victimProcess{victim: v, ready: make(chan struct{}), exited: make(chan struct{})}
	p.cmd = v.command(append([]string{"run", "--api", "127.0.0.1:0", "--log-format", "json"}, args...)...)
	stdout, err := p.cmd.StdoutPipe()
	v.must(err)
	stderr, err := p.cmd.StderrPipe()
	v.must(err)
	v.must(p.cmd.Start())
	var reading sync.WaitGroup
	reading.Go(func() {
		if json.NewDecoder(io.TeeReader(stdout, &p.stdout)).Decode(new(runReport)) == nil {
			close(p.ready)
		}
	})
	reading.Go(func() { p.readLog(stderr) })
	go func() {
		reading.Wait()
		_ = p.cmd.Wait() // the caller judges ProcessState
		close(p.exited)
	}()
	v.Cleanup(p.stop)
	return p
}

func (p *victimProcess) readLog(stderr io.Reader) {
	for lines := bufio.NewScanner(stderr); lines.Scan(); {
		var line struct {
			Msg    string
			ID     chain.Hash
			Height uint64
		}
		if json.Unmarshal(lines.Bytes(), &line) == nil && (line.Msg == "new tip" || line.Msg == "reorg") {
			p.note(line.ID, line.Height)
		} else {
			p.stderr.WriteString(lines.Text() + "\n")
		}
	}
}

// start runs a node, requires it to resume no lower than it ever reported, and keeps asking for its tip.
func (v *victim) start(args ...string) *victimProcess {
	v.Helper()
	floor := v.highest
	p := v.launch(args...)
	select {
	case <-p.ready:
	case <-p.exited:
		v.Fatalf("the node did not start: %v\n%s", p.cmd.ProcessState, &p.stderr)
	case <-time.After(crashPatience):
		v.Fatal("the node hangs at its start")
	}
	var started runReport
	v.must(json.Unmarshal(p.stdout.Bytes(), &started))
	if p.status = started.Status; p.status.Height < floor {
		v.Fatalf("it resumed at height %d, and had reported %d", p.status.Height, floor)
	}
	var err error
	p.client, err = client.New(started.URL, "")
	v.must(err)
	p.polls.Go(func() {
		for status, err := p.status, error(nil); err == nil; status, err = p.client.Status(v.Context()) {
			v.note(status.Tip, status.Height)
			select {
			case <-p.exited:
				return
			case <-time.After(2 * time.Millisecond):
			}
		}
	})
	return p
}

func (p *victimProcess) submit(block chain.Block) error {
	answer, err := p.client.SubmitBlock(p.Context(), block)
	if err == nil {
		p.note(answer.ID, answer.Height) // no side block is above the tip
	}
	return err
}

// publish sends Alice's next transaction, with data that is stored in the value log.
func (p *victimProcess) publish(data []byte) error {
	account, err := p.client.Account(p.Context(), chaintest.Alice.Address())
	if err != nil {
		return err
	}
	tx := chain.Transaction{To: chaintest.Bob.Address(), Amount: 1, Sequence: account.NextSequence, Data: data}
	return p.client.SubmitTransaction(p.Context(), tx.Sign(chaintest.Alice, p.network.ID()))
}

func (p *victimProcess) hasExited() bool { return isClosed(p.exited) }

func isClosed(event <-chan struct{}) bool {
	select {
	case <-event:
		return true
	default:
		return false
	}
}

// await polls finely enough to act between two commits.
func (p *victimProcess) await(what string, holds func() bool) {
	p.Helper()
	for deadline := time.Now().Add(crashPatience); !holds(); time.Sleep(200 * time.Microsecond) {
		if p.hasExited() && !holds() || time.Now().After(deadline) {
			p.stop()
			p.Fatalf("gave up waiting until %s: %v\n%s", what, p.cmd.ProcessState, &p.stderr)
		}
	}
}

// kill is kill -9, of a node that must have been running.
func (p *victimProcess) kill() {
	p.Helper()
	early := p.hasExited()
	if p.stop(); early {
		p.Fatalf("the node stopped by itself: %v\n%s", p.cmd.ProcessState, &p.stderr)
	}
}

func (p *victimProcess) stop() {
	_ = p.cmd.Process.Kill() // fails only if it has exited
	<-p.exited
	p.polls.Wait()
	if p.client != nil {
		p.client.Close()
	}
}

// runReport is what `agnode run --json` prints once the node is up.
type runReport struct {
	URL string
	api.Status
}
