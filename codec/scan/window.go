package scan

import (
	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/codec/entropy"
)

// A window holds the latest masks of a stream, and measures them.
type window struct {
	span   uint64
	size   int
	gauge  gauge
	ring   []uint32 // the masks in the window
	oldest int      // an index in ring
	masks  uint64   // how many the stream has had
	values []entropy.Nats
}

// batch is the most masks that slide is given at once, so that their values stay in
// the processor's cache.
const batch = 1024

func newWindow(m Measure, span uint64, size int) (*window, error) {
	if size < 1 || size > MaxWindow {
		return nil, errors.Newf("a window of %d masks is not between 1 and %d", size, MaxWindow)
	}
	if m == nil {
		m = Agnentropy
	}
	g, err := m.newGauge(span)
	if err != nil {
		return nil, err
	}
	return &window{span: span, size: size, gauge: g}, nil
}

// slide returns the value of each full window that ends in masks. The result lasts
// until the next call. It stops with an error at a mask that is not below the span.
func (w *window) slide(masks []uint32) (values []entropy.Nats, err error) {
	values = w.values[:0]
	for _, m := range masks {
		if uint64(m) >= w.span {
			err = errors.Newf("mask %d is not below the span, %d", m, w.span)
			break
		}
		w.masks++
		if len(w.ring) < w.size {
			w.gauge.add(m)
			if w.ring = append(w.ring, m); len(w.ring) == w.size {
				values = append(values, w.gauge.value())
			}
			continue
		}
		values = append(values, w.gauge.replace(w.ring[w.oldest], m))
		w.ring[w.oldest] = m
		if w.oldest++; w.oldest == w.size {
			w.oldest = 0
		}
	}
	w.values = values
	return values, err
}

// start returns the index in the stream of the window's first mask.
func (w *window) start() uint64 { return w.masks - uint64(len(w.ring)) }
