package codecmd

import (
	"bytes"
	"fmt"
	"io"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/ownfile"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec/lattice"
)

// maxStripData bounds the bytes in a strip, which is held in memory.
const maxStripData = 16 << 20

func newLatticeEncodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "encode IN",
		Short: "Write a file into a picture of hard squares",
		Long: `Write IN into a picture in which no two neighbouring cells are both 1. OUT is a PBM
image with a pixel for each cell, black for 1.

A picture 2 to 16 cells wide is a strip, and holds up to 16 MiB. Any other is a
plane. A plane holds any amount, and still decodes after an image tool has saved it
again as a PBM.

--png draws the picture, or the start of a large one, to look at. With it, no PBM is
written unless -o is given.`,
		Example: `  agnode lattice encode README.md --width 1024 -o plane.pbm
  agnode lattice encode README.md --width 12 --cyclic --png readme.png`,
		Args: cobra.ExactArgs(1),
	}
	var shape lattice.Shape
	out := cmd.Flags().StringP("output", "o", "", "write to `OUT` (default standard output)")
	drawing := cmd.Flags().String("png", "", "draw the lattice in this `FILE`")
	cmd.Flags().IntVar(&shape.Width, "width", lattice.MaxWidth, fmt.Sprintf("`CELLS` in a row, 1 to %d", lattice.MaxPictureWidth))
	cmd.Flags().BoolVar(&shape.Cyclic, "cyclic", false, "make each row's last cell a neighbour of its first; only for a strip")
	terminal.AddJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *out == "" && *drawing == "" {
			*out = files.Stdio
		}
		outToStdout, drawingToStdout := *out != "" && files.IsStdout(*out), *drawing != "" && files.IsStdout(*drawing)
		toStdout := outToStdout || drawingToStdout
		switch {
		case *out == *drawing || outToStdout && drawingToStdout:
			return exit.Usagef("-o and --png name the same file")
		case toStdout && (terminal.WantsJSON(cmd) || terminal.Is(cmd.OutOrStdout())):
			return exit.Usagef("a lattice is neither text nor JSON; name a file with -o or --png")
		}
		if err := shape.Check(); err != nil {
			return exit.Usage(err)
		}
		var scratch files.Scratch
		defer scratch.Close()
		picture, size, err := encodePicture(cmd, args[0], shape, &scratch)
		// The drawing comes first, because the PBM is allowed to replace the input.
		if err == nil && *drawing != "" {
			err = files.Write(cmd, *drawing, func(w io.Writer) error { return drawPNG(w, picture) }, args[0])
		}
		if err == nil && *out != "" {
			err = files.Convert(cmd, *out, picture.WritePBM, args[0])
		}
		if err != nil || toStdout {
			return err
		}
		result := latticeReport{
			Bytes: size, Width: shape.Width, Cyclic: shape.Cyclic, Rows: picture.Height(), Capacity: picture.Capacity(),
			BitsPerCell: 8 * float64(size) / (float64(shape.Width) * float64(picture.Height())),
		}
		if *drawing != "" {
			result.RowsDrawn = rowsToDraw(picture)
		}
		return terminal.Report(cmd, result, result.write)
	}
	return cmd
}

// encodePicture returns the picture of a file, and the size of that file.
func encodePicture(cmd *cobra.Command, path string, shape lattice.Shape, scratch *files.Scratch) (p *lattice.Picture, size int64, err error) {
	if shape.IsStrip() {
		data, err := files.Read(cmd, path, maxStripData)
		if errors.Is(err, files.ErrTooLarge) {
			return nil, 0, errors.WithHintf(err, "A --width above %d takes a file of any size.", lattice.MaxWidth)
		} else if err != nil {
			return nil, 0, err
		}
		p, err = lattice.EncodePicture(bytes.NewReader(data), shape, nil)
		return p, int64(len(data)), err
	}
	in, err := files.Open(cmd, path)
	if err != nil {
		return nil, 0, err
	}
	defer in.Close()
	err = in.Watch("encoding", func(r io.Reader) error {
		counter := &countingWriter{w: io.Discard}
		p, err = lattice.EncodePicture(io.TeeReader(r, counter), shape, scratchFor(in, scratch))
		size = counter.size
		return err
	})
	return p, size, err
}

// scratchFor returns nil, which means memory, for a file that is known to be small.
func scratchFor(in *files.Input, scratch *files.Scratch) lattice.Scratch {
	if in.Size >= 0 && in.Size <= 256<<10 {
		return nil
	}
	return scratch
}

type latticeReport struct {
	Bytes       int64   `json:"bytes"`
	Width       int     `json:"width"`
	Cyclic      bool    `json:"cyclic"`
	Rows        int     `json:"rows"`
	BitsPerCell float64 `json:"bits_per_cell"`
	Capacity    float64 `json:"capacity"`
	RowsDrawn   int     `json:"rows_drawn,omitempty"`
}

func (r latticeReport) write(w io.Writer) {
	fmt.Fprintf(w, "%s in %s of %s: %.5f bits a cell, where the capacity is %.5f\n",
		show.Count(r.Bytes, "byte"), show.Count(r.Rows, "row"), show.Count(r.Width, "cell"), r.BitsPerCell, r.Capacity)
	if r.RowsDrawn > 0 && r.RowsDrawn < r.Rows {
		fmt.Fprintf(w, "The picture shows the first %s.\n", show.Count(r.RowsDrawn, "row"))
	}
}

func newLatticeDecodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decode IN",
		Short: "Read a file back from a picture of hard squares",
		Long: "Read back the bytes that `agnode lattice encode` wrote into the image IN, which may be\n" +
			"a raw or a plain PBM. Nothing is written unless the checksum matches.",
		Example: "  agnode lattice decode plane.pbm -o copy.md",
		Args:    cobra.ExactArgs(1),
	}
	out := cmd.Flags().StringP("output", "o", files.Stdio, "write to `OUT`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		in, err := files.Open(cmd, args[0])
		if err != nil {
			return err
		}
		defer in.Close()
		head, err := in.Head()
		if err != nil {
			return err
		}
		var scratch files.Scratch
		defer scratch.Close()
		var picture *lattice.Picture
		err = in.Watch("reading", func(r io.Reader) error {
			picture, err = lattice.ReadPBM(r, scratchFor(in, &scratch))
			return err
		})
		if err == nil {
			err = files.Convert(cmd, *out, picture.Decode, args[0])
		} else if bytes.HasPrefix(head, []byte("\x89PNG")) {
			err = errors.WithHint(err, "This command reads the -o file of `agnode lattice encode`, not its --png picture.")
		}
		if errors.Is(err, lattice.ErrInvalid) {
			return ownfile.Mistaken(in.Name, head, ownfile.Lattice, errors.Wrapf(err, "cannot decode %s", in.Name))
		}
		return err
	}
	return cmd
}
