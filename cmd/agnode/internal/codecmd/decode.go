package codecmd

import (
	"fmt"
	"io"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec"
)

// Decode returns the command `agnode decode`.
func Decode() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decode IN [-o OUT]",
		Short: "Turn a canonical agnentropic code back into its file",
		Long: `Decode IN, which is in Agnentro File's format, or with --framed in the block
payload format. Anything but the one canonical spelling is refused.

Neither format has a checksum, and the first does not record --width: give the
one that encode was given.`,
		Example: `  agnode decode notes.agn -o notes.txt
  agnode decode samples.agn --width 2 -o samples.raw
  agnode decode cut.agn --partial -o start.txt
  cat a.agn b.agn | agnode decode - --concatenated
  agnode decode src.tar.agf --framed | tar x`,
		Args: cobra.ExactArgs(1),
	}
	out := cmd.Flags().StringP("output", "o", files.Stdio, "write to `OUT`")
	framed := cmd.Flags().Bool("framed", false, "IN is in the framed payload format")
	flags := addCodeFlags(cmd, "`BYTES` to write for each mask, 1 to 4, little-endian", "has no effect, since IN records its span")
	partial := cmd.Flags().Bool("partial", false, "IN has lost its end: write what is certain, and say how much that is")
	concatenated := cmd.Flags().Bool("concatenated", false, "IN is several encoded files, end to end")
	cmd.MarkFlagsMutuallyExclusive("partial", "concatenated")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := flags.check(*framed, "concatenated"); err != nil {
			return err
		}
		path := args[0]
		return files.Write(cmd, *out, func(w io.Writer) error {
			if *framed {
				return decodeFramed(cmd, w, path, *partial)
			}
			data, err := flags.readEncoded(path)
			switch {
			case err != nil:
				return err
			case *partial:
				return decodePartial(w, flags, path, data)
			case *concatenated:
				return decodeConcatenated(w, flags, path, data)
			}
			file, err := flags.decodeFile(path, data)
			if err != nil {
				return err
			}
			return writeDecoded(w, flags, path, file)
		})
	}
	return cmd
}

func writeDecoded(w io.Writer, flags *codeFlags, path string, file codec.File) error {
	if err := flags.checkWidth(path, file.Masks); err != nil {
		return err
	}
	if width := widthOf(file.Span); width > 1 && !flags.cmd.Flags().Changed("width") {
		stderr := flags.cmd.ErrOrStderr()
		fmt.Fprintf(stderr, "%s every mask fits a byte, but the span of %s suggests --width %d\n",
			terminal.Paint(stderr, terminal.Yellow, "warning:"), show.Number(file.Span), width)
	}
	return flags.writeMasks(w, file.Masks)
}

func decodePartial(w io.Writer, flags *codeFlags, path string, data []byte) (err error) {
	var file codec.File
	var declared int
	if err := flags.watch("recovering", func(o codec.FileOptions) error {
		file, declared, err = codec.RecoverFile(data, o)
		return err
	}); errors.Is(err, codec.ErrTruncated) {
		return errors.WithHint(errors.Wrap(err, files.Name(path)), "Nothing can be recovered without the header.")
	} else if err != nil {
		return explainRefusal(path, err)
	}
	if err := writeDecoded(w, flags, path, file); err != nil {
		return err
	}
	fmt.Fprintf(flags.cmd.ErrOrStderr(), "recovered %s of %s, which are certain if the bytes that remain are intact\n",
		show.Number(len(file.Masks)), show.Count(declared, "mask"))
	return nil
}

func decodeConcatenated(w io.Writer, flags *codeFlags, path string, data []byte) (err error) {
	for index, rest := 0, data; index == 0 || len(rest) > 0; index++ {
		var file codec.File
		offset := len(data) - len(rest)
		if err := flags.watch("decoding", func(o codec.FileOptions) error {
			file, rest, err = codec.DecodeFirstFile(rest, o)
			return err
		}); err != nil {
			return explainRefusal(path, errors.Wrapf(err, "file %d, at byte %d", index, offset))
		}
		if err := writeDecoded(w, flags, path, file); err != nil {
			return err
		}
	}
	return nil
}

func decodeFramed(cmd *cobra.Command, w io.Writer, path string, partial bool) error {
	decoded := &countingWriter{w: w}
	err := files.Stream(cmd, path, "decoding", func(r io.Reader) error { return codec.DecodeFramedStream(decoded, r) })
	switch {
	case partial && err == nil:
		fmt.Fprintf(cmd.ErrOrStderr(), "recovered all %s\n", show.Count(decoded.size, "byte"))
	case partial && isRefusal(err):
		fmt.Fprintf(cmd.ErrOrStderr(), "recovered %s, up to this fault: %v\n", show.Count(decoded.size, "byte"), err)
		return nil
	}
	return explainFramedRefusal(path, err)
}
