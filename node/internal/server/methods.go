package server

import (
	"net/http"
	"slices"
	"strings"

	"github.com/agnode/agnode/node/api"
)

// allowedMethods lists what a path supports, given the methods that it has
// routes for. HTTP requires HEAD wherever there is GET, and the mux routes it so.
func allowedMethods(routed []string) []string {
	allowed := append(slices.Clone(routed), http.MethodOptions)
	if slices.Contains(routed, http.MethodGet) {
		allowed = append(allowed, http.MethodHead)
	}
	slices.Sort(allowed)
	return allowed
}

// otherMethods answers the methods that a path has no route for: OPTIONS with
// the list of those that it supports, and the rest with 405 and the same list.
func (s *Server) otherMethods(routed []string) http.HandlerFunc {
	allow := strings.Join(allowedMethods(routed), ", ")
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Allow", allow)
		if r.Method == http.MethodOptions {
			w.WriteHeader(http.StatusNoContent)
			return
		}
		s.fail(w, r, refusal(api.CodeMethodNotAllowed, "", "this route takes only %s", allow))
	}
}

// onlyGet gives a handler that knows only GET and HEAD the API's answers to other methods.
func (s *Server) onlyGet(pages http.Handler) http.HandlerFunc {
	others := s.otherMethods([]string{http.MethodGet})
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet || r.Method == http.MethodHead {
			pages.ServeHTTP(w, r)
		} else {
			others(w, r)
		}
	}
}
