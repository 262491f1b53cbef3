// Package scan slides a window along a stream of masks, and measures it at every
// position. A step takes the same time for any window size, and memory does not grow
// with the stream.
//
//   - A [Scanner] finds the regions of lowest and highest entropy.
//   - A [Search] finds the regions that are most like a [Sample].
//   - A [Watcher] reports at once when the window's value crosses a threshold.
//
// Every measure is a sum of logarithms that depends only on how often each mask occurs
// in the window. A step changes two frequencies, so it changes only a few terms. The
// sums are kept in integers, so no rounding error builds up along the stream.
package scan

import (
	"slices"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/entropy"
)

// Limits on [Options].
const (
	MaxWindow  = 1 << 24
	MaxRegions = 1000
)

// Options describes a scan. A scan needs up to about 100 × Regions × Window bytes
// of memory, however long the stream is.
type Options struct {
	Span    uint64 // every mask is below it
	Window  int    // masks in a region
	Regions int    // how many to find of each kind
	Gap     int    // masks that must lie between regions
}

// A Region is one position of the window.
type Region struct {
	Start uint64 // the index of its first mask
	// Agnentropy is the window's value. With [NewBy], it is in the measure chosen there.
	Agnentropy entropy.Nats
}

// Result is what a scan has found.
type Result struct {
	// Masks counts the masks so far. Until they fill a window, the other fields are empty.
	Masks uint64
	// Lowest and Highest run from the most extreme to the least. They are chosen
	// alternately, starting with the lowest. Each is the most extreme region that
	// overlaps none of those chosen before it, and a tie goes to the earliest.
	Lowest, Highest []Region
	// Profile covers all positions in order, in at most 1,024 stretches of equal length.
	Profile []Stretch
}

// A Scanner finds the extreme regions of a stream, which it takes in pieces.
type Scanner struct {
	window  *window
	regions regionFinder
	profile profile
}

// New returns a scanner that measures windows by their agnentropy.
func New(o Options) (*Scanner, error) { return NewBy(Agnentropy, o) }

// NewBy returns a scanner that measures windows by m.
func NewBy(m Measure, o Options) (*Scanner, error) {
	switch {
	case o.Regions < 1 || o.Regions > MaxRegions:
		return nil, errors.Newf("%d regions is not between 1 and %d", o.Regions, MaxRegions)
	case o.Gap < 0 || o.Gap > MaxWindow:
		return nil, errors.Newf("a gap of %d masks is not between 0 and %d", o.Gap, MaxWindow)
	}
	window, err := newWindow(m, o.Span, o.Window)
	if err != nil {
		return nil, err
	}
	return &Scanner{
		window:  window,
		regions: regionFinder{kinds: 2, wanted: o.Regions, spacing: o.Window + o.Gap},
		profile: profile{width: 1},
	}, nil
}

// Add slides the window over the next masks. It stops with an error at a mask that
// is not below the span; the masks before that one have been added.
func (s *Scanner) Add(masks []uint32) error {
	for piece := range slices.Chunk(masks, batch) {
		values, err := s.window.slide(piece)
		s.regions.add(values)
		s.profile.add(values)
		if err != nil {
			return err
		}
	}
	return nil
}

// Result reports on the masks so far. More may be added afterwards.
func (s *Scanner) Result() Result {
	chosen := s.regions.choose()
	return Result{Masks: s.window.masks, Lowest: chosen[low], Highest: chosen[high], Profile: s.profile.summary()}
}
