package client

import (
	"context"
	"fmt"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/chain"
	"github.com/agnode/agnode/node/api"
	"github.com/agnode/agnode/node/client/internal/journal"
	"github.com/agnode/agnode/node/internal/wait"
)

// Send asks again after firstPoll, and then ever less often, up to longestPoll.
const (
	firstPoll   = 5 * time.Millisecond
	longestPoll = 50 * time.Millisecond
)

// Patience is how long [Client.Send] tries to reach a node when its context has no
// deadline. It applies before the first answer, and to a payment that waits for no
// confirmations. Once it has answered, the node is awaited for as long as confirmations are.
const Patience = 30 * time.Second

// ErrReplaced matches the error of a payment whose transaction lost its sequence
// number to a replacement, and of a replacement that came too late. Neither is sent again.
var ErrReplaced = errors.New("another transaction took its place")

// Payment is a transaction before it has a sender and a sequence number.
type Payment struct {
	To          chain.Address
	Amount, Fee uint64
	Data        []byte
	// Confirmations is how many blocks to wait for, its own included. With 0, Send
	// returns once the node has stored it in its mempool.
	Confirmations uint64
	// Submitted, if set, is told the transaction's ID before the wait. It is told
	// again if another transaction comes to carry the payment.
	Submitted func(tx chain.Hash)
	// Waiting, if set, is told what Send is waiting for whenever that changes, in
	// words that follow "waiting for".
	Waiting func(what string)
	// Warning, if set, is told of a fault that weakens Send's promise but does not stop it.
	Warning func(error)
	// Replaces, if set, is a pending transaction of the same key, whose sequence
	// number this payment takes. The fee must be at least a tenth higher.
	Replaces chain.Hash
	// Journal is the directory through which senders agree on sequence numbers. The
	// default is agnode/sent in the user's cache directory.
	Journal string
}

// Send signs a payment with the account's next sequence number, submits it and
// waits for its confirmations, through reorgs and restarts of the node.
//
// Any number of goroutines and processes may send from one key at once, through
// any nodes of a network, and each payment is made once even if they are
// identical. They must share a journal, as the processes of one user on one machine
// do by default. Without one, two payments can take the same sequence number. The
// loser is then signed again if it waits for a confirmation, and is lost if it does not.
func (c *Client) Send(ctx context.Context, key chain.Key, payment Payment) (api.Placement, error) {
	s := &sending{node: c, key: key, from: key.Address(), Payment: payment}
	defer s.giveUpIfInDoubt()
	for {
		if err := s.retry(ctx, s.submit); err != nil {
			return api.Placement{}, s.explain(err)
		}
		err := s.retry(ctx, s.confirm)
		if !errors.Is(err, errSignAgain) {
			return s.placement, s.explain(err)
		}
		s.amendJournal(s.journal.Withdraw)
		s.claim.InDoubt = false
		s.abandoned = append(s.abandoned, s.claim.Transaction)
	}
}

// sending is one call of Send.
type sending struct {
	Payment
	node    *Client
	key     chain.Key
	from    chain.Address
	genesis chain.Hash // zero until the node first answers
	journal journal.Journal

	claim     journal.Claim // the transaction that carries the payment, once it has been submitted
	placement api.Placement
	abandoned []chain.Transaction // earlier ones, which lost their sequence numbers
	loss      loss
	awaited   string // what Waiting was last told
}

// notYet is the error of a step that should be tried again. It says what the
// step waits for, or nothing if that is too brief to mention.
type notYet string

func (what notYet) Error() string { return "waiting for " + string(what) }

func waitingFor(format string, args ...any) error { return notYet(fmt.Sprintf(format, args...)) }

// retry repeats a step for as long as it has to wait, or the node cannot be reached.
func (s *sending) retry(ctx context.Context, step func(context.Context) error) error {
	var outage error
	var downSince time.Time
	for pause := firstPoll; ; pause = min(pause+firstPoll, longestPoll) {
		err := step(ctx)
		var what notYet
		switch {
		case errors.As(err, &what):
			outage = nil
			s.tellWaiting(string(what))
		case errors.Is(err, ErrUnreachable):
			if outage == nil {
				downSince = time.Now()
			}
			if outage = err; !s.waitsOut(ctx, time.Since(downSince)) {
				return err
			}
			s.tellWaiting(fmt.Sprintf("the node at %s to answer", s.node))
			pause = retryInterval
		case err == nil || ctx.Err() == nil:
			return err
		}
		if !wait.Sleep(ctx, pause) {
			if outage != nil {
				return alsoMatching{outage, ctx.Err()}
			}
			return ctx.Err()
		}
	}
}

// waitsOut reports whether to go on waiting for a node that has been unreachable for a time.
func (s *sending) waitsOut(ctx context.Context, down time.Duration) bool {
	_, hasDeadline := ctx.Deadline()
	answered, confirms := s.genesis != chain.Hash{}, s.Confirmations > 0
	return hasDeadline || answered && confirms || (answered || confirms) && down < Patience
}

func (s *sending) tellWaiting(what string) {
	if what != "" && what != s.awaited {
		if s.awaited = what; s.Waiting != nil {
			s.Waiting(what)
		}
	}
}

// status returns the status of a node that is ready to judge the payment.
func (s *sending) status(ctx context.Context) (api.Status, error) {
	status, err := promptly(ctx, s.node, s.node.Status)
	switch {
	case err != nil:
		return status, err
	case s.genesis == chain.Hash{}:
		s.genesis = status.Genesis
		if s.journal, err = journal.Open(s.Journal, s.genesis, s.from); err != nil && s.Warning != nil {
			s.Warning(errors.WithHint(err, "Until that is mended, send this key's payments through one node, or wait for their confirmations."))
		}
	case s.genesis != status.Genesis:
		// A payment that was meant for one network is never made on another.
		return status, errors.WithHint(
			errors.Newf("the node at %s came back on another network, %.12s (%s), and the payment is for %.12s", s.node, status.Genesis, status.Network, s.genesis),
			"Nothing was paid on the new network. Send again if you mean to pay there.")
	}
	if status.Joining || status.SyncTarget > status.Height {
		return status, notYet("the node to catch up with its peers")
	}
	return status, nil
}

// promptly makes a call that a working node answers at once, and takes a long silence for an outage.
func promptly[Answer any](ctx context.Context, c *Client, ask func(context.Context) (Answer, error)) (Answer, error) {
	brief, cancel := context.WithTimeout(ctx, statusTimeout)
	defer cancel()
	answer, err := ask(brief)
	if ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded) {
		err = c.unreachable(errSilent)
	}
	return answer, err
}

// explain says how far the payment had come when err ended the attempt.
func (s *sending) explain(err error) error {
	if errors.Is(err, context.DeadlineExceeded) && s.awaited != "" {
		err = errors.WithHintf(err, "It was waiting for %s.", s.awaited)
	}
	if err == nil || s.placement.ID == (chain.Hash{}) || errors.Is(err, ErrReplaced) {
		return err
	}
	progress := "the payment was sent, and is not confirmed yet"
	if s.claim.InDoubt {
		progress = "the payment was sent, and the node has not said whether it arrived"
	}
	return errors.WithHintf(errors.Wrap(err, progress), "Transaction %v may still be mined; look for it before you send again.", s.placement.ID)
}
