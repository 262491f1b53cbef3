package server

import (
	"fmt"
	"math"
	"net/http"
	"strconv"
	"sync"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/pow"
)

// devAddress is computed when it is first needed, because the curve's tables would slow the start of every command.
var devAddress = sync.OnceValue(chain.DevKey().Address)

// listedTransaction gives its ID as "id" too, the key that the items of the other lists use.
type listedTransaction struct {
	api.TransactionSummary
	ItemID chain.Hash `json:"id"`
}

func summarizeTransaction(tx chain.Transaction) listedTransaction {
	id := tx.ID()
	return listedTransaction{ItemID: id, TransactionSummary: api.TransactionSummary{
		ID: id, From: tx.From, To: tx.To, Amount: tx.Amount, Fee: tx.Fee, Sequence: tx.Sequence, DataSize: len(tx.Data),
	}}
}

func (s *Server) transaction(r *http.Request) (api.Transaction, error) {
	id, err := pow.ParseHash(r.PathValue("tx"))
	if err != nil {
		return api.Transaction{}, badRequest(err)
	}
	placed, err := s.Chain.Transaction(id)
	if errors.Is(err, chain.ErrNotFound) {
		err = s.explainAbsence(id, err)
	}
	return api.Transaction{
		Placement:   api.Placement{ID: id, Block: placed.Block.ID, Height: placed.Block.Header.Height, Confirmations: placed.Confirmations},
		Transaction: placed.Transaction,
	}, err
}

func (s *Server) transactionData(r *http.Request) (reply, error) {
	found, err := s.transaction(r)
	return attachment(fmt.Sprintf("%.16s.bin", found.Placement.ID), found.Data), err
}

func (s *Server) receipt(r *http.Request) (chain.Receipt, error) {
	found, err := s.transaction(r)
	if err == nil {
		err = s.awaitProof(r)
	}
	if err != nil {
		return chain.Receipt{}, err
	}
	return s.Chain.Receipt(found.Placement.ID)
}

func parseAddress(text string) (chain.Address, error) {
	address, err := chain.ParseAddress(text)
	if err != nil {
		return address, badRequest(err)
	}
	return address, nil
}

func (s *Server) account(r *http.Request) (api.Account, error) {
	address, err := parseAddress(r.PathValue("address"))
	if err != nil {
		return api.Account{}, err
	}
	standing, err := s.Chain.Account(address)
	return api.Account{
		Address: address, Balance: standing.Balance, Sequence: standing.Sequence,
		Spendable: standing.Spendable, NextSequence: standing.NextSequence, Incoming: standing.Incoming,
		DevKey: address == devAddress(),
	}, err
}

func (s *Server) history(r *http.Request) (api.Page[api.Activity], error) {
	page := api.Page[api.Activity]{Items: []api.Activity{}}
	address, err := parseAddress(r.PathValue("address"))
	if err != nil {
		return page, err
	}
	size, err := pageSize(r)
	if err != nil {
		return page, err
	}
	from, err := queryNumber(r, "from", 0, 0, math.MaxUint64)
	if err != nil {
		return page, err
	}
	history, err := s.Chain.History(address, from, size)
	for _, a := range history {
		header := a.Block.Header
		page.Items = append(page.Items, api.Activity{
			Block: a.Block.ID, Height: header.Height, Time: header.Time, Mined: header.Miner == address,
			Transactions: int(a.Block.Transactions), BalanceBefore: a.Before.Balance, Balance: a.After.Balance,
		})
		if page.Next = ""; a.Before.Touched > 0 {
			page.Next = strconv.FormatUint(a.Before.Touched, 10)
		}
	}
	return page, err
}
