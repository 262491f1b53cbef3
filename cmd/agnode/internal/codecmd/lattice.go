package codecmd

import (
	"fmt"
	"io"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec/lattice"
)

// Lattice returns the command `agnode lattice`.
func Lattice() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lattice",
		Short: "Print the capacity of constrained lattices, or store a file in one",
		Long: `In the Hard Square model no two neighbouring cells are both 1; in a k-model, at
least k zeros follow every 1. Print how many bits a cell can carry in each.

The subcommands write a file into a picture of hard squares and read it back.`,
		Example: `  agnode lattice
  agnode lattice encode README.md --width 1024 -o readme.pbm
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
