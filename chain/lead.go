package chain

import (
	"math"
	"time"
)

// MaxLead is how far ahead of a node's clock a block may be dated. The node
// answers a later one with [ErrNotYet].
const MaxLead = 15 * time.Second

// Lead returns how far a block's time is ahead of the clock, to the nearest
// second, or 0 if it is not ahead. It is for messages to users.
func Lead(blockTime uint64, now time.Time) time.Duration {
	const longest = math.MaxInt64 / uint64(time.Millisecond) // about 292 years
	ahead := blockTime - min(blockTime, UnixMilli(now))
	return (time.Duration(min(ahead, longest)) * time.Millisecond).Round(time.Second)
}
