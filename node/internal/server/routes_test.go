package server

import (
	"net/http"
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
)

// The tests of package node check the answers against the description.
func TestOpenAPIListsExactlyTheRoutes(t *testing.T) {
	description, err := openapi3.NewLoader().LoadFromData(openAPI)
	if err == nil {
		err = description.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	var described, served []string
	for path, item := range description.Paths.Map() {
		for method := range item.Operations() {
			described = append(described, method+" "+path)
		}
	}
	for _, r := range (&Server{Config: Config{Events: &Events{}}}).routes() {
		served = append(served, r.method+" "+r.path)
		if r.method != "GET" && r.kind != command {
			t.Errorf("%s %s changes state without the token", r.method, r.path)
		}
	}
	slices.Sort(described)
	if slices.Sort(served); !slices.Equal(described, served) {
		t.Errorf("described %q\nserved %q", described, served)
	}
}

func TestEventStreamsAreBounded(t *testing.T) {
	var events Events
	for range maxSubscribers {
		if _, err := events.subscribe(&http.Request{}); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := events.subscribe(&http.Request{}); err == nil {
		t.Error("one subscriber too many was let in")
	}
	for range eventBacklog + 1 {
		events.send([]byte("unread"))
	}
	if _, err := events.subscribe(&http.Request{}); err != nil || len(events.subscribers) != 1 {
		t.Errorf("%d subscribers that read nothing are left: %v", len(events.subscribers)-1, err)
	}
}
