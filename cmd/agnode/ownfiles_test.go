package main

import (
	"archive/zip"
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
)

// Every command that reads one of agnode's formats is given a file of each other one.
func TestOwnFilesAreReadOrNamed(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"1.zip", "1-devnet-and-strips.zip"} {
		sample, err := zip.OpenReader("testdata/formats/" + name)
		if err != nil {
			t.Fatal(err)
		}
		defer sample.Close()
		if err := os.CopyFS(dir, sample); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(dir)
	kinds := map[string]string{
		"published.agn": "a code in the default format", "published.framed": "a framed code", "block.bin": "a block", "receipt.json": "a receipt",
		"genesis.json": "a genesis", "alice.key": "a key file", "chain.export": "an export", "strip.pbm": "a PBM picture",
	}
	for line, reads := range map[string][]string{
		"decode":                                  {"published.agn", "published.framed"},
		"decode --partial":                        {"published.agn", "published.framed"},
		"decode --concatenated":                   {"published.agn", "published.framed"},
		"decode --framed":                         {"published.framed"},
		"decode --framed --partial":               {"published.framed"},
		"encode strip.txt --append-to":            {"published.agn"},
		"verify":                                  {"published.agn"},
		"verify --framed":                         {"published.framed"},
		"verify --genesis genesis.json --block":   {"block.bin"},
		"verify --genesis genesis.json --receipt": {"receipt.json"},
		"verify --block block.bin --genesis":      {"genesis.json"},
		"lattice decode":                          {"strip.pbm"},
		"key show":                                {"alice.key"},
		"import --dir imported":                   {"chain.export"},
	} {
		for file, kind := range kinds {
			var stderr bytes.Buffer
			root := newRootCommand()
			root.SetArgs(append(strings.Fields(line), file))
			root.SetOut(new(bytes.Buffer))
			root.SetErr(&stderr)
			code := exit.Run(t.Context(), root)
			named := code == 1 && strings.HasPrefix(stderr.String(), "agnode: "+file+" is "+kind) && !strings.Contains(stderr.String(), "damaged")
			if readable := slices.Contains(reads, file); readable && code != 0 || !readable && !named {
				t.Errorf("%s %s exits %d: %s", line, file, code, &stderr)
			}
		}
	}
}
