package api

import (
	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
)

// Code says what kind of failure an [Error] is. Later versions may add codes.
type Code string

// The codes, each with its HTTP status.
const (
	CodeBadRequest       Code = "bad_request"        // 400
	CodeUnauthorized     Code = "unauthorized"       // 401: it needs the node's token
	CodeForbidden        Code = "forbidden"          // 403: a foreign Origin or Host
	CodeNotFound         Code = "not_found"          // 404
	CodeMethodNotAllowed Code = "method_not_allowed" // 405
	CodeKnown            Code = "known"              // 409: the node has it already
	CodeSequenceTaken    Code = "sequence_taken"     // 409
	CodeStale            Code = "stale"              // 409: a block with an unknown parent or too little work
	CodeNotYet           Code = "not_yet"            // 409: a block from the future
	CodeTooLarge         Code = "too_large"          // 413
	CodeInvalid          Code = "invalid"            // 422: it breaks a rule
	CodeFunds            Code = "insufficient_funds" // 422
	CodeBusy             Code = "busy"               // 429
	CodeInternal         Code = "internal"           // 500
	CodePoolFull         Code = "mempool_full"       // 503
	CodeStuck            Code = "stuck"              // 503: the node cannot add blocks
)

// Error is a node's refusal.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
	Hint    string `json:"hint,omitempty"` // what to do about it
	// ReplacedBy is set with CodeNotFound, if another transaction took the sequence number of the one asked for.
	ReplacedBy chain.Hash `json:"replaced_by,omitzero"`
}

func (e *Error) Error() string { return e.Message }

// ErrorHint gives the hint to errors.GetAllHints.
func (e *Error) ErrorHint() string { return e.Hint }

// ErrorBody is the body of every answer that is no success.
type ErrorBody struct {
	Error *Error `json:"error"`
}

// CodeOf returns the code of the [Error] in err, or "" if it holds none.
func CodeOf(err error) Code {
	var refusal *Error
	if errors.As(err, &refusal) {
		return refusal.Code
	}
	return ""
}
