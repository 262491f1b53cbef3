package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
)

// The tests in this file hold a build to what earlier releases promised: their
// commands, flags, JSON keys and routes, and their peer protocols. .ci/run checks
// the Go API, and testdata/script/formats.txtar checks the stored formats.

var recordSurface = flag.String("record-surface", "", "write this build's commands, flags, JSON keys and routes to `FILE`, for a release")

// A surface is everything that a script can depend on, one fact to a line.
type surface map[string]bool

func (s surface) add(words ...string) { s[strings.Join(words, " ")] = true }

func TestNothingReleasedIsGone(t *testing.T) {
	t.Parallel()
	today := surface{}
	today.addCommands(newRootCommand())
	// The script's subtest is parallel, so it has finished only when this group has.
	if !t.Run("collect", func(t *testing.T) { today.addAnswers(t) }) {
		return
	}
	if *recordSurface != "" {
		lines := strings.Join(slices.Sorted(maps.Keys(today)), "\n") + "\n"
		if err := os.WriteFile(*recordSurface, []byte(lines), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for _, commit := range releases(t) {
		promised, err := os.ReadFile(filepath.Join("testdata", "released", commit+".surface"))
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(promised)) {
			if fact := strings.TrimSpace(line); !today[fact] {
				t.Errorf("release %s has this, and it is gone: %s", commit, fact)
			}
		}
	}
}

// releases returns the released commits.
func releases(t *testing.T) (commits []string) {
	files, err := filepath.Glob("testdata/released/*.surface")
	if err != nil || len(files) == 0 {
		t.Fatalf("found %d releases: %v", len(files), err)
	}
	for _, file := range files {
		commits = append(commits, strings.TrimSuffix(filepath.Base(file), ".surface"))
	}
	return commits
}

func (s surface) addCommands(root *cobra.Command) {
	for _, name := range environmentFlags {
		s.add("variable for --" + name)
	}
	exit.EachCommand(root, func(cmd *cobra.Command) {
		s.add("command", cmd.CommandPath())
		addFlag := func(f *pflag.Flag) {
			value := "VALUE"
			if f.NoOptDefVal != "" {
				value = "alone"
			}
			s.add("flag", cmd.CommandPath(), "--"+f.Name, value)
			if f.Shorthand != "" {
				s.add("flag", cmd.CommandPath(), "-"+f.Shorthand, value)
			}
		}
		cmd.LocalFlags().VisitAll(addFlag)
		cmd.InheritedFlags().VisitAll(addFlag)
	})
}

// addAnswers runs every reporting command and a real node, and adds what they answer.
func (s surface) addAnswers(t *testing.T) {
	params := scriptParams()
	params.Files = []string{"testdata/released/surface.txtar"}
	// keys NAME adds the keys of the JSON in the last stdout.
	params.Cmds["keys"] = func(ts *testscript.TestScript, _ bool, args []string) {
		s.addJSON(ts, "json "+strings.Join(args, " "), "", json.RawMessage(ts.ReadFile("stdout")))
	}
	// routes URL adds a node's routes and metrics.
	params.Cmds["routes"] = func(ts *testscript.TestScript, _ bool, args []string) {
		description, err := openapi3.NewLoader().LoadFromData(httpGet(ts, args[0]+"/v1/openapi.yaml"))
		ts.Check(err)
		s.addRoutes(description)
		for _, match := range regexp.MustCompile(`(?m)^# TYPE (agnode_.*)`).FindAllSubmatch(httpGet(ts, args[0]+"/metrics"), -1) {
			s.add("metric", string(match[1]))
		}
	}
	testscript.Run(t, params)
}

func httpGet(ts *testscript.TestScript, url string) []byte {
	response, err := http.Get(url)
	ts.Check(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	ts.Check(err)
	return body
}

// addJSON adds the path and the type of every value in text.
func (s surface) addJSON(ts *testscript.TestScript, name, path string, text json.RawMessage) {
	switch text[0] {
	case '{':
		var fields map[string]json.RawMessage
		ts.Check(json.Unmarshal(text, &fields))
		delete(fields, "forks") // A devnet has these only by chance. The routes' schemas cover them.
		for key, value := range fields {
			s.addJSON(ts, name, path+"."+key, value)
		}
	case '[':
		var items []json.RawMessage
		ts.Check(json.Unmarshal(text, &items))
		s.add(name, path, "list")
		for _, item := range items {
			s.addJSON(ts, name, path+"[]", item)
		}
	case '"':
		s.add(name, path, "string")
	case 't', 'f':
		s.add(name, path, "boolean")
	case 'n':
		s.add(name, path, "null")
	default:
		s.add(name, path, "number")
	}
}

// addRoutes can trust the description, because the tests of packages node and
// server hold it to the routes that are served and to their real answers.
func (s surface) addRoutes(description *openapi3.T) {
	for path, item := range description.Paths.Map() {
		for method, operation := range item.Operations() {
			route := "route " + method + " " + path
			s.add(route)
			for _, parameter := range slices.Concat(item.Parameters, operation.Parameters) {
				s.add(route, parameter.Value.In, parameter.Value.Name)
			}
			if operation.RequestBody != nil {
				s.addContent(route+" takes", operation.RequestBody.Value.Content)
			}
			s.addContent(route+" answers", operation.Responses.Status(http.StatusOK).Value.Content)
		}
	}
	for _, name := range []string{"Error", "Reorg"} { // errors and events belong to no one answer
		s.addSchema("schema "+name, "", description.Components.Schemas[name])
	}
}

func (s surface) addContent(name string, content openapi3.Content) {
	for mediaType, body := range content {
		s.add(name, mediaType)
		s.addSchema(name, "", body.Schema)
	}
}

func (s surface) addSchema(name, path string, ref *openapi3.SchemaRef) {
	if ref == nil {
		return
	}
	schema := ref.Value
	for key, field := range schema.Properties {
		s.add(name, path+"."+key)
		s.addSchema(name, path+"."+key, field)
	}
	for _, part := range slices.Concat(schema.AllOf, schema.OneOf, schema.AnyOf) {
		s.addSchema(name, path, part)
	}
	for _, value := range schema.Enum {
		s.add(name, path, fmt.Sprint("may be ", value))
	}
	s.addSchema(name, path+"[]", schema.Items)
}

// TestSharesANetworkWithEachRelease is opt-in, because it needs the git history
// and builds each release. docs/testing.md says how to run it.
func TestSharesANetworkWithEachRelease(t *testing.T) {
	if os.Getenv("AGNODE_RELEASES") == "" {
		t.Skip("set AGNODE_RELEASES=1 to build each release and run it beside this build")
	}
	for _, commit := range releases(t) {
		t.Run(commit, func(t *testing.T) {
			params, binary := scriptParams(), buildRelease(t, commit)
			t.Run("bridge", func(t *testing.T) { testReleaseBridges(t, binary) })
			params.Files = []string{"testdata/released/network.txtar"}
			setup := params.Setup
			params.Setup = func(env *testscript.Env) error {
				env.Setenv("RELEASED", binary)
				return setup(env)
			}
			testscript.Run(t, params)
		})
	}
}

func buildRelease(t *testing.T, commit string) (binary string) {
	dir := t.TempDir()
	source, binary := filepath.Join(dir, "source.tar"), filepath.Join(dir, "released.exe")
	for _, args := range [][]string{
		{"git", "-C", "../..", "archive", "-o", source, commit},
		{"tar", "-x", "-f", source, "-C", dir},
		{"go", "build", "-C", dir, "-buildvcs=false", "-o", binary, "./cmd/agnode"},
	} {
		if output, err := exec.CommandContext(t.Context(), args[0], args[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%q: %v\n%s\nA shallow clone needs `git fetch --unshallow` first.", args, err, output)
		}
	}
	return binary
}
