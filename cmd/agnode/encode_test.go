package main

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
)

func init() {
	// unhex FILE HEX writes those bytes.
	scriptCommands["unhex"] = func(ts *testscript.TestScript, _ bool, args []string) {
		data, err := hex.DecodeString(args[1])
		ts.Check(err)
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
	}
	// prefix FILE SOURCE SIZE writes the first bytes of a file.
	scriptCommands["prefix"] = func(ts *testscript.TestScript, _ bool, args []string) {
		size, err := strconv.Atoi(args[2])
		ts.Check(err)
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(ts.ReadFile(args[1])[:size]), 0o666))
	}
	// concat FILE SOURCE… writes files end to end.
	scriptCommands["concat"] = func(ts *testscript.TestScript, _ bool, args []string) {
		var data []byte
		for _, source := range args[1:] {
			data = append(data, ts.ReadFile(source)...)
		}
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), data, 0o666))
	}
}

func TestFileCommandsMatchVectors(t *testing.T) {
	text, err := os.ReadFile("../../codec/testdata/files.json")
	if err != nil {
		t.Fatal(err)
	}
	var vectors []struct {
		Name, Input, File string
		Width             int
		AutoSpan          bool `json:"auto_span"`
	}
	if err := json.Unmarshal(text, &vectors); err != nil || len(vectors) == 0 {
		t.Fatalf("%d vectors: %v", len(vectors), err)
	}
	for _, v := range vectors {
		pipe := func(verb, input string) string {
			data, err := hex.DecodeString(input)
			if err != nil {
				t.Fatal(err)
			}
			var out bytes.Buffer
			root := newRootCommand()
			root.SetArgs([]string{verb, "-", fmt.Sprint("--width=", v.Width), fmt.Sprint("--auto-span=", v.AutoSpan)})
			root.SetIn(bytes.NewReader(data))
			root.SetOut(&out)
			if code := exit.Run(t.Context(), root); code != 0 {
				t.Errorf("%s: %s exited with %d", v.Name, verb, code)
			}
			return hex.EncodeToString(out.Bytes())
		}
		if got := pipe("encode", v.Input); got != v.File {
			t.Errorf("%s: encoded as %s, want %s", v.Name, got, v.File)
		}
		if got := pipe("decode", v.File); got != v.Input {
			t.Errorf("%s: decoded as %s, want %s", v.Name, got, v.Input)
		}
		pipe("verify", v.File)
	}
}
