package client

import (
	"bytes"
	"context"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client/internal/journal"
)

const (
	// rivalDepth is how deep another transaction must bury this one's sequence
	// number before the payment is signed again. Any sooner, a reorg could pay both.
	rivalDepth = 3
	// gapTime is how long a node that has lost the account's earlier transactions is
	// given to get them back, before the payment is signed again with a lower number.
	gapTime = 3 * time.Second
	// diagnosisInterval is how often to ask why a transaction is still pending.
	diagnosisInterval = time.Second
	// maxReplacements is more than a node allows for one sequence number.
	maxReplacements = 80
)

var errSignAgain = errors.New("the transaction can no longer be mined")

// loss is what has been seen of a transaction that is not getting mined.
type loss struct {
	outbidAt    uint64    // the height at which the ledger was first seen to have used its sequence number
	gapAt       uint64    // the node's next sequence number, while that is below the transaction's
	gapSince    time.Time // when that was first seen
	diagnosedAt time.Time
}

// follow makes a transaction the one that carries the payment.
func (s *sending) follow(claim journal.Claim) {
	s.claim, s.placement, s.loss = claim, api.Placement{ID: claim.Transaction.ID()}, loss{}
	if !claim.InDoubt && s.Submitted != nil {
		s.Submitted(s.placement.ID)
	}
}

// confirm succeeds once the transaction has its confirmations.
func (s *sending) confirm(ctx context.Context) error {
	if s.Confirmations == 0 && !s.claim.InDoubt {
		return nil
	}
	found, err := s.find(ctx, s.placement.ID)
	if api.CodeOf(err) == api.CodeNotFound {
		return s.handleAbsence(ctx)
	} else if err != nil {
		return err
	}
	if s.claim.InDoubt {
		// Having it in memory is not enough: only an answer to a submission shows that the node has stored it.
		if found.Confirmations == 0 {
			switch err := s.offer(ctx, s.claim.Transaction, false); {
			case api.CodeOf(err) == api.CodeSequenceTaken:
				return notYet("") // it has just been mined or replaced
			case err != nil && api.CodeOf(err) != api.CodeKnown:
				return err
			}
		}
		s.claim.InDoubt = false
		s.amendJournal(s.journal.Record)
		s.follow(s.claim)
	}
	s.loss = loss{diagnosedAt: s.loss.diagnosedAt}
	switch {
	case found.Confirmations >= s.Confirmations:
		s.placement = found.Placement
		return nil
	case found.Confirmations > 0:
		return waitingFor("confirmation %d of %d", found.Confirmations+1, s.Confirmations)
	default:
		return s.diagnose(ctx)
	}
}

func (s *sending) find(ctx context.Context, id chain.Hash) (api.Transaction, error) {
	return promptly(ctx, s.node, func(ctx context.Context) (api.Transaction, error) { return s.node.Transaction(ctx, id) })
}

// standing returns the node's status and then the sender's account.
func (s *sending) standing(ctx context.Context) (status api.Status, account api.Account, err error) {
	if status, err = s.status(ctx); err == nil {
		account, err = s.node.Account(ctx, s.from)
	}
	return status, account, err
}

// diagnose says why a transaction is still pending.
func (s *sending) diagnose(ctx context.Context) error {
	if time.Since(s.loss.diagnosedAt) < diagnosisInterval {
		return notYet("")
	}
	status, account, err := s.standing(ctx)
	if err != nil {
		return err
	}
	s.loss.diagnosedAt = time.Now()
	switch {
	case account.NextSequence < s.claim.Transaction.Sequence:
		return waitingFor("a transaction with sequence number %d, which must come first; the next payment from this key will be one", account.NextSequence)
	case !status.Mining && status.Devnet:
		if devnet, err := s.node.Devnet(ctx); err == nil && devnet.Mining == api.MiningManual {
			return notYet("a block; this devnet mines only when asked, so this waits for `agnode devnet mine 1`")
		}
		return notYet("a block")
	case !status.Mining && status.Peers == 0:
		return notYet("a block; the node has no peers and does not mine, so this waits until `agnode mine` adds one")
	default:
		return notYet("a block")
	}
}

