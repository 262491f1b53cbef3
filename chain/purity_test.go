package chain

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// mayImportInRules lists packages that give access to no store, clock or lock.
var mayImportInRules = regexp.MustCompile(`^(bytes|cmp|fmt|maps|slices|strconv|strings|(crypto|encoding|math|unicode)(/.*)?` +
	`|github.com/cockroachdb/errors|github.com/hdevalence/ed25519consensus|filippo.io/edwards25519` +
	`|.*/agnode/(pow|codec|codec/parallel|chain/internal/jsontext))$`)

// ruleFiles returns the files that doc.go lists as the rules.
func ruleFiles(t *testing.T) []string {
	doc, err := os.ReadFile("doc.go")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(doc), "# The rules")
	section, _, _ = strings.Cut(section, "# The chain")
	names := regexp.MustCompile(`\w+\.go`).FindAllString(section, -1)
	if !slices.Contains(names, "rules.go") || !slices.Contains(names, "ledger.go") {
		t.Fatalf("doc.go lists the rules as %v", names)
	}
	return names
}

func TestTheRulesUseNoStoreClockOrLock(t *testing.T) {
	rules, positions := ruleFiles(t), token.NewFileSet()
	paths, _ := filepath.Glob("*.go")
	var files []*ast.File
	for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
		file, err := parser.ParseFile(positions, path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, file)
		for _, spec := range file.Imports {
			if imported, _ := strconv.Unquote(spec.Path.Value); slices.Contains(rules, path) && !mayImportInRules.MatchString(imported) {
				t.Errorf("%s is a rule file, and imports %s", path, imported)
			}
		}
	}
	// Only this package's own names matter, so the errors of checking it without its imports are ignored.
	info := types.Info{Uses: map[*ast.Ident]types.Object{}}
	own, _ := (&types.Config{Error: func(error) {}}).Check("chain", positions, files, &info)
	resolved := 0
	for use, object := range info.Uses {
		user, home := positions.Position(use.Pos()), positions.Position(object.Pos())
		if object.Pkg() == own && slices.Contains(rules, user.Filename) {
			if resolved++; !slices.Contains(rules, home.Filename) {
				t.Errorf("%v uses %s from %s, which is not a rule file", user, use.Name, home.Filename)
			}
		}
	}
	if resolved < 1000 {
		t.Errorf("only %d names were resolved", resolved)
	}
}
