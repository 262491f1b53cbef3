package scan

import (
	"slices"

	"github.com/agnode/agnode/codec/entropy"
)

// A Stretch summarises the values of consecutive window positions. It keeps
// their extremes, so that a narrow dip still shows in a long stream.
type Stretch struct {
	Start    uint64 // the first position
	Min, Max entropy.Nats
}

const maxStretches = 1024

// A profile covers a stream with at most maxStretches stretches. When they are all
// full, it merges them in pairs.
type profile struct {
	stretches []Stretch
	width     uint64 // positions in a full stretch
	count     uint64 // positions so far
}

func (p *profile) add(values []entropy.Nats) {
	for len(values) > 0 {
		if p.count == maxStretches*p.width {
			p.halve()
		}
		filled := p.count % p.width
		if filled == 0 {
			p.stretches = append(p.stretches, Stretch{p.count, values[0], values[0]})
		}
		n := min(uint64(len(values)), p.width-filled)
		last := &p.stretches[len(p.stretches)-1]
		for _, v := range values[:n] {
			last.include(v)
		}
		p.count, values = p.count+n, values[n:]
	}
}

// include avoids min and max, which are slower because they look for NaNs.
func (s *Stretch) include(v entropy.Nats) {
	if v < s.Min {
		s.Min = v
	}
	if v > s.Max {
		s.Max = v
	}
}

func (p *profile) halve() {
	for i := range maxStretches / 2 {
		a, b := p.stretches[2*i], p.stretches[2*i+1]
		p.stretches[i] = Stretch{a.Start, min(a.Min, b.Min), max(a.Max, b.Max)}
	}
	p.stretches, p.width = p.stretches[:maxStretches/2], 2*p.width
}

func (p *profile) summary() []Stretch { return slices.Clone(p.stretches) }
