package codecmd

import (
	"fmt"
	"io"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/ownfile"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec"
)

// Decode returns the command `agnode decode`.
func Decode() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decode [IN] [-o OUT]",
		Short: "Turn a canonical agnentropic code back into its file",
		Long: `Decode IN, or standard input, which is in Agnentro File's format or in the framed
payload format. Anything but the one canonical spelling is refused.

Neither format has a checksum, and the first does not record --width: give the
one that encode was given.`,
		Example: `  agnode decode notes.agn -o notes.txt
  agnode decode samples.agn --width 2 -o samples.raw
  agnode decode cut.agn --partial -o start.txt
  cat a.agn b.agn | agnode decode - --concatenated
  agnode decode src.tar.agf --framed | tar x`,
		Args: cobra.MaximumNArgs(1),
	}
	d := decoding{out: cmd.Flags().StringP("output", "o", files.Stdio, "write to `OUT`")}
	d.framed = cmd.Flags().Bool("framed", false, "IN must be in the framed payload format")
	d.codeFlags = addCodeFlags(cmd, "`BYTES` to write for each mask, 1 to 4, little-endian", "has no effect, since IN records its span")
	cmd.Flags().BoolVar(&d.partial, "partial", false, "IN has lost its end: write what is certain, and say how much that is")
	cmd.Flags().BoolVar(&d.concatenated, "concatenated", false, "IN is several encoded files, end to end")
	cmd.MarkFlagsMutuallyExclusive("partial", "concatenated")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := d.check(*d.framed, "concatenated"); err != nil {
			return err
		}
		path, err := inputPath(cmd, args)
		if err != nil {
			return err
		}
		return d.run(path)
	}
	return cmd
}

// inputPath returns IN, which a filter may leave out.
func inputPath(cmd *cobra.Command, args []string) (string, error) {
	if len(args) == 0 && terminal.IsInput(cmd) {
		return "", exit.Usagef("name the file IN, or pipe it in")
	}
	return append(args, files.Stdio)[0], nil
}

// decoding is what `decode` and `encode -d` were asked to do.
type decoding struct {
	*codeFlags
	out                   *string
	framed                *bool
	partial, concatenated bool
}

func (d decoding) run(path string) error {
	in, err := files.Open(d.cmd, path)
	if err != nil {
		return err
	}
	defer in.Close()
	output := files.Convert
	if d.partial {
		output = files.Write // A part must not replace the file that it came from.
	}
	return output(d.cmd, *d.out, func(w io.Writer) error {
		if *d.framed {
			return d.decodeFramed(w, in)
		}
		data, err := d.peekEncoded(in)
		if err == nil {
			err = d.decodePlain(w, path, data)
		}
		// The default format goes first, because a very short file can be valid in both.
		if errors.Is(err, ownfile.ErrOtherKind) && ownfile.Identify(data) == ownfile.Framed && d.width == 1 {
			return d.decodeFramed(w, in)
		}
		return err
	}, path)
}

func (d decoding) decodePlain(w io.Writer, path string, data []byte) error {
	switch {
	case d.partial:
		return decodePartial(w, d.codeFlags, path, data)
	case d.concatenated:
		return decodeConcatenated(w, d.codeFlags, path, data)
	}
	file, err := d.decodeFile(path, data)
	if err != nil {
		return err
	}
	return writeDecoded(w, d.codeFlags, path, file)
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
	// Any bytes can be read as the start of a code, so nothing below would notice a file of another kind.
	if err := ownfile.Mistaken(files.Name(path), data, ownfile.Code, codec.ErrTruncated); errors.Is(err, ownfile.ErrOtherKind) {
		return err
	}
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
			err = explainRefusal(path, errors.Wrapf(err, "file %d, at byte %d", index, offset))
			if index > 0 {
				return err
			}
			return ownfile.Mistaken(files.Name(path), data, ownfile.Code, err)
		}
		if err := writeDecoded(w, flags, path, file); err != nil {
			return err
		}
	}
	return nil
}

func (d decoding) decodeFramed(w io.Writer, in *files.Input) error {
	size, err := streamFramed(w, in, "decoding")
	switch {
	case d.partial && err == nil:
		terminal.Notef(d.cmd, "recovered all %s", show.Count(size, "byte"))
	case d.partial && isRefusal(err):
		terminal.Notef(d.cmd, "recovered %s, up to this fault: %s", show.Count(size, "byte"), show.Text(err.Error()))
		return nil
	}
	return err
}
