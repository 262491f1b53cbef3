package server

import "testing"

var origins = map[string]string{
	"http://localhost:5173": "http://localhost:5173", "HTTP://LocalHost:05173/": "http://localhost:5173", "https://app.example:443": "https://app.example",
	"http://[::1]:80": "http://[::1]", "https://bücher.example": "https://xn--bcher-kva.example", "chrome-extension://abc": "chrome-extension://abc",
	"*": "", "null": "", "": "", "localhost:5173": "", "http://*.example": "", "http://a/app": "", "http://a?b": "", "http://u:p@a": "", "http://a:70000": "",
	"http://[0:0::1]": "http://[::1]", "http://[fe80::1%25eth0]": "", "app://a:4;:": "", "http://a%25b": "", "http://xn--": "", "http://xn--xn---": "",
}

func TestAnOriginIsSpelledAsABrowserDoes(t *testing.T) {
	for text, want := range origins {
		if got, err := ParseOrigin(text); got != want || (err == nil) != (want != "") {
			t.Errorf("%q is %q, %v; want %q", text, got, err, want)
		}
	}
}

func FuzzParseOrigin(f *testing.F) {
	for text := range origins {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if origin, err := ParseOrigin(text); err == nil {
			if again, err := ParseOrigin(origin); err != nil || again != origin {
				t.Errorf("%q is %q, which reads back as %q, %v", text, origin, again, err)
			}
		}
	})
}
