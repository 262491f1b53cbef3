package scan

import (
	"cmp"
	"math"
	"slices"

	"github.com/cockroachdb/errors"
)

// A Rule says when an alarm is open. Its levels are in bits per mask.
//
// The alarm opens at the first window whose value is below Threshold, and closes at
// the first whose value is at least Threshold+Margin. The margin keeps a value that
// hovers around the threshold from opening the alarm again and again.
type Rule struct {
	Measure Measure // nil means Agnentropy
	// Above mirrors the rule: the alarm opens above Threshold, and closes at
	// Threshold−Margin or less.
	Above             bool
	Threshold, Margin float64
}

// ClosesAt returns the level at which the alarm closes.
func (r Rule) ClosesAt() float64 {
	if r.Above {
		return r.Threshold - r.Margin
	}
	return r.Threshold + r.Margin
}

// An Event is the state of an alarm at one window.
type Event struct {
	Rule        int // an index into the watcher's rules
	Open        bool
	Start       uint64 // the index of the window's first mask
	BitsPerMask float64
}

// A Watcher raises alarms on a stream as it arrives. Its memory depends only on the
// window's size, so it can run for ever.
type Watcher struct{ alarms []*alarm }

type alarm struct {
	window *window
	open   bool
	// A window's value times scale is in bits per mask. Multiplying that by sign lets a
	// rule with Above be treated as one without.
	scale, sign       float64
	opensAt, closesAt float64 // multiplied by sign
}

// NewWatcher returns a watcher that slides a window of the given size along a stream
// of masks below span.
func NewWatcher(span uint64, size int, rules ...Rule) (*Watcher, error) {
	w := new(Watcher)
	for _, r := range rules {
		if level := r.ClosesAt(); r.Margin < 0 || math.IsNaN(level) || math.IsInf(level, 0) {
			return nil, errors.Newf("a rule needs a finite threshold and a margin of 0 or more, not %v and %v", r.Threshold, r.Margin)
		}
		window, err := newWindow(r.Measure, span, size)
		if err != nil {
			return nil, err
		}
		sign := 1.0
		if r.Above {
			sign = -1
		}
		w.alarms = append(w.alarms, &alarm{
			window: window, scale: 1 / (math.Ln2 * float64(size)), sign: sign,
			opensAt: sign * r.Threshold, closesAt: sign * r.ClosesAt(),
		})
	}
	return w, nil
}

// Add slides the window over the next masks, and returns an event for each time that
// an alarm opened or closed. They are in the stream's order; at one window, alarms
// close before others open. Add stops with an error at a mask that is not below the
// span, and returns the events before it.
func (w *Watcher) Add(masks []uint32) (events []Event, err error) {
	for rule, a := range w.alarms {
		events, err = a.add(events, rule, masks) // every alarm stops at the same mask
	}
	opening := func(e Event) int {
		if e.Open {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(events, func(a, b Event) int { return cmp.Or(cmp.Compare(a.Start, b.Start), opening(a)-opening(b)) })
	return events, err
}

func (a *alarm) add(events []Event, rule int, masks []uint32) ([]Event, error) {
	for piece := range slices.Chunk(masks, batch) {
		values, err := a.window.slide(piece)
		for i, value := range values {
			bits := float64(value) * a.scale
			if level := a.sign * bits; !a.open && level < a.opensAt || a.open && level >= a.closesAt {
				a.open = !a.open
				events = append(events, Event{rule, a.open, a.window.start() - uint64(len(values)-1-i), bits})
			}
		}
		if err != nil {
			return events, err
		}
	}
	return events, nil
}

// StillOpen returns an event at the latest window for each alarm that is open.
func (w *Watcher) StillOpen() []Event {
	var events []Event
	for rule, a := range w.alarms {
		if a.open {
			events = append(events, Event{rule, true, a.window.start(), float64(a.window.gauge.value()) * a.scale})
		}
	}
	return events
}

// Masks returns the length of the stream so far.
func (w *Watcher) Masks() uint64 {
	if len(w.alarms) == 0 {
		return 0
	}
	return w.alarms[0].window.masks
}
