package agnode

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// mayImport gives, for each top-level folder, the others that its code may use. "." is this package.
var mayImport = map[string][]string{
	".":        {},
	"internal": {},
	"codec":    {"internal"},
	"pow":      {"codec", "internal"},
	"chain":    {"pow", "codec"},
	"store":    {"chain"},
	"p2p":      {"chain"},
	"node":     {".", "codec", "pow", "chain", "store", "p2p"},
	"cmd":      {".", "codec", "pow", "chain", "store", "p2p", "node"},
}

// A ban keeps the packages that match from importing what matches imports.
type ban struct{ packages, imports, reason string }

var bans = []ban{
	{consensus, `os|net|net/http`, "consensus touches no file or socket"},
	{consensus, `codec/(ans|entropy|lattice|oscr|parametric|scan|transform|super.*|like.*|alarm.*)`, "consensus uses only the agnentropic code"},
	{`codec/internal/.*`, `codec`, "the internals lie below the public API"},
	{`chain/internal/mempool`, `chain|pow|codec(/.*)?`, "the mempool knows only IDs, senders, sequence numbers, fees and sizes"},
	{`cmd/agnode/internal/.*`, `cmd/agnode/internal/\w+cmd`, "only package main knows the groups of commands"},
	{`cmd/agnode/internal/(bench|compare|masklist|plot|show)`, `github.com/spf13/.*|cmd/agnode/internal/(cli|exit|terminal)`, "these are libraries, and know nothing of flags"},
}

const consensus = `internal/\w+|codec|codec/(logplex|parallel|internal/\w+)|pow|pow/internal/\w+|chain|chain/internal/\w+`

func matches(pattern, path string) bool {
	return regexp.MustCompile("^(" + pattern + ")$").MatchString(path)
}

func TestImportsFollowTheLayers(t *testing.T) {
	checked := 0
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		dir := filepath.ToSlash(filepath.Dir(path))
		layer, _, _ := strings.Cut(dir, "/")
		allowed, known := mayImport[layer]
		if !known {
			t.Errorf("%s is in no layer", path)
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			rest, ours := strings.CutPrefix(imported, modulePath)
			if ours {
				imported = filepath.ToSlash(filepath.Join(".", rest))
			}
			target, _, _ := strings.Cut(imported, "/")
			if ours && target != layer && !slices.Contains(allowed, target) {
				t.Errorf("%s must not import %s: it is in a higher layer", path, imported)
			}
			for _, b := range bans {
				if matches(b.packages, dir) && matches(b.imports, imported) {
					t.Errorf("%s must not import %s: %s", path, imported, b.reason)
				}
			}
		}
		checked++
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("checked %d files: %v", checked, err)
	}
}
