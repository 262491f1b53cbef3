package secret

import (
	"fmt"
	"strings"
	"testing"
)

func TestASecretIsMaskedHoweverAMessageRepeatsIt(t *testing.T) {
	for _, argument := range []string{
		"http://ci:sesame@host", "ci:sesame@host:8640", "--api=ci:sesame@host", "-node=https://sesame@host", "-token=sesame",
		`http://ci:a"sesame@host`, "http://ci:a@b/sesame@host", "https://host/?key=sesame", "http://ci:sesame" + strings.Repeat("x", 50) + "@host",
	} {
		for _, format := range []string{"open %s: no such file", "unknown command %q", "%.40q is not an amount"} {
			if got := scrub(fmt.Sprintf(format, argument), []string{argument}); strings.Contains(got, "sesame") || !strings.Contains(got, mask) {
				t.Errorf("%s: %s", argument, got)
			}
		}
	}
}

func TestOtherTextIsLeftAlone(t *testing.T) {
	const message = `a node at http://127.0.0.1:8640 cannot open me@host.key, C:\me@work\a.key or ./a:b@c`
	arguments := []string{"--token=a", "http://node:pw@host", "http://1user@host", "me@host.key", `C:\me@work\a.key`, "./a:b@c"}
	if got := scrub(message, arguments); got != message {
		t.Errorf("got %s", got)
	}
}

func FuzzScrub(f *testing.F) {
	f.Add("http://ci:pw@host?a", "unknown command")
	f.Fuzz(func(t *testing.T, argument, message string) {
		if got := scrub(message, []string{argument}); len(spans(argument)) == 0 && got != message {
			t.Errorf("%q became %q", message, got)
		}
	})
}
