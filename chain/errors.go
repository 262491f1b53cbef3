package chain

import "github.com/cockroachdb/errors"

// ErrInvalid matches every error that means that the data itself breaks a rule. A peer
// that sent such a block is at fault. Any other error says nothing about the sender.
var ErrInvalid = errors.New("invalid")

// Bytes that do not parse, or a proof or payload that does not belong to its header.
// These do not make the block invalid: a good copy of it is still accepted.
var (
	ErrMalformed       = newRule("malformed")
	ErrProofMismatch   = newRule("the proof does not match the header's proof hash")
	ErrPayloadMismatch = newRule("the payload does not match the header's payload hash")
)

// The rules for a header.
var (
	ErrVersion     = newRule("unknown block version")
	ErrParent      = newRule("the header does not name the block before it as its parent")
	ErrHeight      = newRule("the height is not one more than the parent's")
	ErrTime        = newRule("the time is not after the parent's")
	ErrTarget      = newRule("the target is not the one that the network requires")
	ErrAboveTarget = newRule("the block's ID is above its target")
	ErrProof       = newRule("the proof is not the canonical code of the header's masks")
)

// The rules for a body. A block that breaks one is invalid, and so are its descendants.
var (
	ErrPayloadSize     = newRule("the payload is over 1 MiB")
	ErrPayloadCode     = newRule("the payload is not canonically encoded")
	ErrTransactions    = newRule("the payload is not a list of transactions")
	ErrRoot            = newRule("the transactions do not match the header's root")
	ErrSignature       = newRule("the signature is wrong, or was made for another network")
	ErrSequence        = newRule("the sequence number is not the account's next")
	ErrFunds           = newRule("the balance does not cover the amount and the fee")
	ErrOverflow        = newRule("a sum does not fit 64 bits")
	ErrInvalidAncestor = newRule("the block is, or descends from, one that proved invalid")
)

// Reasons to refuse a block or a transaction for which its sender is not at fault.
var (
	ErrKnown         = errors.New("already known")
	ErrOrphan        = errors.New("the block's parent is unknown")
	ErrNotYet        = errors.New("the block's time is more than 15 s ahead of this machine's clock")
	ErrTooLittleWork = errors.New("the block's branch has too little work to be worth keeping")
	ErrSequenceTaken = errors.New("another transaction has that sequence number")
	ErrPoolFull      = errors.New("the mempool is full of transactions that pay as much or more")
)

// What a [Store] returns.
var (
	ErrNotFound = errors.New("not found")
	ErrDamaged  = errors.New("the stored chain is damaged")
)

type ruleError struct{ text string }

func newRule(text string) error { return &ruleError{text} }

func (r *ruleError) Error() string        { return r.text }
func (r *ruleError) Is(target error) bool { return target == ErrInvalid }

// because puts the details after the error that they explain.
func because(err error, format string, args ...any) error {
	return errors.Newf("%w: "+format, append([]any{err}, args...)...)
}

// inBlock names the block that err is about. It returns nil for nil.
func inBlock(err error, height uint64, id Hash) error {
	return errors.Wrapf(err, "block %d (%.12s)", height, id)
}
