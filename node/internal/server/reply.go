package server

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

// A handler computes a reply but does not write it. The server writes it later,
// so that a slow client does not hold one of the places for concurrent reads.
type (
	handler func(*http.Request) (reply, error)
	reply   = http.Handler
)

func asJSON[Answer any](handle func(*http.Request) (Answer, error)) handler {
	return func(r *http.Request) (reply, error) {
		answer, err := handle(r)
		if err != nil {
			return nil, err
		}
		body, err := json.Marshal(answer)
		return jsonAnswer(r, append(body, '\n')), err
	}
}

func document(contentType string, body []byte) reply {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", contentType)
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		_, _ = w.Write(body) // fails only if the client has left
	})
}

// attachment serves bytes that a user chose as a download, since a browser must never render them.
func attachment(name string, body []byte) reply {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Disposition", fmt.Sprintf("attachment; filename=%q", name))
		document("application/octet-stream", body).ServeHTTP(w, r)
	})
}

func readBody(r *http.Request, limit int64) ([]byte, error) {
	if r.ContentLength <= limit {
		body, err := io.ReadAll(io.LimitReader(r.Body, limit+1))
		if err != nil {
			return nil, badRequest(errors.Wrap(err, "reading the request"))
		}
		if int64(len(body)) <= limit {
			return body, nil
		}
	}
	return nil, refusal(api.CodeTooLarge, "", "the request is over this route's limit of %d bytes", limit)
}

func readJSON[Body any](r *http.Request, limit int64) (body Body, err error) {
	text, err := readBody(r, limit)
	if err != nil {
		return body, err
	}
	if json.Unmarshal(text, &body) == nil {
		return body, nil // most requests have no amounts in quotes, and looking for them costs as much as parsing
	}
	body = *new(Body)
	if err := json.Unmarshal(unquoteAmounts(text), &body); err != nil {
		return body, badRequest(errors.Wrap(err, "the request's JSON"))
	}
	return body, nil
}

func refusal(code api.Code, hint, format string, args ...any) error {
	return &api.Error{Code: code, Message: fmt.Sprintf(format, args...), Hint: hint}
}

func coded(code api.Code, err error) *api.Error {
	return &api.Error{Code: code, Message: err.Error(), Hint: strings.Join(errors.GetAllHints(err), " ")}
}

func badRequest(err error) error { return coded(api.CodeBadRequest, err) }

// chainCodes gives the API's code for each of the chain's errors. The first match
// counts, so specific errors come before general ones.
var chainCodes = []struct {
	err  error
	code api.Code
}{
	{chain.ErrNotFound, api.CodeNotFound},
	{chain.ErrKnown, api.CodeKnown},
	{chain.ErrSequenceTaken, api.CodeSequenceTaken},
	{chain.ErrOrphan, api.CodeStale},
	{chain.ErrTooLittleWork, api.CodeStale},
	{chain.ErrNotYet, api.CodeNotYet},
	{chain.ErrPoolFull, api.CodePoolFull},
	{chain.ErrFunds, api.CodeFunds},
	{chain.ErrInvalid, api.CodeInvalid},
}

var statuses = map[api.Code]int{
	api.CodeBadRequest:       http.StatusBadRequest,
	api.CodeUnauthorized:     http.StatusUnauthorized,
	api.CodeForbidden:        http.StatusForbidden,
	api.CodeNotFound:         http.StatusNotFound,
	api.CodeMethodNotAllowed: http.StatusMethodNotAllowed,
	api.CodeKnown:            http.StatusConflict,
	api.CodeSequenceTaken:    http.StatusConflict,
	api.CodeStale:            http.StatusConflict,
	api.CodeNotYet:           http.StatusConflict,
	api.CodeTooLarge:         http.StatusRequestEntityTooLarge,
	api.CodeInvalid:          http.StatusUnprocessableEntity,
	api.CodeFunds:            http.StatusUnprocessableEntity,
	api.CodeBusy:             http.StatusTooManyRequests,
	api.CodeInternal:         http.StatusInternalServerError,
	api.CodeStuck:            http.StatusServiceUnavailable,
	api.CodePoolFull:         http.StatusServiceUnavailable,
}

func classify(err error) *api.Error {
	if known := new(*api.Error); errors.As(err, known) {
		return *known
	}
	for _, c := range chainCodes {
		if errors.Is(err, c.err) {
			return coded(c.code, err)
		}
	}
	return coded(api.CodeInternal, err)
}

func (s *Server) fail(w http.ResponseWriter, r *http.Request, err error) {
	if r.Context().Err() != nil {
		panic(http.ErrAbortHandler) // the client has left or the node is stopping, so close the connection and log nothing
	}
	failure := classify(err)
	if failure.Code == api.CodeInternal {
		s.Logger.Error("cannot answer a request", "route", r.Pattern, "error", err)
	}
	status := statuses[failure.Code]
	switch status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer realm="agnode"`)
	case http.StatusTooManyRequests:
		w.Header().Set("Retry-After", "1")
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(api.ErrorBody{Error: failure}) // fails only if the client has left
}
