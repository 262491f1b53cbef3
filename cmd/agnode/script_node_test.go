package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

func init() {
	scriptCommands["serve"] = scriptServe
	scriptCommands["interrupt"] = scriptInterrupt
	scriptCommands["capture"] = scriptCapture
	scriptCommands["eventually"] = scriptEventually
	scriptCommands["flipbit"] = scriptFlipBit
}

// served holds the processes that scripts have left running, by work directory and name.
var served sync.Map

type servedProcess struct {
	*exec.Cmd
	stderr bytes.Buffer
}

// serve NAME ARGS… starts `agnode ARGS… --json`, which is run or devnet, and waits
// until it is up. It sets $NAME to its URL and $NAME_ADDR to its multiaddr; for a
// devnet, $NAME0, $NAME0_ADDR and so on, and $NAME_DIR. Its report becomes the last
// stdout. `serve -with PROGRAM NAME ARGS…` runs another build of agnode.
func scriptServe(ts *testscript.TestScript, _ bool, args []string) {
	program := "agnode"
	if args[0] == "-with" {
		program, args = args[1], args[2:]
	}
	name := args[0]
	p := &servedProcess{Cmd: exec.Command(program, append(args[1:], "--json")...)}
	p.Dir, p.Stderr = ts.MkAbs("."), &p.stderr
	p.Env = []string{"TMPDIR=" + ts.Getenv("TMPDIR"), "GORACE=" + ts.Getenv("GORACE"), "GOCOVERDIR=" + ts.Getenv("GOCOVERDIR")}
	stdout, err := p.StdoutPipe()
	ts.Check(err)
	ts.Check(p.Start())
	served.Store(p.Dir+name, p)
	ts.Defer(func() {
		_ = p.Process.Kill() // it may have been interrupted already
		_ = p.Wait()
	})
	var about struct {
		URL, Dir string
		Addrs    []string
		Nodes    []struct{ URL, Addr string }
	}
	if err := json.NewDecoder(io.TeeReader(stdout, ts.Stdout())).Decode(&about); err != nil {
		ts.Fatalf("it did not start: %v\n%s", p.Wait(), &p.stderr)
	}
	if about.URL != "" {
		ts.Setenv(name, about.URL)
		ts.Setenv(name+"_ADDR", about.Addrs[0])
	}
	ts.Setenv(name+"_DIR", about.Dir)
	for i, node := range about.Nodes {
		ts.Setenv(fmt.Sprint(name, i), node.URL)
		ts.Setenv(fmt.Sprint(name, i, "_ADDR"), node.Addr)
	}
}

// interrupt NAME presses Ctrl-C on a served process, requires exit code 0, and shows its stderr.
func scriptInterrupt(ts *testscript.TestScript, _ bool, args []string) {
	found, _ := served.LoadAndDelete(ts.MkAbs(".") + args[0])
	p := found.(*servedProcess)
	ts.Check(p.Process.Signal(os.Interrupt))
	err := p.Wait()
	fmt.Fprint(ts.Stderr(), p.stderr.String())
	ts.Check(err)
}

// capture VAR [PATTERN] sets a variable to the last stdout, or to the first group that matches in it.
func scriptCapture(ts *testscript.TestScript, _ bool, args []string) {
	text := strings.TrimSpace(ts.ReadFile("stdout"))
	if len(args) > 1 {
		match := regexp.MustCompile(args[1]).FindStringSubmatch(text)
		if match == nil {
			ts.Fatalf("stdout does not match %s", args[1])
		}
		text = match[1]
	}
	ts.Setenv(args[0], text)
}

// eventually PATTERN PROGRAM ARGS… runs a program until its stdout matches.
func scriptEventually(ts *testscript.TestScript, _ bool, args []string) {
	pattern, poll := regexp.MustCompile(args[0]), time.NewTicker(50*time.Millisecond)
	defer poll.Stop()
	for deadline := time.Now().Add(2 * time.Minute); ts.Exec(args[1], args[2:]...) != nil || !pattern.MatchString(ts.ReadFile("stdout")); <-poll.C {
		if time.Now().After(deadline) {
			ts.Fatalf("stdout never matched %s", pattern)
		}
	}
}

// flipbit FROM OFFSET TO copies a file with one bit changed. A negative offset counts from the end.
func scriptFlipBit(ts *testscript.TestScript, _ bool, args []string) {
	data := []byte(ts.ReadFile(args[0]))
	offset, err := strconv.Atoi(args[1])
	ts.Check(err)
	data[(offset+len(data))%len(data)] ^= 1
	ts.Check(os.WriteFile(ts.MkAbs(args[2]), data, 0o666))
}
