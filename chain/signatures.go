package chain

import (
	"github.com/cockroachdb/errors"
	"github.com/hdevalence/ed25519consensus"

	"github.com/agnode/agnode/codec/parallel"
)

// signaturesPerBatch is large enough to get nearly all of a batch's saving, and
// small enough that a bad signature wastes little.
const signaturesPerBatch = 64

// check applies the rules that need no ledger.
func (tx Transaction) check(network Hash) error {
	if len(tx.Data) > MaxDataSize {
		return errors.Newf("%w transaction: its data is %d bytes, and the limit is %d", ErrMalformed, len(tx.Data), MaxDataSize)
	}
	// ZIP 215 settles the edge cases on which Ed25519 libraries disagree.
	if !ed25519consensus.Verify(tx.From[:], tx.message(network), tx.Signature[:]) {
		return ErrSignature
	}
	return nil
}

// passTogether reports whether several transactions would all pass check, in
// about half the time. After false, the caller checks them one by one.
//
// It verifies a random linear combination of the signatures' equations. ZIP 215
// multiplies each equation by the cofactor, which is what makes the two ways agree:
// good signatures always pass together, and a batch with a bad one passes with
// a chance of 2⁻¹²⁸ that no sender can influence.
func passTogether(txs []Transaction, network Hash) bool {
	if len(txs) < 2 {
		return false
	}
	batch := ed25519consensus.NewPreallocatedBatchVerifier(len(txs))
	for i := range txs {
		tx := &txs[i]
		if len(tx.Data) > MaxDataSize {
			return false
		}
		batch.Add(tx.From[:], tx.message(network), tx.Signature[:])
	}
	return batch.Verify()
}

// checkSignatures returns the index of the first transaction that fails check,
// with the reason, or len(txs) if none does.
func (n *Network) checkSignatures(txs []Transaction) (int, error) {
	return parallel.FirstFailure(len(txs), signaturesPerBatch, func(from, to int) (int, error) {
		if !passTogether(txs[from:to], n.ID()) {
			for i := from; i < to; i++ {
				if err := txs[i].check(n.ID()); err != nil {
					return i, err
				}
			}
		}
		return to, nil
	})
}

// checkEachSignature returns the result of check for every transaction.
func (n *Network) checkEachSignature(txs []Transaction) []error {
	refusals := make([]error, len(txs))
	_, _ = parallel.FirstFailure(len(txs), signaturesPerBatch, func(from, to int) (int, error) {
		if !passTogether(txs[from:to], n.ID()) {
			for i := from; i < to; i++ {
				refusals[i] = txs[i].check(n.ID())
			}
		}
		return to, nil // a refusal does not stop the others from being checked
	})
	return refusals
}
