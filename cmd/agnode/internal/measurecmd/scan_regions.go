package measurecmd

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/plot"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec/scan"
)

type scanReport struct {
	File    string       `json:"file"`
	Masks   uint64       `json:"masks"`
	Span    uint64       `json:"span"`
	Window  int          `json:"window"`
	Measure string       `json:"measure"`
	Lowest  []scanRegion `json:"lowest"`
	Highest []scanRegion `json:"highest"`
}

// A scanRegion has the keys of the measure that was asked for. Neither measure is ever 0.
type scanRegion struct {
	Offset         uint64  `json:"offset"`
	Length         uint64  `json:"length"`
	AgnentropyNats float64 `json:"agnentropy_nats,omitempty"`
	AgnentropyBits float64 `json:"agnentropy_bits,omitempty"`
	LogfreedomNats float64 `json:"logfreedom_nats,omitempty"`
	LogfreedomBits float64 `json:"logfreedom_bits,omitempty"`
}

func (r scanRegion) bits() float64 { return cmp.Or(r.AgnentropyBits, r.LogfreedomBits) }

// findExtremes lists the regions of lowest and highest entropy.
func (f *scanFlags) findExtremes(cmd *cobra.Command, path string) error {
	in, err := files.Open(cmd, path)
	if err != nil {
		return err
	}
	defer in.Close()
	result := &scanReport{File: path, Window: f.window, Measure: f.measure}
	var scanner *scan.Scanner
	err = f.list.Stream(in, func(span uint64) (_ func([]uint32) error, err error) {
		result.Span = span
		scanner, err = scan.NewBy(f.entropy(), f.options(span))
		return scanner.Add, err
	})
	if err != nil {
		return err
	}
	found := scanner.Result()
	if err := f.checkFilled(path, found.Masks); err != nil {
		return err
	}
	result.Masks, result.Lowest, result.Highest = found.Masks, f.inBytes(found.Lowest), f.inBytes(found.Highest)
	if f.plotPath != "" {
		label := strings.ToUpper(f.measure[:1]) + f.measure[1:]
		if err := f.drawProfile(cmd, path, label, found.Profile, f.marks("lowest", result.Lowest), f.marks("highest", result.Highest)); err != nil {
			return err
		}
	}
	return terminal.Report(cmd, result, result.write)
}

func (f *scanFlags) inBytes(regions []scan.Region) []scanRegion {
	out := make([]scanRegion, len(regions))
	for i, r := range regions {
		out[i] = scanRegion{Offset: f.offset(r.Start), Length: f.length(f.window)}
		if value := r.Agnentropy; f.entropy() == scan.Logfreedom {
			out[i].LogfreedomNats, out[i].LogfreedomBits = float64(value), value.Bits()
		} else {
			out[i].AgnentropyNats, out[i].AgnentropyBits = float64(value), value.Bits()
		}
	}
	return out
}

func (r *scanReport) write(w io.Writer) {
	type row struct {
		scanRegion
		rank string
	}
	var rows []row
	for kind, regions := range map[string][]scanRegion{"lowest": r.Lowest, "highest": r.Highest} {
		for i, region := range regions {
			rows = append(rows, row{region, fmt.Sprintf("%s #%d", kind, i+1)})
		}
	}
	slices.SortFunc(rows, func(a, b row) int { return cmp.Compare(a.Offset, b.Offset) })

	fmt.Fprintf(w, "%s: %s, span %s, regions of %s\n\n", show.Text(r.File), show.Count(r.Masks, "mask"), show.Number(r.Span), show.Count(rows[0].Length, "byte"))
	fmt.Fprintf(w, "OFFSET\tIN HEX\t%s BITS\tPER MASK\tREGION\n", strings.ToUpper(r.Measure))
	for _, row := range rows {
		// Offsets have no commas, so that they can be pasted into dd or xxd.
		fmt.Fprintf(w, "%d\t%#x\t%s\t%s\t%s\n", row.Offset, row.Offset, show.Tenths(row.bits()), bitsEach(row.bits(), uint64(r.Window)), row.rank)
	}
}

func (f *scanFlags) marks(name string, regions []scanRegion) plot.Series {
	series := plot.Series{Name: name, Style: plot.MarksOnly}
	for _, r := range regions {
		series.Points = append(series.Points, plot.Point{X: float64(r.Offset), Y: r.bits() / float64(f.window)})
	}
	return series
}

// drawProfile writes the --plot file.
func (f *scanFlags) drawProfile(cmd *cobra.Command, path, measure string, profile []scan.Stretch, marks ...plot.Series) error {
	// A line through the extremes of each stretch looks the same as a line through every window.
	var line plot.Series
	for _, s := range profile {
		x, masks := float64(f.offset(s.Start)), float64(f.window)
		line.Points = append(line.Points, plot.Point{X: x, Y: s.Max.Bits() / masks}, plot.Point{X: x, Y: s.Min.Bits() / masks})
	}
	chart := plot.Chart{
		Title:  fmt.Sprintf("%s, in windows of %s", path, show.Count(f.window, "mask")),
		X:      plot.Axis{Label: "Offset of the window, in bytes"},
		Y:      plot.Axis{Label: measure + ", in bits per mask"},
		Series: append([]plot.Series{line}, marks...),
	}
	from := []string{path}
	if f.like != "" {
		from = append(from, f.like)
	}
	return writePlot(cmd, f.plotPath, chart, from...)
}
