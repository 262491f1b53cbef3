package client

import (
	"context"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
)

const (
	// batchJSON keeps a request within the 1 MiB that proxies allow by default.
	batchJSON = 1<<20 - 64
	// transactionJSON bounds the JSON of a transaction without data.
	transactionJSON = 400
)

// SubmitTransactions puts many signed transactions in the node's mempool, in as
// few requests as its limits allow. It returns a result for each, in order: one
// that is refused does not stop the others. If a request fails, the results are
// those of the requests before it.
func (c *Client) SubmitTransactions(ctx context.Context, txs []chain.Transaction) ([]api.BatchResult, error) {
	results := make([]api.BatchResult, 0, len(txs))
	for len(txs) > 0 {
		count := batchLength(txs)
		answer, err := post[api.BatchResults](ctx, c, "/v1/mempool", api.Batch{Transactions: txs[:count]})
		if err == nil && len(answer.Results) != count {
			err = c.notANode(errors.Newf("it gave %d results for %d transactions", len(answer.Results), count))
		}
		if err != nil {
			return results, err
		}
		results, txs = append(results, answer.Results...), txs[count:]
	}
	return results, nil
}

// batchLength returns how many leading transactions fit in one request, and at least 1.
func batchLength(txs []chain.Transaction) int {
	size := 0
	for i, tx := range txs {
		if size += transactionJSON + 2*len(tx.Data); i > 0 && size > batchJSON || i == api.MaxBatch {
			return i
		}
	}
	return len(txs)
}
