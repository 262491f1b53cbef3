package chain

import (
	"sync"

	"github.com/cockroachdb/errors"
)

// verifiedPerGeneration is more than the mempool holds.
const verifiedPerGeneration = 1 << 15

// verifiedSet remembers the transactions whose signatures verified lately, so
// that a block does not repeat the work of the mempool or of a rival block. An ID
// is a hash of the whole transaction, signature included, and the set belongs to
// one network, so a transaction in it is certain to verify again.
//
// It bounds its memory by keeping two generations and forgetting the older one.
type verifiedSet struct {
	mu           sync.Mutex
	newer, older map[Hash]struct{}
}

func (s *verifiedSet) add(id Hash) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.newer == nil || len(s.newer) >= verifiedPerGeneration {
		s.newer, s.older = map[Hash]struct{}{}, s.newer
	}
	s.newer[id] = struct{}{}
}

func (s *verifiedSet) has(id Hash) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	_, inNewer := s.newer[id]
	if inNewer {
		return true
	}
	_, inOlder := s.older[id]
	return inOlder
}

// unverified returns the transactions whose signatures are not known to be good, and their indexes.
func (c *Chain) unverified(txs []Transaction, ids []Hash) (rest []Transaction, indexes []int) {
	for i, id := range ids {
		if !c.verified.has(id) && !c.IsPending(id) {
			rest, indexes = append(rest, txs[i]), append(indexes, i)
		}
	}
	return rest, indexes
}

// verifyEach returns, for each transaction, why it is malformed or wrongly signed, or nil.
func (c *Chain) verifyEach(txs []Transaction, ids []Hash) []error {
	refusals := make([]error, len(txs))
	rest, indexes := c.unverified(txs, ids)
	for j, refusal := range c.network.checkEachSignature(rest) {
		if refusals[indexes[j]] = refusal; refusal == nil {
			c.verified.add(ids[indexes[j]])
		}
	}
	return refusals
}

// checkTransactions is [Network.checkTransactions], but verifies no signature twice.
func (c *Chain) checkTransactions(h Header, b body) error {
	if err := checkRoot(h, b); err != nil {
		return err
	}
	rest, indexes := c.unverified(b.txs, b.ids)
	if bad, err := c.network.checkSignatures(rest); err != nil {
		return errors.Wrapf(err, "transaction %d", indexes[bad])
	}
	for _, i := range indexes {
		c.verified.add(b.ids[i])
	}
	return nil
}

// checkPayload applies the body rules that need no ledger, to a payload that matches its header.
func (c *Chain) checkPayload(h Header, payload []byte) (body, error) {
	b, err := decodeBody(payload)
	if err != nil {
		return body{}, err
	}
	return b, c.checkTransactions(h, b)
}
