// Package transform cuts bytes into masks and rewrites lists of masks, without
// loss, so that their structure shows as low entropy. It follows Russell
// Leidich's "Surround Codes, Densification, and Entropy Scan Performance" (2017).
package transform

import (
	"slices"

	"github.com/cockroachdb/errors"
)

// A Transform rewrites a list in place. Successive calls continue one list, so
// a stream can pass through in pieces; Apply and Invert each remember their own
// position in it. A call that fails changes nothing.
type Transform interface {
	Apply(masks []uint32) error
	Invert(codes []uint32) error
}

// NewDelta returns the transform that replaces each mask by its difference from
// the one before, or from 0 for the first. Differences are biased by ⌊span/2⌋
// and taken modulo the span: the span stays the same, and small steps up and
// down stay neighbours, as a surround code applied afterwards needs.
func NewDelta(span uint64) (Transform, error) {
	return newRelative(span, 0, delta, undelta)
}

// NewSurround returns the transform that replaces each mask by its rank in
// distance from the one before, or from ⌊span/2⌋ for the first. Of two masks at
// the same distance, the smaller ranks first. The span stays the same.
func NewSurround(span uint64) (Transform, error) {
	return newRelative(span, span/2, surround, unsurround)
}

// A relation is, for each source mask, a bijection on the masks below span.
type relation func(from, x, span uint64) uint64

// relative codes each mask in relation to the one before.
type relative struct {
	span                      uint64
	code, uncode              relation
	lastApplied, lastInverted uint64
}

func newRelative(span, first uint64, code, uncode relation) (Transform, error) {
	if span < 2 || span > 1<<32 {
		return nil, errors.Newf("span %d is not between 2 and 2^32", span)
	}
	return &relative{span, code, uncode, first, first}, nil
}

func (r *relative) Apply(masks []uint32) error {
	if err := checkBelow(masks, r.span); err != nil {
		return err
	}
	from := r.lastApplied
	for i, m := range masks {
		masks[i], from = uint32(r.code(from, uint64(m), r.span)), uint64(m)
	}
	r.lastApplied = from
	return nil
}

func (r *relative) Invert(codes []uint32) error {
	if err := checkBelow(codes, r.span); err != nil {
		return err
	}
	from := r.lastInverted
	for i, c := range codes {
		from = r.uncode(from, uint64(c), r.span)
		codes[i] = uint32(from)
	}
	r.lastInverted = from
	return nil
}

func delta(from, to, span uint64) uint64 {
	return wrap(wrap(to+span-from, span)+span/2, span)
}

func undelta(from, code, span uint64) uint64 {
	return wrap(wrap(code+span-span/2, span)+from, span)
}

// wrap is x modulo span, for x < 2·span.
func wrap(x, span uint64) uint64 { return min(x, x-span) }

func surround(from, to, span uint64) uint64 {
	// Within reach of from, masks lie on both sides and take codes in turn.
	// Beyond it, they lie on one side only.
	reach := min(from, span-1-from)
	distance := max(from, to) - min(from, to)
	below := (to - from) >> 63
	return min(2*distance-below, distance+reach)
}

func unsurround(from, code, span uint64) uint64 {
	reach := min(from, span-1-from)
	switch {
	case code > 2*reach && from == reach:
		return code
	case code > 2*reach:
		return span - 1 - code
	case code%2 == 0:
		return from + code/2
	default:
		return from - (code+1)/2
	}
}

// NewDensify returns the transform that replaces each mask by its rank among
// those present, which shrinks the span to their number. The argument may be the
// list itself, or just its different masks; the inverse needs the same set.
func NewDensify(present []uint32) Transform {
	d := &densify{masks: slices.Compact(slices.Sorted(slices.Values(present)))}
	if n := len(d.masks); n > 0 && d.masks[n-1] < 1<<16 {
		d.ranks = make([]uint16, d.masks[n-1]+1)
		for rank, m := range d.masks {
			d.ranks[m] = uint16(rank)
		}
	}
	return d
}

type densify struct {
	masks []uint32 // by rank
	ranks []uint16 // by mask, when all are small; saves a search
}

func (d *densify) rank(m uint32) (int, bool) {
	if uint(m) < uint(len(d.ranks)) {
		rank := int(d.ranks[m])
		return rank, d.masks[rank] == m
	}
	return slices.BinarySearch(d.masks, m)
}

func (d *densify) Apply(masks []uint32) error {
	for i, m := range masks {
		rank, ok := d.rank(m)
		if !ok {
			d.restore(masks[:i])
			return errors.Newf("mask %d is not among those declared present", m)
		}
		masks[i] = uint32(rank)
	}
	return nil
}

func (d *densify) Invert(codes []uint32) error {
	if err := checkBelow(codes, uint64(len(d.masks))); err != nil {
		return err
	}
	d.restore(codes)
	return nil
}

func (d *densify) restore(codes []uint32) {
	for i, rank := range codes {
		codes[i] = d.masks[rank]
	}
}

func checkBelow(masks []uint32, span uint64) error {
	for _, m := range masks {
		if uint64(m) >= span {
			return errors.Newf("mask %d is not below the span, %d", m, span)
		}
	}
	return nil
}
