// Package codecmd holds the commands that encode, decode and verify.
package codecmd

import (
	"bytes"
	"io"
	"slices"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/codec/transform"
)

// Encode returns the command `agnode encode`.
func Encode() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "encode [IN] [-o OUT]",
		Short: "Write a file's canonical agnentropic code",
		Long: `Encode IN, or standard input, as one code in Agnentro File's format, or with
--framed in the block payload format, which streams any size in constant memory.

Neither format has a checksum, and the first does not record --width.`,
		Example: `  agnode encode notes.txt -o notes.agn
  agnode encode samples.raw --width 2 --auto-span -o samples.agn
  agnode encode today.log --append-to log.agn -o log.agn
  tar c src | agnode encode - --framed > src.tar.agf
  tar -I 'agnode encode --framed' -xf src.tar.agf`,
		Args: cobra.MaximumNArgs(1),
	}
	out := cmd.Flags().StringP("output", "o", files.Stdio, "write to `OUT`")
	framed := cmd.Flags().Bool("framed", false, "write the framed payload format")
	flags := addCodeFlags(cmd, "`BYTES` in a mask, 1 to 4, little-endian", "take the largest mask plus 1 as the span, not 256^width")
	earlier := cmd.Flags().String("append-to", "", "put the masks of the encoded `FILE` first; it changes only if it is also OUT")
	decode := cmd.Flags().BoolP("decode", "d", false, "decode instead, as tar -I and other users of a filter expect")
	cmd.MarkFlagsMutuallyExclusive("decode", "append-to")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := flags.check(*framed, "append-to"); err != nil {
			return err
		}
		path, err := inputPath(cmd, args)
		switch {
		case err != nil:
			return err
		case *decode:
			return decoding{codeFlags: flags, out: out, framed: framed}.run(path)
		case *earlier == files.Stdio && path == files.Stdio:
			return exit.Usagef("IN and --append-to cannot both be standard input")
		}
		if err := files.RefuseTerminal(cmd, *out); err != nil {
			return err
		}
		inputs := []string{path}
		if *earlier != "" {
			inputs = append(inputs, *earlier)
		}
		return files.Convert(cmd, *out, func(w io.Writer) error {
			if *framed {
				return files.Stream(cmd, path, "encoding", func(r io.Reader) error { return codec.EncodeFramedStream(w, r) })
			}
			return encodePlain(w, flags, path, *earlier)
		}, inputs...)
	}
	return cmd
}

func encodePlain(w io.Writer, flags *codeFlags, path, earlier string) error {
	masks, err := readMasks(flags, path)
	if err != nil {
		return err
	}
	if earlier != "" {
		if masks, err = appendMasks(flags, earlier, masks); err != nil {
			return err
		}
	}
	if len(masks) == 0 {
		return errors.WithHint(errors.Newf("%s is empty, and a code holds at least one mask", files.Name(path)),
			"--framed can encode an empty file.")
	}
	file := codec.File{Masks: masks, Span: flags.fullSpan()}
	if flags.autoSpan {
		file.Span = leastSpan(masks)
	}
	var encoded []byte
	if err := flags.watch("encoding", func(o codec.FileOptions) error {
		encoded, err = codec.EncodeFile(file, o)
		return err
	}); err != nil {
		return errors.WithHint(err, limitHint) // The list is valid, so only its length can be at fault.
	}
	_, err = w.Write(encoded)
	return err
}

func readMasks(flags *codeFlags, path string) ([]uint32, error) {
	data, err := files.Read(flags.cmd, path, int64(flags.maxMasks)*int64(flags.width))
	if errors.Is(err, files.ErrTooLarge) {
		return nil, errors.WithHintf(err, "One code holds up to %s. %s", show.Count(flags.maxMasks, "mask"), limitHint)
	} else if err != nil {
		return nil, err
	}
	if len(data)%flags.width != 0 {
		return nil, errors.WithHint(
			errors.Newf("%s has %s, which is not a multiple of the width, %d", files.Name(path), show.Count(len(data), "byte"), flags.width),
			"Use a --width that divides the length; 1 always does.")
	}
	masks := make([]uint32, 0, len(data)/flags.width)
	err = transform.Layout{Width: flags.width}.Cut(bytes.NewReader(data), func(batch []uint32) error {
		masks = append(masks, batch...)
		return nil
	})
	return masks, err
}

// appendMasks returns the masks of the encoded file at path, followed by more.
func appendMasks(flags *codeFlags, path string, more []uint32) ([]uint32, error) {
	in, err := files.Open(flags.cmd, path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	data, err := flags.peekEncoded(in)
	if err != nil {
		return nil, err
	}
	file, err := flags.decodeFile(path, data)
	if err != nil {
		return nil, err
	}
	// The result may replace the file, so a forgotten --width must not pass.
	if width := widthOf(file.Span); width > flags.width {
		return nil, errors.WithHintf(
			errors.Newf("%s has a span of %s, too large for a width of %s", files.Name(path), show.Number(file.Span), show.Count(flags.width, "byte")),
			"Give the --width that it was encoded with, which is at least %d.", width)
	}
	return slices.Concat(file.Masks, more), nil
}
