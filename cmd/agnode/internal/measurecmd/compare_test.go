package measurecmd

import (
	"strings"
	"testing"

	"github.com/agnode/agnode/cmd/agnode/internal/compare"
)

func TestAFailedCoderIsShownAsFailed(t *testing.T) {
	var text strings.Builder
	writeComparison(&text, compare.Report{Coders: []compare.Result{{Name: "lossy", Error: "decoding gave other bytes"}}})
	if !strings.Contains(text.String(), "FAILED") {
		t.Errorf("the table is:\n%s", &text)
	}
}
