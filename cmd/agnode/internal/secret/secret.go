// Package secret keeps the passwords and tokens of a command line out of
// messages and out of the list of processes.
//
// Code that expects a URL or a token does not print it. This package covers the
// arguments that end up somewhere else, such as a URL given without its --node,
// which the flag parser repeats in its complaint.
package secret

import (
	"os"
	"regexp"
	"strconv"
	"strings"
	"unsafe"
)

const mask = "***"

// In each pattern the group is the secret.
var patterns = []*regexp.Regexp{
	regexp.MustCompile(`(?s)^--?token=(.+)`),
	regexp.MustCompile(`(?s)://(.+)@`),                            // the user and the password of a URL
	regexp.MustCompile(`(?s)^(?:-[\w-]+=)?([^/\\=:]*:[^/\\].*)@`), // the same, without a scheme
	regexp.MustCompile(`(?s)://[^?]*\?(.+)`),                      // a query, where some services take a key
}

// spans returns where each secret in an argument starts and ends.
func spans(argument string) (found [][2]int) {
	for _, pattern := range patterns {
		if match := pattern.FindStringSubmatchIndex(argument); match != nil {
			found = append(found, [2]int{match[2], match[3]})
		}
	}
	return found
}

// HideArguments overwrites the secrets in the memory that `ps` reads the command
// line from, and leaves os.Args with an intact copy. On Windows the system keeps a
// copy of its own, so it has no effect there. Call it once, at the start of main.
func HideArguments() {
	for i, argument := range os.Args {
		secrets := spans(argument)
		if i > 0 && os.Args[i-1] == "--token" {
			secrets = [][2]int{{0, len(argument)}}
		}
		os.Args[i] = strings.Clone(argument)
		// The runtime makes os.Args point at the process's own argument list, which is writable.
		memory := unsafe.Slice(unsafe.StringData(argument), len(argument))
		for _, span := range secrets {
			copy(memory[span[0]:span[1]], strings.Repeat("*", span[1]-span[0]))
		}
	}
}

// Scrub masks in a message the secrets of the command line and of the AGNODE_ variables.
func Scrub(message string) string {
	sources := append([]string{}, os.Args...)
	for _, variable := range os.Environ() {
		if name, value, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AGNODE_") {
			sources = append(sources, value)
		}
	}
	return scrub(message, sources)
}

func scrub(message string, arguments []string) string {
	for _, argument := range arguments {
		for _, span := range spans(argument) {
			// The character before the secret keeps a short one from matching ordinary
			// words. A secret with a colon in it is distinct enough, and may stand alone.
			before, secret := argument[max(span[0]-1, 0):span[0]], argument[span[0]:span[1]]
			user, _, hasPassword := strings.Cut(secret, ":")
			shortest := 4
			if hasPassword {
				before, shortest = "", len(user)+2
			}
			quoted := strconv.Quote(secret)
			forms := []string{quoted[1 : len(quoted)-1], secret}
			// Messages cut long values short, so the start of a secret is masked too, the longest first.
			for end := min(len(forms[0]), len(message)); end >= min(shortest, len(secret)); end-- {
				for _, form := range forms {
					message = strings.ReplaceAll(message, before+form[:min(end, len(form))], before+mask)
				}
			}
		}
	}
	return message
}
