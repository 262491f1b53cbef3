// Package masklist reads a file as a list of masks, with the transforms that were asked for.
package masklist

import (
	"io"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/codec/entropy"
	"github.com/agnode/agnode/codec/transform"
)

// Options say how entropy and scan turn a file into a list of masks.
type Options struct {
	Layout                             transform.Layout
	AutoSpan, Densify, Delta, Surround bool
}

// SpanFollowsMasks reports whether the span depends on which masks occur.
func (o *Options) SpanFollowsMasks() bool { return o.AutoSpan || o.Densify }

// FullSpan is the number of masks of the chosen width.
func (o *Options) FullSpan() uint64 { return 1 << (8 * o.Layout.Width) }

// span returns Z for a list in which these masks, in ascending order, occur.
func (o *Options) span(present []uint32) uint64 {
	switch {
	case o.Densify || o.AutoSpan && len(present) == 0:
		return max(2, uint64(len(present)))
	case o.AutoSpan:
		return max(2, uint64(present[len(present)-1])+1)
	default:
		return o.FullSpan()
	}
}

// count tallies the masks of in as they are, before any transform.
func (o *Options) count(in *files.Input) (*entropy.Counter, error) {
	counter := new(entropy.Counter)
	if o.Layout.Width == 1 {
		return counter, in.Watch(in.Name, func(r io.Reader) error {
			_, err := counter.ReadFrom(r)
			return err
		})
	}
	return counter, o.cut(in, func(masks []uint32) error {
		counter.Add(masks...)
		return nil
	})
}

// cut passes the masks of in to visit, a run at a time.
func (o *Options) cut(in *files.Input, visit func(masks []uint32) error) error {
	return errors.Wrapf(in.Watch(in.Name, func(r io.Reader) error { return o.Layout.Cut(r, visit) }), "cannot measure %s", in.Name)
}

// Stream tells start the span, then passes the transformed masks of in to the
// function that start returned. A span that depends on the masks takes a first
// pass over them.
func (o *Options) Stream(in *files.Input, start func(span uint64) (func([]uint32) error, error)) error {
	var present []uint32
	if o.SpanFollowsMasks() {
		file, release, err := files.Rereadable(in)
		if err != nil {
			return err
		}
		defer release()
		counter, err := o.count(file())
		if err != nil {
			return err
		}
		in, present = file(), counter.Masks()
	}
	steps, err := o.transforms(present)
	if err != nil {
		return err
	}
	visit, err := start(o.span(present))
	if err != nil {
		return err
	}
	return o.cut(in, transformed(steps, visit))
}

// Read passes the transformed masks of r to visit as soon as they arrive. It makes one
// pass, so the span must not follow the masks. Bytes at the end that fill no mask are
// ignored, because a stream or a stranger's file may end anywhere.
func (o *Options) Read(r io.Reader, visit func(masks []uint32) error) error {
	steps, err := o.transforms(nil)
	if err == nil {
		err = o.Layout.Cut(r, transformed(steps, visit))
	}
	if errors.Is(err, transform.ErrLeftover) {
		return nil
	}
	return err
}

func transformed(steps []transform.Transform, visit func(masks []uint32) error) func(masks []uint32) error {
	return func(masks []uint32) error {
		for _, step := range steps {
			if err := step.Apply(masks); err != nil {
				return errors.Wrap(err, "the file changed between two passes")
			}
		}
		return visit(masks)
	}
}

// transforms returns those asked for, in the order that their paper advises.
func (o *Options) transforms(present []uint32) ([]transform.Transform, error) {
	delta, err := transform.NewDelta(o.span(present))
	if err != nil {
		return nil, err
	}
	surround, err := transform.NewSurround(o.span(present))
	if err != nil {
		return nil, err
	}
	var steps []transform.Transform
	if o.Densify {
		steps = append(steps, transform.NewDensify(present))
	}
	if o.Delta {
		steps = append(steps, delta)
	}
	if o.Surround {
		steps = append(steps, surround)
	}
	return steps, nil
}

// Frequencies returns how often each transformed mask of in occurs, and the span.
func (o *Options) Frequencies(in *files.Input) (freqs []uint64, span uint64, err error) {
	if !o.Delta && !o.Surround {
		// The other options change the span but no frequency, so one pass will do.
		counter, err := o.count(in)
		if err != nil {
			return nil, 0, err
		}
		var present []uint32
		if o.SpanFollowsMasks() {
			present = counter.Masks()
		}
		return counter.Frequencies(), o.span(present), nil
	}
	var counter entropy.Counter
	err = o.Stream(in, func(z uint64) (func([]uint32) error, error) {
		span = z
		return func(masks []uint32) error {
			counter.Add(masks...)
			return nil
		}, nil
	})
	return counter.Frequencies(), span, err
}
