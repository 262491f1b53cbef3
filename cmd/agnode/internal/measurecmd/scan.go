package measurecmd

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/cockroachdb/errors"
	"github.com/spf13/cobra"

	"github.com/agnode/agnode/cmd/agnode/internal/cli"
	"github.com/agnode/agnode/cmd/agnode/internal/exit"
	"github.com/agnode/agnode/cmd/agnode/internal/files"
	"github.com/agnode/agnode/cmd/agnode/internal/masklist"
	"github.com/agnode/agnode/cmd/agnode/internal/plot"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/cmd/agnode/internal/terminal"
	"github.com/agnode/agnode/codec/entropy"
	"github.com/agnode/agnode/codec/scan"
)

// Scan returns the command `agnode scan`.
func Scan() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "scan FILE",
		Short: "Find the regions of a file with the lowest and highest entropy",
		Long: `Slide a window along a file, one mask at a time, and list by byte offset the
regions with the lowest and the highest agnentropy. No two of them overlap.

Low regions are text, padding and tables; high ones are compressed or encrypted.
A smooth signal can look like noise until --surround or --delta is applied.
Transforms apply in this order: --densify, --delta, --surround.`,
		Example: `  agnode scan disk.img --window 4096
  agnode scan firmware.bin --top 10 --plot profile.svg
  agnode scan samples.pcm --width 2 --surround`,
		Args: cobra.ExactArgs(1),
	}
	var options scan.Options
	cmd.Flags().IntVar(&options.Window, "window", 1024, "`N` masks in the window")
	cmd.Flags().IntVar(&options.Regions, "top", 5, "list `N` regions of each kind")
	plotPath := cmd.Flags().String("plot", "", "draw the profile in this SVG `FILE`")
	flags := addListFlags(cmd)
	terminal.AddJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := cmp.Or(cli.CheckWidth(flags.Layout.Width), checkPlotPath(*plotPath)); err != nil {
			return err
		}
		if options.Window < 1 || options.Window > scan.MaxWindow {
			return exit.Usagef("--window is %d; use 1 to %d", options.Window, scan.MaxWindow)
		}
		if options.Regions < 1 || options.Regions > scan.MaxRegions {
			return exit.Usagef("--top is %d; use 1 to %d", options.Regions, scan.MaxRegions)
		}
		result, err := scanFile(cmd, flags, options, args[0])
		if err != nil {
			return err
		}
		if *plotPath != "" {
			if err := writePlot(cmd, *plotPath, result.plot()); err != nil {
				return err
			}
		}
		return terminal.Report(cmd, result, result.write)
	}
	return cmd
}

type scanReport struct {
	File    string       `json:"file"`
	Masks   uint64       `json:"masks"`
	Span    uint64       `json:"span"`
	Window  int          `json:"window"`
	Lowest  []scanRegion `json:"lowest"`
	Highest []scanRegion `json:"highest"`

	stride  uint64 // bytes from one window to the next
	profile []scan.Stretch
}

type scanRegion struct {
	Offset         uint64  `json:"offset"`
	Length         uint64  `json:"length"`
	AgnentropyNats float64 `json:"agnentropy_nats"`
	AgnentropyBits float64 `json:"agnentropy_bits"`
}

func scanFile(cmd *cobra.Command, flags *masklist.Options, options scan.Options, path string) (*scanReport, error) {
	in, err := files.Open(cmd, path)
	if err != nil {
		return nil, err
	}
	defer in.Close()
	width, stride := flags.Layout.Width, flags.Layout.Stride()
	options.Gap = width - stride // overlapping masks reach past the window's last start
	var scanner *scan.Scanner
	err = flags.Stream(in, func(span uint64) (_ func([]uint32) error, err error) {
		options.Span = span
		scanner, err = scan.New(options)
		return scanner.Add, err
	})
	if err != nil {
		return nil, err
	}
	found := scanner.Result()
	if found.Masks == 0 {
		return nil, errors.Newf("%s is empty, so there is nothing to scan", in.Name)
	}
	if found.Masks < uint64(options.Window) {
		return nil, errors.WithHintf(
			errors.Newf("%s has %s, fewer than the window's %s", in.Name, show.Count(found.Masks, "mask"), show.Number(options.Window)),
			"Try --window %d.", max(1, found.Masks/8))
	}
	inBytes := func(regions []scan.Region) []scanRegion {
		out := make([]scanRegion, len(regions))
		for i, r := range regions {
			length := uint64((options.Window-1)*stride + width)
			out[i] = scanRegion{r.Start * uint64(stride), length, float64(r.Agnentropy), r.Agnentropy.Bits()}
		}
		return out
	}
	return &scanReport{
		File: path, Masks: found.Masks, Span: options.Span, Window: options.Window,
		Lowest: inBytes(found.Lowest), Highest: inBytes(found.Highest),
		stride: uint64(stride), profile: found.Profile,
	}, nil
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
	fmt.Fprintln(w, "OFFSET\tIN HEX\tAGNENTROPY BITS\tPER MASK\tREGION")
	for _, row := range rows {
		// Offsets have no commas, so that they can be pasted into dd or xxd.
		fmt.Fprintf(w, "%d\t%#x\t%s\t%s\t%s\n", row.Offset, row.Offset,
			show.Tenths(row.AgnentropyBits), bitsEach(row.AgnentropyBits, uint64(r.Window)), row.rank)
	}
}

func (r *scanReport) plot() plot.Chart {
	at := func(offset uint64, value entropy.Nats) plot.Point {
		return plot.Point{X: float64(offset), Y: value.Bits() / float64(r.Window)}
	}
	// One line through each stretch's extremes looks as a line through every window would.
	var profile plot.Series
	for _, s := range r.profile {
		profile.Points = append(profile.Points, at(s.Start*r.stride, s.Max), at(s.Start*r.stride, s.Min))
	}
	marks := func(name string, regions []scanRegion) plot.Series {
		series := plot.Series{Name: name, Style: plot.MarksOnly}
		for _, region := range regions {
			series.Points = append(series.Points, at(region.Offset, entropy.Nats(region.AgnentropyNats)))
		}
		return series
	}
	return plot.Chart{
		Title:  fmt.Sprintf("%s, in windows of %s", r.File, show.Count(r.Window, "mask")),
		X:      plot.Axis{Label: "Offset of the window, in bytes"},
		Y:      plot.Axis{Label: "Agnentropy, in bits per mask"},
		Series: []plot.Series{profile, marks("lowest", r.Lowest), marks("highest", r.Highest)},
	}
}
