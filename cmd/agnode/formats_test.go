package main

import (
	"archive/zip"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func init() {
	// sample NAME unpacks the files that a release stored.
	scriptCommands["sample"] = func(ts *testscript.TestScript, _ bool, args []string) {
		sample, err := zip.OpenReader(filepath.Join("testdata", "formats", args[0]))
		ts.Check(err)
		defer sample.Close()
		ts.Check(os.CopyFS(ts.MkAbs("."), sample))
	}
}

// A sample that a later build wrote again would open, and prove nothing.
func TestReleasedSamplesAreUnchanged(t *testing.T) {
	for name, want := range map[string]string{
		"1.zip":                   "fdfada93bb8205609c8388fac1f5e81cc3ff5909ae181b5a7536fb9a4215e0ce",
		"1-devnet-and-strips.zip": "1ac56596d2756f361318b426bc02d551494f3622999b6a1372f7b906663b774c",
		"snapshots-1.zip":         "f125115a04343670dd3d56d70e84dc3036080908f39dd69c6423858727f0aa3a",
		"mempool-1.zip":           "96b96a58335f5036a0e1cb48a036320c2e7c4cf707ea4406f43aa9cab9de6cf6",
	} {
		sample, err := os.ReadFile(filepath.Join("testdata", "formats", name))
		if got := fmt.Sprintf("%x", sha256.Sum256(sample)); err != nil || got != want {
			t.Errorf("%s has changed (%v); restore it from git, and add a new sample beside it", name, err)
		}
	}
}
