package scan

import (
	"math"
	"math/bits"
	"sync"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/entropy"
)

// A Measure gives each window a value. It is [Agnentropy], [Logfreedom] or a [*Sample].
type Measure interface {
	newGauge(span uint64) (gauge, error)
}

// An Entropy is a Measure that depends on nothing but the window.
type Entropy int

// The entropies that a window can be measured by. Package entropy defines them.
const (
	Agnentropy Entropy = iota
	Logfreedom
)

func (e Entropy) newGauge(span uint64) (gauge, error) {
	list, err := entropy.NewAccumulator(span) // which also checks the span
	switch {
	case err != nil:
		return nil, err
	case e == Agnentropy:
		return agnentropyGauge{list}, nil
	case e == Logfreedom:
		return newFreedomGauge(span), nil
	}
	return nil, errors.Newf("there is no entropy number %d", e)
}

// A gauge keeps the value of a list up to date as masks join and leave it. Its
// caller makes sure that masks are below the span, and leave only after they joined.
type gauge interface {
	add(mask uint32)
	// replace swaps one mask for another, and returns the new value.
	replace(leaving, joining uint32) entropy.Nats
	value() entropy.Nats
}

// agnentropyGauge ignores the Accumulator's errors, which its caller has ruled out.
type agnentropyGauge struct{ list *entropy.Accumulator }

func (g agnentropyGauge) add(mask uint32)     { _ = g.list.Add(mask) }
func (g agnentropyGauge) value() entropy.Nats { return g.list.Agnentropy() }

func (g agnentropyGauge) replace(leaving, joining uint32) entropy.Nats {
	_, _ = g.list.Add(joining), g.list.Remove(leaving)
	return g.list.Agnentropy()
}

// A freedomGauge tracks logfreedom. With H(f) masks of frequency f, a mask of
// frequency f that joins a list of Q masks multiplies the number of ways by
//
//	(Q+1) · H(f) / ((f+1) · (H(f+1)+1))
//
// A mask that leaves divides it by the same factor.
type freedomGauge struct {
	ln          *logTable
	masks       uint64
	populations []uint64 // H, by frequency
	sum         fixed

	// The frequencies of small masks are in an array, and the others in a map.
	small []uint32
	large map[uint32]uint32
}

// arraySpan is the largest span for which every mask gets an entry in an array.
const arraySpan = 1 << 16

func newFreedomGauge(span uint64) *freedomGauge {
	return &freedomGauge{
		ln:          logs(),
		populations: []uint64{span},
		small:       make([]uint32, min(span, arraySpan)),
		large:       map[uint32]uint32{},
	}
}

// count changes the frequency of a mask, and returns the new one.
func (g *freedomGauge) count(mask uint32, change int32) uint32 {
	if uint(mask) < uint(len(g.small)) {
		g.small[mask] += uint32(change)
		return g.small[mask]
	}
	f := g.large[mask] + uint32(change)
	if f == 0 {
		delete(g.large, mask)
	} else {
		g.large[mask] = f
	}
	return f
}

// move takes a mask from one frequency to another, and updates Z!/Π H(f)!.
func (g *freedomGauge) move(from, to uint32) {
	if int(to) == len(g.populations) {
		g.populations = append(g.populations, 0)
	}
	g.populations[to]++
	g.sum += g.ln.of(g.populations[from]) - g.ln.of(g.populations[to])
	g.populations[from]--
}

func (g *freedomGauge) add(mask uint32) {
	f := g.count(mask, +1)
	g.masks++
	g.sum += g.ln.of(g.masks) - g.ln.of(uint64(f))
	g.move(f-1, f)
}

func (g *freedomGauge) replace(leaving, joining uint32) entropy.Nats {
	left := g.count(leaving, -1)
	g.move(left+1, left)
	joined := g.count(joining, +1)
	g.move(joined-1, joined)
	g.sum += g.ln.of(uint64(left)+1) - g.ln.of(uint64(joined))
	return g.value()
}

func (g *freedomGauge) value() entropy.Nats { return g.sum.nats() }

// A fixed is a number of nats with 32 fraction bits. Sums of integers are exact, so a
// mask that leaves takes away just what it brought, and a gauge never drifts. A
// window has at most 2^24 masks of under 2^6 nats each, so no sum overflows.
type fixed int64

func (x fixed) nats() entropy.Nats { return entropy.Nats(x) * 0x1p-32 }

// A logTable holds the natural logarithms of the numbers below 2^tableBits.
type logTable [1 << tableBits]fixed

const tableBits = 16

var logs = sync.OnceValue(func() *logTable {
	table := new(logTable)
	for n := 1; n < len(table); n++ {
		table[n] = fixed(math.Round(math.Log(float64(n)) * 0x1p32))
	}
	return table
})

// of returns ln n, for n from 1 to 2^62.
func (t *logTable) of(n uint64) fixed {
	if n < uint64(len(t)) {
		return t[n]
	}
	return t.ofLarge(n)
}

// ofLarge is several times faster than math.Log. It rounds n down to a number m that is
// an index of the table times a power of 2. Then ln(n/m) is 2(n−m)/(n+m), to within 10^−14.
func (t *logTable) ofLarge(n uint64) fixed {
	shift := bits.Len64(n) - tableBits
	index := uint16(n >> shift)
	m := uint64(index) << shift
	rest := float64(shift)*math.Ln2 + 2*float64(int64(n-m))/float64(int64(n+m))
	return t[index] + fixed(rest*0x1p32+0.5)
}
