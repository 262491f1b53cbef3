package main

import (
	"os"
	"strconv"

	"github.com/rogpeppe/go-internal/testscript"
)

func init() {
	// ramp FILE SIZE writes bytes that count up.
	scriptCommands["ramp"] = func(ts *testscript.TestScript, _ bool, args []string) {
		data := make([]byte, scriptNumber(ts, args[1]))
		for i := range data {
			data[i] = byte(i)
		}
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
	}
	// plant FILE OFFSET SOURCE overwrites part of FILE with SOURCE.
	scriptCommands["plant"] = func(ts *testscript.TestScript, _ bool, args []string) {
		data := []byte(ts.ReadFile(args[0]))
		copy(data[scriptNumber(ts, args[1]):], ts.ReadFile(args[2]))
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
	}
}

func scriptNumber(ts *testscript.TestScript, text string) int {
	n, err := strconv.Atoi(text)
	ts.Check(err)
	return n
}
