package server

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

const (
	// maxTransactionJSON allows for hex, field names and indentation.
	maxTransactionJSON = 2*chain.MaxTransactionSize + 4<<10
	maxBatchJSON       = 2 << 20
)

// keep puts transactions in the mempool and on disk, and then tells the peers of those that are new.
func (s *Server) keep(r *http.Request, txs []chain.Transaction) (refusals []error, err error) {
	mayReplace := true
	if text := r.URL.Query().Get("replace"); text != "" {
		if mayReplace, err = strconv.ParseBool(text); err != nil {
			return nil, refusal(api.CodeBadRequest, "", "replace is %.40q, and must be true or false", text)
		}
	}
	if err := s.readmit(txs...); err != nil {
		return nil, err
	}
	gatherer := &s.adding
	if mayReplace {
		gatherer = &s.replacing
	}
	refusals = gatherer.join(txs, func(all []chain.Transaction) []error { return s.Chain.KeepTransactions(all, mayReplace) })
	for i, tx := range txs {
		if refusals[i] == nil {
			s.Host().AnnounceTransaction(tx)
		}
	}
	return refusals, nil
}

func (s *Server) postTransaction(r *http.Request) (api.Placement, error) {
	tx, err := readJSON[chain.Transaction](r, maxTransactionJSON)
	if err != nil {
		return api.Placement{}, err
	}
	refusals, err := s.keep(r, []chain.Transaction{tx})
	if err != nil {
		return api.Placement{}, err
	}
	return api.Placement{ID: tx.ID()}, refusals[0]
}

func (s *Server) postTransactions(r *http.Request) (api.BatchResults, error) {
	batch, err := readJSON[struct {
		Transactions boundedBatch `json:"transactions"`
	}](r, maxBatchJSON)
	if err != nil {
		return api.BatchResults{}, err
	}
	switch txs := batch.Transactions; {
	case txs.tooMany:
		return api.BatchResults{}, refusal(api.CodeTooLarge, "Split it into several requests.", "the request holds over %d transactions", api.MaxBatch)
	case txs.list == nil:
		return api.BatchResults{}, refusal(api.CodeBadRequest, `Write it as {"transactions": [...]}.`, "the request has no list of transactions")
	}
	refusals, err := s.keep(r, batch.Transactions.list)
	if err != nil {
		return api.BatchResults{}, err
	}
	answer := api.BatchResults{Results: make([]api.BatchResult, len(refusals))}
	for i, tx := range batch.Transactions.list {
		if answer.Results[i].ID = tx.ID(); refusals[i] != nil {
			answer.Results[i].Error = classify(refusals[i])
		}
	}
	return answer, nil
}

// boundedBatch is a list of transactions that stops reading at the limit. In
// JSON an empty transaction takes 3 bytes, so the body's size alone would allow far too many.
type boundedBatch struct {
	list    []chain.Transaction
	tooMany bool
}

func (b *boundedBatch) UnmarshalJSON(text []byte) error {
	items := json.NewDecoder(bytes.NewReader(text))
	if opening, err := items.Token(); err != nil || opening != json.Delim('[') {
		return errors.New("transactions must be a list")
	}
	for b.list = []chain.Transaction{}; items.More(); {
		if b.tooMany = len(b.list) == api.MaxBatch; b.tooMany {
			break
		}
		var tx chain.Transaction
		if err := items.Decode(&tx); err != nil {
			return errors.Wrapf(err, "transaction %d", len(b.list))
		}
		b.list = append(b.list, tx)
	}
	return nil
}

func (s *Server) mempool(r *http.Request) (api.Page[listedTransaction], error) {
	return pageOf(r, &s.lists.mempool, always(s.Chain.Pending), func(id chain.Hash) (listedTransaction, error) {
		if !s.Chain.IsPending(id) {
			return listedTransaction{}, chain.ErrNotFound
		}
		placed, err := s.Chain.Transaction(id)
		return summarizeTransaction(placed.Transaction), err
	})
}

// explainAbsence says why the node does not have a transaction.
func (s *Server) explainAbsence(id chain.Hash, notFound error) error {
	replacement, replaced := s.Chain.ReplacedBy(id)
	if !replaced {
		return errors.WithHint(notFound, "Check the ID, and that this node is on the right network and has caught up.")
	}
	return &api.Error{
		Code:       api.CodeNotFound,
		Message:    fmt.Sprintf("transaction %v was replaced by %v, which has the same sender and sequence number", id, replacement),
		Hint:       "Look up that transaction instead. Only one of the two can be paid.",
		ReplacedBy: replacement,
	}
}
