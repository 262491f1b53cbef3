package chain

import (
	"crypto/sha256"
	"math/big"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/parallel"
	"github.com/agnode/agnode/pow"
)

// State is all that the header rules need to know of a branch: its last
// block, the time of the block before, and the total work.
type State struct {
	ID         Hash
	Header     Header
	ParentTime uint64
	TotalWork  *big.Int // the sum of the difficulties since block 0; never modified
}

// Next returns the state after a child block. It checks nothing.
func (s State) Next(child Header) State {
	work := child.Target.Difficulty()
	return State{ID: child.ID(), Header: child, ParentTime: s.Header.Time, TotalWork: work.Add(work, s.TotalWork)}
}

// HeavierThan reports whether s ends a branch with more work than other's.
func (s State) HeavierThan(other State) bool { return s.TotalWork.Cmp(other.TotalWork) > 0 }

// NextTarget returns the target of every child of parent.
func (n *Network) NextTarget(parent State) pow.Target {
	// The time from block 0 to block 1 is the age of the genesis file, and says nothing of the hash rate.
	if n.genesis.Fixed || parent.Header.Height < 2 {
		return n.origin.Header.Target
	}
	return n.schedule.Next(parent.Header.Target, parent.Header.Time-parent.ParentTime)
}

// checkClaim applies the header rules that need neither the parent nor the
// proof. It costs only two hashes, so it runs before any other check.
func (n *Network) checkClaim(h Header) error {
	switch initial := n.origin.Header.Target; {
	case h.Version != blockVersion:
		return because(ErrVersion, "it is %d, and this build knows %d", h.Version, blockVersion)
	case h.Target.EasierThan(n.schedule.Limit), (n.genesis.Fixed || h.Height <= 2) && h.Target != initial:
		return because(ErrTarget, "its difficulty is %v", h.Target.Difficulty())
	case !h.Target.MetBy(h.ID()):
		return ErrAboveTarget
	}
	return nil
}

// checkLink applies the rules that tie a header to its parent, except retargeting.
func checkLink(parent, h Header) error {
	switch {
	case h.Parent != parent.ID():
		return ErrParent
	case h.Height != parent.Height+1:
		return because(ErrHeight, "it is %d, after %d", h.Height, parent.Height)
	case h.Time <= parent.Time:
		return because(ErrTime, "it is %d ms, after %d ms", h.Time, parent.Time)
	}
	return nil
}

// checkChild applies every rule that ties a header to its parent.
func (n *Network) checkChild(parent State, h Header) error {
	if err := checkLink(parent.Header, h); err != nil {
		return err
	}
	if want := n.NextTarget(parent); h.Target != want {
		return because(ErrTarget, "it is %v, not %v", h.Target, want)
	}
	return nil
}

// checkProof verifies a proof that arrived with its header, by decode-reencode.
func (n *Network) checkProof(h Header, proof []byte) error {
	if sha256.Sum256(proof) != h.ProofHash {
		return ErrProofMismatch
	}
	if err := n.work.Verify(h.Seed(), proof); err != nil {
		return because(ErrProof, "%v", err)
	}
	return nil
}

// checkProofHashes verifies headers that came without proofs, by encoding their
// masks. It accepts the same headers as checkProof. It returns the index of the
// first header with a false proof hash, or len(headers) if there is none.
func (n *Network) checkProofHashes(headers []Header) (int, error) {
	const perTask = 64
	return parallel.FirstFailure(len(headers), perTask, func(from, to int) (int, error) {
		seeds := make([]Hash, 0, perTask)
		for _, h := range headers[from:to] {
			seeds = append(seeds, h.Seed())
		}
		for i, proofHash := range n.work.ProofHashes(seeds) {
			if proofHash != headers[from+i].ProofHash {
				return from + i, because(ErrProof, "that code has another hash")
			}
		}
		return to, nil
	})
}

// Proven is a header that has passed every header rule, its work included.
// Only [Chain.Prove] makes one.
type Proven struct {
	state           State
	grandparentTime uint64 // from which its target was computed
}

// State returns the state after the header.
func (p Proven) State() State { return p.state }

// prove applies every header rule to a run of headers that follows parent, and
// to each header also the given check. With an error, it returns the good headers before the bad one.
func (n *Network) prove(parent State, headers []Header, also func(State) error) ([]Proven, error) {
	proven := make([]Proven, 0, len(headers))
	var refusal error
	for _, h := range headers {
		if refusal = n.checkClaim(h); refusal != nil {
			break
		}
		if refusal = n.checkChild(parent, h); refusal != nil {
			break
		}
		state := parent.Next(h)
		if refusal = also(state); refusal != nil {
			break
		}
		proven, parent = append(proven, Proven{state, parent.ParentTime}), state
	}
	if good, err := n.checkProofHashes(headers[:len(proven)]); err != nil {
		proven, refusal = proven[:good], err
	}
	if refusal != nil {
		bad := headers[len(proven)]
		return proven, inBlock(refusal, bad.Height, bad.ID())
	}
	return proven, nil
}

// checkBody applies the body rules that need no ledger.
func (n *Network) checkBody(h Header, payload []byte) (body, error) {
	if err := h.MatchPayload(payload); err != nil {
		return body{}, err
	}
	b, err := decodeBody(payload)
	if err != nil {
		return body{}, err
	}
	return b, n.checkTransactions(h, b)
}

// checkTransactions checks a body's Merkle root and signatures.
func (n *Network) checkTransactions(h Header, b body) error {
	if err := checkRoot(h, b); err != nil {
		return err
	}
	bad, err := n.checkSignatures(b.txs)
	return errors.Wrapf(err, "transaction %d", bad)
}

func checkRoot(h Header, b body) error {
	if merkleRoot(b.ids) != h.TxRoot {
		return ErrRoot
	}
	return nil
}
