package codecmd

import (
	"encoding/binary"
	"io"
	"math"
	"slices"

	"github.com/cockroachdb/errors"
	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/ownfile"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec"
)

const limitHint = "Raise the limit with --max-masks, or use --framed, which takes any size in constant memory."

// codeFlags are what encode, decode and verify need to know about a file in
// Agnentro File's format.
type codeFlags struct {
	cmd      *cobra.Command
	width    int
	autoSpan bool
	maxMasks int
}

func addCodeFlags(cmd *cobra.Command, widthUsage, autoSpanUsage string) *codeFlags {
	f := &codeFlags{cmd: cmd}
	cmd.Flags().IntVar(&f.width, "width", 1, widthUsage)
	cmd.Flags().BoolVar(&f.autoSpan, "auto-span", false, autoSpanUsage)
	cmd.Flags().IntVar(&f.maxMasks, "max-masks", codec.DefaultLimit, "refuse a code of more than `N` masks")
	return f
}

// check refuses values out of range, and flags that mean nothing to frames.
func (f *codeFlags) check(framed bool, plainOnly ...string) error {
	if err := cli.CheckWidth(f.width); err != nil {
		return err
	}
	if f.maxMasks < 1 || f.maxMasks > codec.MaxMasks {
		return exit.Usagef("--max-masks is %d; use 1 to %d", f.maxMasks, codec.MaxMasks)
	}
	if framed && f.width != 1 {
		return exit.Usagef("--width %d does not go with --framed, whose masks are bytes", f.width)
	}
	for _, name := range append(plainOnly, "auto-span", "max-masks") {
		if framed && f.cmd.Flags().Changed(name) {
			return exit.Usagef("--%s does not go with --framed", name)
		}
	}
	return nil
}

// fullSpan is the number of masks of the chosen width.
func (f *codeFlags) fullSpan() uint64 { return 1 << (8 * f.width) }

// leastSpan is the span that --auto-span gives a list that is not empty.
func leastSpan(masks []uint32) uint64 { return max(2, uint64(slices.Max(masks))+1) }

// watch gives work the limit, and a progress bar for as long as it runs.
func (f *codeFlags) watch(label string, work func(codec.FileOptions) error) error {
	const steps = 1000
	bar := terminal.NewProgress(f.cmd, label, steps, progressbar.OptionSetRenderBlankState(true))
	defer bar.Close()
	return work(codec.FileOptions{Limit: f.maxMasks, Progress: func(done, total int64) {
		// A full bar is wiped, and a little work follows the last report.
		terminal.ShowProgress(bar, uint64(done*(steps-1)/total))
	}})
}

// peekEncoded returns all of a file in Agnentro File's format, unless it is longer
// than any that the limit allows.
func (f *codeFlags) peekEncoded(in *files.Input) ([]byte, error) {
	// A mask takes at most 33 bits, and a header less than 16 bytes.
	data, err := in.PeekAll(int64(f.maxMasks)*33/8 + 16)
	if errors.Is(err, files.ErrTooLarge) {
		data, _ = in.Head() // Under a low limit, too little has been read to tell what it is.
		err = ownfile.Mistaken(in.Name, data, ownfile.Code, errors.WithHint(err, limitHint))
	}
	return data, err
}

// decodeFile verifies data, which came from path, and returns what it holds.
func (f *codeFlags) decodeFile(path string, data []byte) (file codec.File, err error) {
	err = f.watch("decoding", func(o codec.FileOptions) error {
		file, err = codec.DecodeFile(data, o)
		return err
	})
	return file, ownfile.Mistaken(files.Name(path), data, ownfile.Code, explainRefusal(path, err))
}

// checkWidth refuses masks that the chosen width cannot hold.
func (f *codeFlags) checkWidth(path string, masks []uint32) error {
	i := slices.IndexFunc(masks, func(mask uint32) bool { return uint64(mask) >= f.fullSpan() })
	if i < 0 {
		return nil
	}
	return errors.WithHintf(
		errors.Newf("%s: mask %d is %d, too large for a width of %s", files.Name(path), i, masks[i], show.Count(f.width, "byte")),
		"The file does not record its width. Give the --width that it was encoded with, which is at least %d.", widthOf(leastSpan(masks)))
}

// widthOf returns the fewest bytes that hold every mask below span.
func widthOf(span uint64) int {
	width := 1
	for span > 1<<(8*width) {
		width++
	}
	return width
}

// writeMasks writes masks that checkWidth accepts, little-endian.
func (f *codeFlags) writeMasks(w io.Writer, masks []uint32) error {
	var data []byte
	for chunk := range slices.Chunk(masks, math.MaxUint16) {
		data = data[:0]
		for _, mask := range chunk {
			data = binary.LittleEndian.AppendUint32(data, mask)[:len(data)+f.width]
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
	}
	return nil
}

func isRefusal(err error) bool {
	return errors.IsAny(err, codec.ErrNotCanonical, codec.ErrPadding, codec.ErrTrailing, codec.ErrTruncated, codec.ErrLimit)
}

// explainRefusal names a file that the codec refused, and says what may help. It
// returns nil for nil.
func explainRefusal(path string, err error) error {
	hint := "The file is damaged, or agnode did not write it."
	switch {
	case errors.Is(err, codec.ErrLimit):
		hint = "If it is a code that you trust, raise the limit with --max-masks. Files written with --framed have no limit."
	case errors.Is(err, codec.ErrTruncated):
		hint += " If it has only lost its end, `agnode decode --partial` recovers the leading masks."
	case errors.Is(err, codec.ErrTrailing):
		hint = "If several codes were joined, `agnode decode --concatenated` reads them all."
	}
	return errors.WithHint(errors.Wrap(err, files.Name(path)), hint)
}

// streamFramed decodes a framed file into w, and returns how many bytes that gave.
func streamFramed(w io.Writer, in *files.Input, label string) (size int64, err error) {
	head, err := in.Head()
	if err != nil {
		return 0, err
	}
	decoded := &countingWriter{w: w}
	err = in.Watch(label, func(r io.Reader) error { return codec.DecodeFramedStream(decoded, r) })
	switch {
	case !isRefusal(err):
		return decoded.size, err
	case decoded.size == 0:
		err = errors.WithHint(errors.Wrap(err, in.Name), "It does not start as a framed code does. If it was written without --framed, leave the flag out.")
		return 0, ownfile.Mistaken(in.Name, head, ownfile.Framed, err)
	}
	return decoded.size, errors.WithHint(errors.Wrap(err, in.Name),
		"The file is damaged. `agnode decode --framed --partial` recovers the frames before the fault.")
}

// A countingWriter counts the bytes that it passes on.
type countingWriter struct {
	w    io.Writer
	size int64
}

func (c *countingWriter) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	c.size += int64(n)
	return n, err
}
