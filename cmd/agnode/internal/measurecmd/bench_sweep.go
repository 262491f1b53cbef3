package measurecmd

import (
	"fmt"
	"io"
	"slices"

	"github.com/agnode/agnode/cmd/agnode/internal/bench"
	"github.com/agnode/agnode/cmd/agnode/internal/plot"
	"github.com/agnode/agnode/cmd/agnode/internal/show"
)

func writeSweep(w io.Writer, all []bench.SweepSeries) {
	row := func(label string, cell func(bench.SweepSeries) string) {
		fmt.Fprint(w, label)
		for _, series := range all {
			fmt.Fprint(w, "\t", cell(series))
		}
		fmt.Fprintln(w)
	}
	row("One encode at Q", func(s bench.SweepSeries) string { return s.Algorithm })
	for i := 0; slices.ContainsFunc(all, func(s bench.SweepSeries) bool { return i < len(s.Points) }); i++ {
		row(show.Number(bench.SweepFrom<<i), func(s bench.SweepSeries) string {
			if i >= len(s.Points) {
				return "-"
			}
			return show.Seconds(s.Points[i].Seconds)
		})
	}
	row(fmt.Sprintf("Exponent, last %d", bench.FitPoints), func(s bench.SweepSeries) string { return fmt.Sprintf("%.2f", s.Exponent) })
}

func sweepPlot(r bench.Report) plot.Chart {
	chart := plot.Chart{
		Title: fmt.Sprintf("One encode of random bytes, on one core (%s kernel)", r.Kernel),
		X:     plot.Axis{Label: "masks, Q", Logarithmic: true},
		Y:     plot.Axis{Label: "microseconds", Logarithmic: true},
	}
	for _, series := range r.Sweep {
		line := plot.Series{Name: fmt.Sprintf("%s, exponent %.2f", series.Algorithm, series.Exponent), Style: plot.LineAndMarks}
		for _, p := range series.Points {
			line.Points = append(line.Points, plot.Point{X: float64(p.Masks), Y: p.Seconds * 1e6})
		}
		chart.Series = append(chart.Series, line)
	}
	return chart
}