// handleAbsence deals with a transaction that the node does not have.
func (s *sending) handleAbsence(ctx context.Context) error {
	status, account, err := s.standing(ctx)
	if err != nil {
		return err
	}
	// The question is repeated, because the transaction may have been mined since it was last asked.
	rival, err := s.node.transactionOrReplacement(ctx, s.placement.ID)
	if err != nil && api.CodeOf(err) != api.CodeNotFound {
		return err
	}
	tx, rivalKnown := s.claim.Transaction, err == nil
	if rivalKnown && rival.Placement.ID == s.placement.ID {
		return notYet("")
	}
	if claim, replaced := s.replacedOnPurpose(); replaced {
		if samePayment(claim.Transaction, tx) {
			s.abandoned = append(s.abandoned, tx)
			s.follow(claim)
			return notYet("")
		}
		return s.replacedBy(claim.Transaction.ID())
	}
	if rivalKnown && rival.Fee > tx.Fee {
		// Whoever holds the key elsewhere may have meant this, and sending it again could pay twice.
		return s.replacedBy(rival.Placement.ID)
	}

	switch {
	case account.Sequence > tx.Sequence && s.claim.Replaces != chain.Hash{}:
		return s.unlessAbandonedIsBack(ctx,
			alsoMatching{errors.Newf("replacement %v came too late: the transaction that it was to replace was mined first", s.placement.ID), ErrReplaced})
	case account.Sequence > tx.Sequence:
		if s.loss.outbidAt == 0 {
			s.loss.outbidAt = max(status.Height, 1)
		}
		if status.Height >= s.loss.outbidAt+max(s.Confirmations, rivalDepth) {
			return s.unlessAbandonedIsBack(ctx, errSignAgain)
		}
		return notYet("a few more blocks, to be sure that another transaction has taken its sequence number before signing it again")
	case account.NextSequence < tx.Sequence:
		// Submitted behind the gap, it could be paid much later, as well as the one signed in its place.
		if s.loss.gapSince.IsZero() || s.loss.gapAt != account.NextSequence {
			s.loss = loss{gapAt: account.NextSequence, gapSince: time.Now()}
		}
		// A lower number would close the very gap that holds the old transaction back. So
		// that one must be gone for good: with a devnet that was reset, or with a lone node's data.
		lone := len(s.claim.Node.Neighbours) == 0 && s.claim.Node.PeerID != "" && s.claim.Node.PeerID != status.PeerID
		if (lone || s.claim.Node.Devnet && status.Devnet) && time.Since(s.loss.gapSince) > gapTime {
			return s.unlessAbandonedIsBack(ctx, errSignAgain)
		}
		return notYet("the node to get back this key's earlier transactions, which it has lost")
	}
	s.loss = loss{}
	return s.resubmit(ctx, account)
}

func (s *sending) resubmit(ctx context.Context, account api.Account) error {
	err := s.offer(ctx, s.claim.Transaction, s.claim.Replaces != chain.Hash{})
	switch code := api.CodeOf(err); {
	case err == nil, code == api.CodeKnown:
		return notYet("")
	case code == api.CodeSequenceTaken:
		return notYet("a block to decide between it and another transaction with its sequence number")
	case code == api.CodePoolFull:
		return notYet("room in the node's mempool")
	case code == api.CodeFunds && account.Incoming > 0:
		return notYet("pending payments to this account to be mined")
	default:
		return err
	}
}

// replacedOnPurpose looks in the journal for a replacement of the transaction that the node accepted.
func (s *sending) replacedOnPurpose() (_ journal.Claim, replaced bool) {
	for _, claim := range s.journal.Claims(s.claim.Transaction.Sequence) {
		if claim.Replaces == s.placement.ID && claim.Time.After(s.claim.Time) {
			claim.InDoubt = false // settling that is its own sender's job
			return claim, true
		}
	}
	return journal.Claim{}, false
}

func samePayment(a, b chain.Transaction) bool {
	return a.From == b.From && a.To == b.To && a.Amount == b.Amount && bytes.Equal(a.Data, b.Data)
}

func (s *sending) replacedBy(replacement chain.Hash) error {
	return errors.WithHint(alsoMatching{errors.Newf("transaction %v was replaced by %v, which pays a higher fee", s.placement.ID, replacement), ErrReplaced},
		"Only one of the two can be mined. See what the replacement pays before you send again.")
}

// unlessAbandonedIsBack returns verdict, unless the node has one of the payment's
// earlier transactions after all. Then that one carries the payment again.
func (s *sending) unlessAbandonedIsBack(ctx context.Context, verdict error) error {
	for _, tx := range s.abandoned {
		if _, err := s.find(ctx, tx.ID()); err == nil {
			s.follow(journal.Claim{Transaction: tx, Time: time.Now()})
			return notYet("")
		} else if api.CodeOf(err) != api.CodeNotFound {
			return err
		}
	}
	return verdict
}

// transactionOrReplacement finds a transaction, or the last of those that replaced it in turn.
func (c *Client) transactionOrReplacement(ctx context.Context, id chain.Hash) (found api.Transaction, err error) {
	for range maxReplacements {
		var refusal *api.Error
		if found, err = c.Transaction(ctx, id); !errors.As(err, &refusal) || refusal.ReplacedBy == (chain.Hash{}) {
			break
		}
		id = refusal.ReplacedBy
	}
	return found, err
}
