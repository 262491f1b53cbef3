package server

import (
	"bytes"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"testing"
)

func TestTheAmountFieldsAreThoseOfOpenAPI(t *testing.T) {
	described := map[string]bool{}
	for _, match := range regexp.MustCompile(`(\w+): \{(allOf: \[\{)?\$ref: "#/components/schemas/Amount"`).FindAllSubmatch(openAPI, -1) {
		described[string(match[1])] = true
	}
	delete(described, "additionalProperties") // of the funds
	if got := slices.Sorted(maps.Keys(described)); !slices.Equal(got, slices.Sorted(slices.Values(amountFields))) {
		t.Errorf("openapi.yaml marks %q, and the server rewrites %q", got, amountFields)
	}
}

const (
	withNumbers = `{"name":"\"fee\":1","fee" : 18446744073709551615,"height":7,"funds":{"a":1,"b":2},"items":[{"amount":0},"amount",3],"amount":{"x":1},"n":2}`
	withStrings = `{"name":"\"fee\":1","fee" : "18446744073709551615","height":7,"funds":{"a":"1","b":"2"},"items":[{"amount":"0"},"amount",3],"amount":{"x":1},"n":2}`
)

func TestOnlyAmountsAreRewritten(t *testing.T) {
	if got := string(quoteAmounts([]byte(withNumbers))); got != withStrings {
		t.Errorf("quoted: %s", got)
	}
	for text, want := range map[string]string{
		withStrings: withNumbers,
		`{"amount":"007","fee":"00","sequence":"3","data":"12"}`: `{"amount":7,"fee":0,"sequence":3,"data":"12"}`,
		`{"amount":"1,\"fee\":2","fee":"","balance":"-1"}`:       `{"amount":"1,\"fee\":2","fee":"","balance":"-1"}`,
	} {
		if got := string(unquoteAmounts([]byte(text))); got != want {
			t.Errorf("unquoted: %s, want %s", got, want)
		}
	}
}

func FuzzRewriteAmounts(f *testing.F) {
	f.Add([]byte(withNumbers))
	f.Add([]byte(withStrings))
	f.Fuzz(func(t *testing.T, text []byte) {
		quoted, unquoted := quoteAmounts(text), unquoteAmounts(text)
		if json.Valid(text) && (!json.Valid(quoted) || !json.Valid(unquoted) || !bytes.Equal(quoteAmounts(quoted), quoted)) {
			t.Errorf("%s became %s and %s", text, quoted, unquoted)
		}
	})
}
