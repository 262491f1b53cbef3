package chain

import (
	"time"

	"github.com/cockroachdb/errors"
)

// extendSize bounds the decoded transactions that Extend holds at once.
const extendSize = 4 << 20

// Prove checks a run of headers that follows parent, which is an entry of the
// chain or came from an earlier call. It checks their work on all cores, by
// encoding their masks. With an error it returns the good headers before the bad one.
func (c *Chain) Prove(parent State, headers []Header, now time.Time) ([]Proven, error) {
	return c.network.prove(parent, headers, func(state State) error {
		if c.invalid.Contains(state.ID) {
			return ErrInvalidAncestor
		}
		return checkClock(state.Header, now)
	})
}

// Extend adds a run of proven headers, each with its payload, several small
// blocks to a commit. It skips those that the chain has, and on an error keeps
// those before the bad one. It keeps a branch however little work it has: the
// caller decides what is worth the space.
func (c *Chain) Extend(headers []Proven, payloads [][]byte) error {
	if len(headers) != len(payloads) {
		return errors.Newf("%d headers came with %d payloads", len(headers), len(payloads))
	}
	for len(headers) > 0 {
		bodies, refusal := c.checkBodies(headers, payloads)
		err := c.addBlocks(headers, bodies, func(_ *mover, i int, err error) error {
			if err == nil || errors.Is(err, ErrKnown) {
				return nil
			}
			return c.blame(headers[i].state, err)
		})
		if err != nil {
			return err
		}
		if refusal != nil {
			return refusal
		}
		headers, payloads = headers[len(bodies):], payloads[len(bodies):]
	}
	return nil
}

// checkBodies verifies payloads in order, until one is bad or extendSize is reached,
// and returns the good ones.
func (c *Chain) checkBodies(headers []Proven, payloads [][]byte) (bodies []body, err error) {
	for size := 0; len(bodies) < len(headers) && size < extendSize; {
		state, payload := headers[len(bodies)].state, payloads[len(bodies)]
		if err := state.Header.MatchPayload(payload); err != nil {
			return bodies, c.blame(state, err)
		}
		b, err := c.checkPayload(state.Header, payload)
		if err != nil {
			return bodies, c.blame(state, err)
		}
		bodies, size = append(bodies, b), size+b.size
	}
	return bodies, nil
}

// blame remembers a block if err shows that it is invalid, and names the block in the error.
func (c *Chain) blame(block State, err error) error {
	return inBlock(c.rememberIfInvalid(block.ID, err), block.Header.Height, block.ID)
}
