// Package exit runs the command line, and turns its outcome into a message and an exit code.
package exit

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/secret"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
)

const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

// usageError is a mistake in the command line itself.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usage marks err as a mistake in the command line.
func Usage(err error) error { return usageError{err} }

// Usagef returns an error that exits with the code for wrong usage.
func Usagef(format string, args ...any) error {
	return usageError{errors.Newf(format, args...)}
}

// Code is an error that ends the process with that exit code, and prints nothing.
type Code int

func (c Code) Error() string { return fmt.Sprint("exit code ", int(c)) }

var clashingFlags = regexp.MustCompile(`^if any flags in the group .*; \[(\S+) (\S+).*\] were all set$`)

// reword replaces the flag parser's least helpful message with a plain one.
func reword(err error) error {
	if names := clashingFlags.FindStringSubmatch(err.Error()); names != nil {
		return errors.Newf("--%s does not go with --%s", names[1], names[2])
	}
	return err
}

// requireKnownTopics makes `help nope` and `completion nope` wrong usage, which cobra lets pass.
func requireKnownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, topic []string) error {
				_, _, err := root.Find(topic)
				return err
			}
		case "completion":
			cmd.RunE = func(*cobra.Command, []string) error { return Usagef("name a shell: bash, zsh, fish or powershell") }
		}
	}
}

// Explain prints err with its hints, and no stack, and returns the exit code.
func Explain(cmd *cobra.Command, err error) int {
	if err == nil {
		return exitDone
	}
	if code := new(Code); errors.As(err, code) {
		return int(*code)
	}
	stderr := cmd.ErrOrStderr()
	hints, code := errors.GetAllHints(err), exitFailed
	message := []string{secret.Scrub(err.Error())}
	if errors.As(err, new(usageError)) {
		message = strings.Split(strings.TrimSpace(message[0]), "\n") // cobra's suggestions take several lines
		hints, code = append(hints, fmt.Sprintf("Usage: %s. `%s --help` has the flags and examples.", strings.TrimSuffix(cmd.UseLine(), " [flags]"), cmd.CommandPath())), exitUsage
	}
	if errors.Is(err, ErrInterrupted) && terminal.Is(stderr) {
		fmt.Fprint(stderr, "\r\x1b[K") // wipes a progress bar
	}
	fmt.Fprintln(stderr, terminal.Paint(stderr, terminal.Red, "agnode:"), show.Text(message[0]))
	for _, line := range message[1:] {
		fmt.Fprintln(stderr, show.Text(strings.ReplaceAll(line, "\t", "  ")))
	}
	for _, hint := range hints {
		fmt.Fprintln(stderr, terminal.Paint(stderr, terminal.Yellow, "hint:"), show.Text(secret.Scrub(hint)))
	}
	return code
}
