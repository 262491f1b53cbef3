package terminal

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/transform"
)

func TestUsersTextCannotDriveATerminal(t *testing.T) {
	const text, want = "a\tb\r\n\x1b[2J\"é\u202e\xff\r", "a\tb\r\n" + `\x1b[2J"é\u202e\xff\r`
	// One byte at a time, so that every character is split across writes.
	got, err := io.ReadAll(transform.NewReader(iotest.OneByteReader(strings.NewReader(text)), escaper{}))
	if err != nil || string(got) != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}
