package client

import (
	"context"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client/internal/journal"
)

// inquiryTimeout bounds the wait for another node to say whether it holds an earlier payment.
const inquiryTimeout = 2 * time.Second

var errNodeGone = errors.New("another node has taken its address")

// submit signs the payment and gives it to the node, under the journal's lock. It
// also succeeds if the node's answer is lost, and leaves confirm to find out what happened.
func (s *sending) submit(ctx context.Context) error {
	status, err := s.status(ctx)
	if err != nil {
		return err
	}
	here, err := s.survey(ctx, status)
	if err != nil {
		return err
	}
	unlock, err := s.lockJournal(ctx)
	if err != nil {
		return err
	}
	claim, err := s.signAndSubmit(ctx, here)
	unlock()
	if err != nil && !claim.InDoubt {
		return err
	}
	s.follow(claim)
	if api.CodeOf(err) == api.CodeInternal || ctx.Err() != nil {
		return err
	}
	return nil
}

// lockJournal says what it is waiting for if that takes long, as when another sender has been suspended.
func (s *sending) lockJournal(ctx context.Context) (unlock func(), err error) {
	brief, cancel := context.WithTimeout(ctx, inquiryTimeout)
	defer cancel()
	if unlock, err = s.journal.Lock(brief); ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded) {
		s.tellWaiting("other payments from this key to be submitted")
		return s.journal.Lock(ctx)
	}
	return unlock, err
}

// signAndSubmit records its claim before it submits, so that a sender that is killed in between is still known.
func (s *sending) signAndSubmit(ctx context.Context, here surroundings) (journal.Claim, error) {
	sequence, err := promptly(ctx, s.node, func(ctx context.Context) (uint64, error) { return s.chooseSequence(ctx, here) })
	if err != nil {
		return journal.Claim{}, err
	}
	tx := chain.Transaction{To: s.To, Amount: s.Amount, Fee: s.Fee, Sequence: sequence, Data: s.Data}.Sign(s.key, s.genesis)
	claim := journal.Claim{Transaction: tx, Node: here.Node, Replaces: s.Replaces, InDoubt: true, Time: time.Now()}
	if err := s.journal.Record(claim); err != nil {
		return journal.Claim{}, err
	}
	err = s.offer(ctx, tx, s.replacing())
	code := api.CodeOf(err)
	switch {
	case err == nil, code == api.CodeKnown && s.replacing():
		claim.InDoubt = false
		_ = s.journal.Record(claim) // a claim that stays in doubt is honoured too
		return claim, nil
	case code == api.CodeInternal, errors.Is(err, ErrUnreachable), code == "" && ctx.Err() != nil:
		return claim, err
	}
	_ = s.journal.Withdraw(claim) // if it stays, it does no more than offer the node this payment again
	switch {
	case !s.replacing() && (code == api.CodeKnown || code == api.CodeSequenceTaken):
		// A sender with another journal was quicker. Nothing of ours has gone out, so trying again is safe.
		err = notYet("")
	case code == api.CodePoolFull && s.Confirmations > 0:
		err = notYet("room in the node's mempool, which a higher fee would buy")
	}
	return journal.Claim{}, err
}

func (s *sending) replacing() bool { return s.Replaces != chain.Hash{} }

// offer submits a transaction. Unless mayReplace is set, it never displaces another, whatever their fees.
func (s *sending) offer(ctx context.Context, tx chain.Transaction, mayReplace bool) error {
	path := "/v1/transactions"
	if !mayReplace {
		path += "?" + url.Values{"replace": {"false"}}.Encode()
	}
	_, err := promptly(ctx, s.node, func(ctx context.Context) (api.Placement, error) { return post[api.Placement](ctx, s.node, path, tx) })
	return err
}

// chooseSequence returns the account's next sequence number. If an earlier payment
// took that number through another node and has not reached this one, it first
// brings that payment here, and so moves the number on.
func (s *sending) chooseSequence(ctx context.Context, here surroundings) (uint64, error) {
	if s.replacing() {
		return s.sequenceToReplace(ctx)
	}
	for {
		account, err := s.node.Account(ctx, s.from)
		if err != nil {
			return 0, err
		}
		next := account.NextSequence
		s.journal.Sweep(next, account.Sequence)
		earlier, claimed := s.earlierPayment(ctx, next, here)
		if !claimed {
			return next, nil
		}
		err = s.offer(ctx, earlier.Transaction, false)
		if err == nil && earlier.InDoubt && earlier.Node.PeerID == here.PeerID {
			earlier.InDoubt = false
			_ = s.journal.Record(earlier) // its sender, which would do this, may have been killed
		}
		switch api.CodeOf(err) {
		case api.CodeKnown, api.CodeSequenceTaken:
		case api.CodeInvalid:
			return next, nil // it can never be mined, so its number is free
		case api.CodePoolFull:
			if s.Confirmations > 0 {
				return 0, notYet("room in the node's mempool")
			}
			fallthrough
		default:
			if err != nil {
				return 0, errors.WithHint(errors.Wrapf(err, "this node does not take the key's earlier payment %v, which must come first", earlier.Transaction.ID()),
					"Send through the node that took that payment, or wait until this one has caught up with it.")
			}
		}
	}
}

