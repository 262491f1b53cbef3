package codecmd

import (
	"fmt"
	"io"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/ownfile"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec"
)

type codeReport struct {
	cli.Verdict
	Masks  int64  `json:"masks"`
	Span   uint64 `json:"span"`
	Frames int64  `json:"frames,omitempty"`
}

// addVerifyCodeFlags adds the flags of verify's plain and framed forms, and returns what runs them.
func addVerifyCodeFlags(cmd *cobra.Command) func(path string, framed bool) error {
	flags := addCodeFlags(cmd, "also require that every mask fits `BYTES`, 1 to 4", "also require that the span is the largest mask plus 1")
	cmd.Flags().Lookup("width").DefValue = "0" // Unless it is given, any width will do: show no default.
	return func(path string, framed bool) error {
		if err := flags.check(framed); err != nil {
			return err
		}
		in, err := files.Open(cmd, path)
		if err != nil {
			return err
		}
		defer in.Close()
		if framed {
			return verifyFramed(cmd, in)
		}
		return verifyPlain(flags, in, path)
	}
}

func verifyPlain(flags *codeFlags, in *files.Input, path string) error {
	cmd := flags.cmd
	data, err := flags.peekEncoded(in)
	if errors.IsAny(err, files.ErrTooLarge, ownfile.ErrOtherKind) {
		return cli.Refuse(cmd, err)
	} else if err != nil {
		return err
	}
	file, err := flags.decodeFile(path, data)
	if err == nil && cmd.Flags().Changed("width") {
		err = flags.checkWidth(path, file.Masks)
	}
	if err == nil && flags.autoSpan && file.Span != leastSpan(file.Masks) {
		err = errors.WithHint(
			errors.Newf("%s has a span of %s, but --auto-span gives %s", files.Name(path), show.Number(file.Span), show.Number(leastSpan(file.Masks))),
			"The code itself is canonical. It was written without --auto-span.")
	}
	if err != nil {
		return cli.Refuse(cmd, err)
	}
	result := codeReport{Verdict: cli.Verdict{Valid: true}, Masks: int64(len(file.Masks)), Span: file.Span}
	return terminal.Report(cmd, result, func(w io.Writer) {
		fmt.Fprintf(w, "%s is valid: the canonical code of %s below %s\n", show.Text(files.Name(path)), show.Count(result.Masks, "mask"), show.Number(result.Span))
	})
}

func verifyFramed(cmd *cobra.Command, in *files.Input) error {
	size, err := streamFramed(io.Discard, in, "verifying")
	if isRefusal(err) || errors.Is(err, ownfile.ErrOtherKind) {
		return cli.Refuse(cmd, err)
	} else if err != nil {
		return err
	}
	result := codeReport{Verdict: cli.Verdict{Valid: true}, Masks: size, Span: 256, Frames: size/codec.FrameSize + 1}
	return terminal.Report(cmd, result, func(w io.Writer) {
		fmt.Fprintf(w, "%s is valid: %s in %s\n", show.Text(in.Name), show.Count(result.Masks, "byte"), show.Count(result.Frames, "canonical frame"))
	})
}
