package lattice

import (
	"io"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/ans"
)

// ErrInvalid is wrapped by every error that refuses a pattern or a picture.
var ErrInvalid = errors.New("not a valid lattice")

// fullState is the least value of the ANS state while there is data left to read.
const fullState = 1 << 32

// A chooser turns bytes into choices. It is a binary ANS decoder, whose state x
// starts at 1 and takes in a byte whenever it has fallen below fullState. Once the
// data has run out, x shrinks to 0, and then every byte is in the choices. The
// leading 1 marks where the data starts, so no length needs to be stored.
//
// Every probability must be at most one half. Otherwise x could stay at 1 for ever.
type chooser struct {
	x    uint64
	data io.ByteReader
	err  error // io.EOF once the data has run out
}

func newChooser(data io.ByteReader) *chooser { return &chooser{x: 1, data: data} }

// choose returns the next choice, which is true with probability p.
func (c *chooser) choose(p ans.Probability) (choice bool) {
	for c.x < fullState && c.err == nil {
		var b byte
		if b, c.err = c.data.ReadByte(); c.err == nil {
			c.x = c.x<<8 | uint64(b)
		}
	}
	c.x, choice = p.Pop(c.x)
	return choice
}

// done reports whether the choices so far hold all the data. One choice removes at
// most 16 bits from x, so x cannot reach 0 while there is data left.
func (c *chooser) done() bool { return c.x == 0 }

// A collector undoes a chooser. It takes the choices from the last to the first,
// and so finds the bytes in reverse order.
type collector struct {
	x        uint64
	reversed []byte
}

func (c *collector) undo(p ans.Probability, choice bool) {
	for limit := p.Share(choice) * (256 * fullState >> 16); c.x >= limit; c.x >>= 8 {
		c.reversed = append(c.reversed, byte(c.x))
	}
	c.x = p.Push(c.x, choice)
}

// finish collects the bytes that are still in the state. It reports whether the
// chooser's leading 1 is what remains.
func (c *collector) finish() bool {
	for ; c.x > 0xff; c.x >>= 8 {
		c.reversed = append(c.reversed, byte(c.x))
	}
	return c.x == 1
}