func (s *sending) sequenceToReplace(ctx context.Context) (uint64, error) {
	old, err := s.node.Transaction(ctx, s.Replaces)
	switch {
	case err != nil:
		return 0, errors.Wrap(err, "cannot replace it")
	case old.From != s.from:
		return 0, errors.WithHint(errors.Newf("cannot replace transaction %v: it was sent by %v, and this key is %v", s.Replaces, old.From, s.from),
			"Sign the replacement with the key that sent it.")
	case old.Confirmations > 0:
		return 0, alsoMatching{errors.Newf("cannot replace transaction %v: it is already in block %d", s.Replaces, old.Height), ErrReplaced}
	case s.Fee <= old.Fee:
		return 0, errors.WithHint(errors.Newf("cannot replace transaction %v: it pays a fee of %d, and the replacement %d", s.Replaces, old.Fee, s.Fee),
			fmt.Sprintf("Offer a fee of at least %d.", leastRaise(old.Fee)))
	}
	return old.Sequence, nil
}

// leastRaise returns a tenth more than fee, rounded up, and at least 1. The node may ask for more, and then says how much.
func leastRaise(fee uint64) uint64 {
	return fee + min(max(fee/10+min(fee%10, 1), 1), math.MaxUint64-fee)
}

// surroundings is what tells whether another node is in the same network as this
// one. The genesis does not, because every devnet has the same.
type surroundings struct {
	journal.Node
	devnetURLs map[string]string // by peer ID
}

func (s *sending) survey(ctx context.Context, status api.Status) (surroundings, error) {
	here := surroundings{Node: journal.Node{URL: s.node.String(), PeerID: status.PeerID, Devnet: status.Devnet}, devnetURLs: map[string]string{}}
	if status.Devnet {
		devnet, err := s.node.Devnet(ctx)
		if err != nil {
			return here, err
		}
		for _, n := range devnet.Nodes {
			if _, id, ok := strings.Cut(n.Addr, "/p2p/"); ok {
				here.Neighbours, here.devnetURLs[id] = append(here.Neighbours, id), n.URL
			}
		}
	}
	if status.Peers > 0 {
		peers, err := Collect(s.node.Peers(ctx))
		if err != nil {
			return here, err
		}
		for _, peer := range peers {
			if !slices.Contains(here.Neighbours, peer.ID) {
				here.Neighbours = append(here.Neighbours, peer.ID)
			}
		}
	}
	if status.Height > 0 {
		first, err := call[api.Page[api.BlockSummary]](ctx, s.node, request{path: "/v1/blocks", query: url.Values{"from": {"1"}, "limit": {"1"}}})
		if err != nil && api.CodeOf(err) != api.CodeNotFound {
			return here, err
		}
		if len(first.Items) > 0 {
			here.FirstBlock = first.Items[0].ID
		}
	}
	return here, nil
}

// adjoins reports whether two nodes are peers, have a peer in common, or belong to one devnet.
func (here surroundings) adjoins(other journal.Node) bool {
	return slices.Contains(other.Neighbours, here.PeerID) || slices.Contains(here.Neighbours, other.PeerID) ||
		slices.ContainsFunc(other.Neighbours, func(id string) bool { return slices.Contains(here.Neighbours, id) })
}

// earlierPayment returns the claim, if there is one, that still holds a sequence
// number that this node takes to be free.
func (s *sending) earlierPayment(ctx context.Context, sequence uint64, here surroundings) (_ journal.Claim, claimed bool) {
	for _, claim := range s.journal.Claims(sequence) {
		there := claim.Node
		sameChain := there.FirstBlock == here.FirstBlock && here.FirstBlock != chain.Hash{}
		switch {
		case claim.Transaction.From != s.from:
		case there.PeerID == here.PeerID:
			// A node stores what it accepts, so it lacks an accepted payment only if a user had it dropped.
			if claim.InDoubt {
				return claim, true
			}
		case here.adjoins(there) || sameChain:
			if url, moved := here.devnetURLs[there.PeerID]; moved {
				there.URL = url
			}
			held, err := askNode(ctx, there, claim.Transaction.ID())
			switch {
			case err == nil && held.From == s.from && held.Sequence == sequence:
				claim.Transaction = held
				return claim, true
			case errors.Is(err, errNodeGone):
			case api.CodeOf(err) == api.CodeNotFound:
				if claim.InDoubt {
					return claim, true
				}
			case !claim.GivenUp && (here.adjoins(there) || !there.Devnet):
				// The node is down, and will bring the payment back with it.
				return claim, true
			}
		}
	}
	return journal.Claim{}, false
}

// askNode returns a transaction that a node holds, or the one that has replaced it there.
func askNode(ctx context.Context, node journal.Node, id chain.Hash) (chain.Transaction, error) {
	ctx, cancel := context.WithTimeout(ctx, inquiryTimeout)
	defer cancel()
	c, err := New(node.URL, "")
	if err != nil {
		return chain.Transaction{}, err
	}
	defer c.Close()
	if status, err := c.Status(ctx); err != nil {
		return chain.Transaction{}, err
	} else if status.PeerID != node.PeerID {
		return chain.Transaction{}, errNodeGone
	}
	found, err := c.transactionOrReplacement(ctx, id)
	return found.Transaction, err
}

// giveUpIfInDoubt keeps later senders from completing a payment whose own sender
// has left. The claim stays, because the node may have the transaction.
func (s *sending) giveUpIfInDoubt() {
	if s.claim.InDoubt {
		s.claim.InDoubt, s.claim.GivenUp = false, true
		s.amendJournal(s.journal.Record)
	}
}

// amendJournal does its best to change the payment's claim. If it fails, the claim stays in doubt.
func (s *sending) amendJournal(amend func(journal.Claim) error) {
	ctx, cancel := context.WithTimeout(context.Background(), inquiryTimeout)
	defer cancel()
	if unlock, err := s.journal.Lock(ctx); err == nil {
		defer unlock()
		_ = amend(s.claim)
	}
}
