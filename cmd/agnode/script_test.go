package main

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"agnode": main})
}

// scriptCommands are what scripts may use beyond testscript's own commands.
// Other test files add theirs in an init function.
var scriptCommands = map[string]func(ts *testscript.TestScript, negated bool, args []string){
	"exits":  scriptExits,
	"random": scriptRandom,
}

func TestScripts(t *testing.T) {
	params := scriptParams()
	params.Dir = "testdata/script"
	testscript.Run(t, params)
}

func scriptParams() testscript.Params {
	return testscript.Params{
		Cmds:                maps.Clone(scriptCommands),
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
	}
}

// exits CODE PROGRAM ARGS… runs a program and requires that exit code.
func scriptExits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	if exit, err := new(*exec.ExitError), ts.Exec(args[1], args[2:]...); errors.As(err, exit) {
		code = (*exit).ExitCode()
	} else {
		ts.Check(err)
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

// random FILE SIZE writes seeded random bytes.
func scriptRandom(ts *testscript.TestScript, _ bool, args []string) {
	size, err := strconv.Atoi(args[1])
	ts.Check(err)
	data := make([]byte, size)
	_, err = rand.NewChaCha8([32]byte{}).Read(data)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
}
