// Package terminal prints a command's result as text or JSON, with colour and progress
// bars only where a terminal shows them.
package terminal

import (
	"bytes"
	"io"
	"os"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	"golang.org/x/text/transform"

	"github.com/agnode/agnode/cmd/agnode/internal/show"
)

// Escape returns a writer that escapes as show.Text does, but keeps lines and tabs.
func Escape(w io.Writer) io.WriteCloser { return transform.NewWriter(w, escaper{}) }

type escaper struct{ transform.NopResetter }

func (escaper) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		rest := src[read:]
		if !atEOF && (!utf8.FullRune(rest) || string(rest) == "\r") {
			return written, read, transform.ErrShortSrc
		}
		r, size := utf8.DecodeRune(rest)
		text := string(rest[:size])
		if r != '\n' && r != '\t' && !bytes.HasPrefix(rest, []byte("\r\n")) {
			text = show.Text(text)
		}
		if len(text) > len(dst)-written {
			return written, read, transform.ErrShortDst
		}
		written, read = written+copy(dst[written:], text), read+size
	}
	return written, read, nil
}

// Is reports whether w is a terminal that understands escape codes.
func Is(w io.Writer) bool {
	if q, ok := w.(*queue); ok {
		w = q.out
	}
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// IsInput reports whether standard input is a terminal.
func IsInput(cmd *cobra.Command) bool {
	file, ok := cmd.InOrStdin().(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Colour is an ANSI colour code.
type Colour string

// Red marks errors, and Yellow marks hints and warnings.
const (
	Red    Colour = "31"
	Yellow Colour = "33"
)

// Paint colours text if w is a terminal and NO_COLOR is not set.
func Paint(w io.Writer, c Colour, text string) string {
	if !Is(w) || os.Getenv("NO_COLOR") != "" {
		return text
	}
	return "\x1b[" + string(c) + "m" + text + "\x1b[0m"
}
