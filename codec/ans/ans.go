// Package ans implements Jarek Duda's asymmetric numeral systems, from "Optimal
// encoding on discrete lattice with translational invariant constrains using
// statistical algorithms": a binary coder whose caller gives each bit's
// probability, and a tabled coder for bytes. Both stream, in integer arithmetic.
//
// # The method
//
// The coder keeps all that it has coded in one whole number, the state x. Every
// possible state is assigned to a symbol, in proportion to the symbols'
// probabilities. To code a symbol, x becomes the xth of the states that belong to it.
// That multiplies x by about 1/probability, which is the ideal cost. To decode, look
// up which symbol owns the state, and count that symbol's states below it.
//
// For example, if a 1 has the probability 0.3, it owns the states 0, 3, 6, 10, 13 and
// so on. Coding a 1 in state 3 gives state 10, and decoding state 10 gives a 1 and
// state 3. Symbols therefore come out in the reverse order, so the encoders work
// through their input backwards.
//
// To keep x small, the encoder writes out its low bits before it would grow too large,
// and the decoder reads them back when it has become too small. The binary coder
// computes the owner of a state by a formula. The tabled coder has few enough states to
// look everything up.
//
// Neither format has a checksum. A decoder notices most damage, but not all.
package ans

import (
	"io"

	"github.com/cockroachdb/errors"
)

// Every error that refuses a stream wraps one of these.
var (
	// ErrCorrupt means that the stream is not one that an encoder could have written.
	ErrCorrupt = errors.New("corrupt ANS stream")
	// ErrLimit means that the stream holds more than the caller allows.
	ErrLimit = errors.New("ANS stream is over the limit")
)

func corrupt(format string, args ...any) error {
	return errors.Wrapf(ErrCorrupt, format, args...)
}

// readError turns an early end of input into corruption, and passes on other errors.
func readError(err error) error {
	if errors.IsAny(err, io.EOF, io.ErrUnexpectedEOF) {
		return corrupt("cut short")
	}
	return errors.WithStack(err)
}
