package chain

import (
	"bytes"
	"crypto/rand"
	"crypto/sha512"
	"slices"

	"filippo.io/edwards25519"
	"github.com/cockroachdb/errors"
	"github.com/hdevalence/ed25519consensus"

	"github.com/agnode/agnode/codec/parallel"
)

// A batch is large enough to get nearly all of the saving, and small enough that
// a bad signature wastes little and that a block's batches keep every core busy.
const (
	signaturesPerBatch = 128
	bytesPerBatch      = 128 << 10
)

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

// passTogether reports whether several transactions would all pass check, in half
// the time or less. After false, the caller checks them one by one.
//
// A signature is a point R and a number s. With B the base point, A the sender's
// key and k the hash of R, A and the message, ZIP 215 accepts it if
//
//	8·(R + k·A − s·B) = 0.
//
// Here each equation is multiplied by a random 128-bit number z, and all are added:
//
//	8·(Σ z·R + Σ (z·k)·A − (Σ z·s)·B) = 0.
//
// The terms of one long sum share their point doublings, and neighbouring
// transactions of one sender share a single term for A. Good signatures always
// pass. Multiplying by the cofactor 8 puts each equation's error in a group of
// prime order, so a batch with a bad one passes with a chance of at most 2⁻¹²⁸,
// which no sender can influence. That is why ZIP 215 makes the two ways agree.
func passTogether(txs []*Transaction, network Hash) bool {
	if len(txs) < 2 {
		return false
	}
	const weightSize = 16
	weights := make([]byte, weightSize*len(txs))
	rand.Read(weights)
	base := edwards25519.NewScalar()
	scalars, points := []*edwards25519.Scalar{base}, []*edwards25519.Point{edwards25519.NewGeneratorPoint()}
	var sender *edwards25519.Scalar
	for i, tx := range txs {
		// SetBytes accepts encodings of points that are not canonical, as ZIP 215 requires.
		r, badPoint := new(edwards25519.Point).SetBytes(tx.Signature[:32])
		s, badScalar := edwards25519.NewScalar().SetCanonicalBytes(tx.Signature[32:])
		if badPoint != nil || badScalar != nil || len(tx.Data) > MaxDataSize {
			return false
		}
		if i == 0 || tx.From != txs[i-1].From {
			key, err := new(edwards25519.Point).SetBytes(tx.From[:])
			if err != nil {
				return false
			}
			sender = edwards25519.NewScalar()
			scalars, points = append(scalars, sender), append(points, key)
		}
		var weight [32]byte
		copy(weight[:], weights[i*weightSize:][:weightSize])
		z, _ := edwards25519.NewScalar().SetCanonicalBytes(weight[:]) // any number of 128 bits is canonical
		digest := sha512.Sum512(slices.Concat(tx.Signature[:32], tx.From[:], tx.message(network)))
		k, _ := edwards25519.NewScalar().SetUniformBytes(digest[:]) // fails only on another length
		scalars, points = append(scalars, z), append(points, r)
		sender.MultiplyAdd(z, k, sender)
		base.MultiplyAdd(z, s, base)
	}
	base.Negate(base)
	sum := new(edwards25519.Point).VarTimeMultiScalarMult(scalars, points)
	return sum.MultByCofactor(sum).Equal(edwards25519.NewIdentityPoint()) == 1
}

// checkEachSignature returns the result of check for every transaction. It uses all cores.
func (n *Network) checkEachSignature(txs []Transaction) []error {
	bySender := make([]int, len(txs))
	for i := range bySender {
		bySender[i] = i
	}
	slices.SortFunc(bySender, func(a, b int) int { return bytes.Compare(txs[a].From[:], txs[b].From[:]) })
	refusals := make([]error, len(txs))
	size := uint64(1)
	for _, tx := range txs {
		size += uint64(tx.Size())
	}
	perTask := min(signaturesPerBatch, 1+int(bytesPerBatch*uint64(len(txs))/size))
	_, _ = parallel.FirstFailure(len(txs), perTask, func(from, to int) (int, error) {
		batch := make([]*Transaction, 0, to-from)
		for _, i := range bySender[from:to] {
			batch = append(batch, &txs[i])
		}
		if !passTogether(batch, n.ID()) {
			for _, i := range bySender[from:to] {
				refusals[i] = txs[i].check(n.ID())
			}
		}
		return to, nil // a refusal does not stop the others from being checked
	})
	return refusals
}

// checkSignatures returns the index of the first transaction that fails check,
// with the reason, or len(txs) if none does.
func (n *Network) checkSignatures(txs []Transaction) (int, error) {
	for i, refusal := range n.checkEachSignature(txs) {
		if refusal != nil {
			return i, refusal
		}
	}
	return len(txs), nil
}
