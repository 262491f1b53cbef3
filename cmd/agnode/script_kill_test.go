package main

import "github.com/rogpeppe/go-internal/testscript"

func init() {
	// kill9 NAME ends a served process without letting it clean up.
	scriptCommands["kill9"] = func(ts *testscript.TestScript, _ bool, args []string) {
		found, _ := served.LoadAndDelete(ts.MkAbs(".") + args[0])
		p := found.(*servedProcess)
		ts.Check(p.Process.Kill())
		_ = p.Wait() // it reports the signal
	}
}
