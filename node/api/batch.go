package api

import "github.com/agnode/agnode/chain"

// MaxBatch is the most transactions that one [Batch] holds.
const MaxBatch = 4096

// Batch is many signed transactions, to be submitted in one request.
type Batch struct {
	Transactions []chain.Transaction `json:"transactions"`
}

// BatchResults has one result for each transaction of a [Batch], in its order.
type BatchResults struct {
	Results []BatchResult `json:"results"`
}

// BatchResult says whether one transaction was accepted.
type BatchResult struct {
	ID    chain.Hash `json:"tx"`
	Error *Error     `json:"error,omitempty"` // nil if it was
}
