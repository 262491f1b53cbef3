package codecmd

import (
	"fmt"
	"hash/crc32"
	"io"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec/lattice"
)

// maxLatticeData bounds the bytes in one lattice, which is held in memory whole.
const maxLatticeData = 16 << 20

// Lattice returns the command `agnode lattice`.
func Lattice() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lattice",
		Short: "Print the capacity of constrained lattices, or store a file in one",
		Long: `In the Hard Square model no two neighbouring cells are both 1; in a k-model, at
least k zeros follow every 1. Print how many bits a cell can carry in each.

The subcommands write a file into a strip of hard squares and read it back.`,
		Example: `  agnode lattice
  agnode lattice encode README.md -o readme.pbm --png readme.png
  agnode lattice decode readme.pbm`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			capacities, err := findCapacities()
			if err != nil {
				return err
			}
			return terminal.Report(cmd, capacities, capacities.write)
		},
	}
	terminal.AddJSONFlag(cmd)
	cmd.AddCommand(newLatticeEncodeCommand(), newLatticeDecodeCommand())
	return cmd
}

type capacityReport struct {
	HardSquareEntropy float64          `json:"hard_square_entropy"`
	Strips            []stripCapacity  `json:"strips"`
	KModels           []kModelCapacity `json:"k_models"`
}

type stripCapacity struct {
	Width      int     `json:"width"`
	Free       float64 `json:"free"`
	Cyclic     float64 `json:"cyclic"`
	LastColumn float64 `json:"last_column"`
}

type kModelCapacity struct {
	K        int     `json:"k"`
	Capacity float64 `json:"capacity"`
	Q        float64 `json:"q"`
	Benefit  float64 `json:"benefit_percent"`
}

func findCapacities() (r capacityReport, err error) {
	for width := 4; width <= lattice.MaxWidth; width += 2 {
		free, freeErr := lattice.NewStrip(width, false)
		cyclic, cyclicErr := lattice.NewStrip(width, true)
		r.HardSquareEntropy, err = lattice.HardSquareEntropy(width)
		if err := errors.Join(freeErr, cyclicErr, err); err != nil {
			return r, err
		}
		r.Strips = append(r.Strips, stripCapacity{width, free.Capacity(), cyclic.Capacity(), r.HardSquareEntropy})
	}
	for k := range 13 {
		model, err := lattice.SolveKModel(k)
		if err != nil {
			return r, err
		}
		r.KModels = append(r.KModels, kModelCapacity(model))
	}
	return r, nil
}

func (r capacityReport) write(w io.Writer) {
	fmt.Fprintf(w, "Hard Square entropy: %.13f bits a cell\n\n", r.HardSquareEntropy)
	fmt.Fprintln(w, "Strips, in bits a cell. What the last column adds tends to the entropy.")
	fmt.Fprintln(w, "WIDTH\tFREE\tCYCLIC\tLAST COLUMN")
	for _, s := range r.Strips {
		fmt.Fprintf(w, "%d\t%.10f\t%.10f\t%.13f\n", s.Width, s.Free, s.Cyclic, s.LastColumn)
	}
	fmt.Fprintln(w, "\nk-models. The benefit is that of cells k+1 times smaller.")
	fmt.Fprintln(w, "K\tBITS A CELL\tCHANCE OF A 1\tBENEFIT")
	for _, m := range r.KModels {
		fmt.Fprintf(w, "%d\t%.6f\t%.6f\t%.0f%%\n", m.K, m.Capacity, m.Q, m.Benefit)
	}
}

func newLatticeEncodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "encode IN",
		Short: "Write a file into a strip of hard squares",
		Long: `Write IN, of up to 16 MiB, into a strip in which no two neighbouring cells are
both 1, at the strip's capacity. OUT is a PBM image with a pixel for each cell.

--png draws the strip, or the start of a long one, in pieces that stand side by
side. With it, no PBM is written unless -o is given.`,
		Example: `  agnode lattice encode README.md -o readme.pbm
  agnode lattice encode README.md --width 12 --cyclic --png readme.png`,
		Args: cobra.ExactArgs(1),
	}
	var file latticeFile
	out := cmd.Flags().StringP("output", "o", "", "write to `OUT` (default standard output)")
	picture := cmd.Flags().String("png", "", "draw the lattice in this `FILE`")
	cmd.Flags().IntVar(&file.width, "width", lattice.MaxWidth, "`CELLS` across the strip, 2 to 16")
	cmd.Flags().BoolVar(&file.cyclic, "cyclic", false, "make each row's last cell a neighbour of its first")
	terminal.AddJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *out == "" && *picture == "" {
			*out = files.Stdio
		}
		toStdout := *out == files.Stdio || *picture == files.Stdio
		switch {
		case *out == *picture:
			return exit.Usagef("-o and --png name the same file")
		case toStdout && (terminal.WantsJSON(cmd) || terminal.Is(cmd.OutOrStdout())):
			return exit.Usagef("a lattice is neither text nor JSON; name a file with -o or --png")
		}
		strip, err := lattice.NewStrip(file.width, file.cyclic)
		if err != nil {
			return exit.Usage(err)
		}
		data, err := files.Read(cmd, args[0], maxLatticeData)
		if errors.Is(err, files.ErrTooLarge) {
			return errors.WithHint(err, "Split the file.")
		} else if err != nil {
			return err
		}
		file.rows, file.checksum = strip.Encode(data), crc32.ChecksumIEEE(data)
		if *out != "" {
			err = files.Write(cmd, *out, file.writePBM)
		}
		if *picture != "" && err == nil {
			err = files.Write(cmd, *picture, file.writePNG)
		}
		if err != nil || toStdout {
			return err
		}
		result := latticeReport{Bytes: len(data), Width: file.width, Cyclic: file.cyclic, Rows: len(file.rows), Capacity: strip.Capacity()}
		result.BitsPerCell = float64(8*len(data)) / float64(file.width*len(file.rows))
		if *picture != "" {
			result.RowsDrawn = file.rowsToDraw()
		}
		return terminal.Report(cmd, result, result.write)
	}
	return cmd
}

type latticeReport struct {
	Bytes       int     `json:"bytes"`
	Width       int     `json:"width"`
	Cyclic      bool    `json:"cyclic"`
	Rows        int     `json:"rows"`
	BitsPerCell float64 `json:"bits_per_cell"`
	Capacity    float64 `json:"capacity"`
	RowsDrawn   int     `json:"rows_drawn,omitempty"`
}

func (r latticeReport) write(w io.Writer) {
	fmt.Fprintf(w, "%s in %s of %d cells: %.4f bits a cell, where the capacity is %.4f\n",
		show.Count(r.Bytes, "byte"), show.Count(r.Rows, "row"), r.Width, r.BitsPerCell, r.Capacity)
	if r.RowsDrawn > 0 && r.RowsDrawn < r.Rows {
		fmt.Fprintf(w, "The picture shows the first %s.\n", show.Count(r.RowsDrawn, "row"))
	}
}

func newLatticeDecodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "decode IN",
		Short:   "Read a file back from a strip of hard squares",
		Long:    "Read back the bytes that `agnode lattice encode` wrote into the PBM image IN.",
		Example: "  agnode lattice decode readme.pbm -o copy.md",
		Args:    cobra.ExactArgs(1),
	}
	out := cmd.Flags().StringP("output", "o", files.Stdio, "write to `OUT`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		// A row of 2 cells takes a byte and holds little more than a bit.
		image, err := files.Read(cmd, args[0], 16*maxLatticeData)
		if err != nil {
			return err
		}
		data, err := decodeLatticeFile(image)
		if err != nil {
			return errors.WithHint(errors.Wrapf(err, "cannot decode %s", files.Name(args[0])),
				"Name the unchanged -o file of `agnode lattice encode`, not its --png picture.")
		}
		return files.Write(cmd, *out, func(w io.Writer) error {
			_, err := w.Write(data)
			return err
		})
	}
	return cmd
}
