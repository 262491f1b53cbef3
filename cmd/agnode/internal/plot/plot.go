// Package plot draws simple charts as SVG.
package plot

import (
	"image/color"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/cockroachdb/errors"
	gonum "gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/agnode/agnode/cmd/agnode/internal/show"
)

// Chart describes a chart of lines and marks.
type Chart struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// Axis describes one axis, whose range follows the data.
type Axis struct {
	Label       string
	Logarithmic bool // leaves out the points that are not above zero
}

// Series is one line, or one set of marks.
type Series struct {
	Name   string // for the legend; may be empty
	Style  Style
	Points []Point
}

// Point is a place in the chart, in the units of its axes.
type Point = plotter.XY

// Style says how a series is drawn.
type Style int

// The styles of a series.
const (
	LineOnly Style = iota
	LineAndMarks
	MarksOnly
)

// Okabe and Ito's colours, which colour-blind readers can tell apart.
var plotColours = []color.RGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff},
	{0xcc, 0x79, 0xa7, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff},
}

var plotMarks = []draw.GlyphDrawer{draw.BoxGlyph{}, draw.CircleGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.CrossGlyph{}}

// WriteSVG draws the chart.
func (chart Chart) WriteSVG(w io.Writer) error {
	p := gonum.New()
	p.Title.Text, p.Title.Padding = show.Text(chart.Title), 8
	p.Legend.Top, p.Legend.Left, p.Legend.Padding = true, true, 3
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	p.Add(grid)
	for i := range chart.Series {
		if err := chart.addSeries(p, i); err != nil {
			return errors.Wrap(err, "cannot draw the plot")
		}
	}
	chart.X.setUp(&p.X)
	chart.Y.setUp(&p.Y)
	for _, f := range []*font.Font{
		&p.Title.TextStyle.Font, &p.Legend.TextStyle.Font,
		&p.X.Label.TextStyle.Font, &p.X.Tick.Label.Font, &p.Y.Label.TextStyle.Font, &p.Y.Tick.Label.Font,
	} {
		f.Variant = "Sans"
	}

	const width, height, margin = 800, 420, 12
	svg := vgsvg.New(width, height)
	page := draw.New(svg)
	page.SetColor(color.White)
	page.Fill(page.Path())
	// The legend gets a column of its own, so that it never covers the data.
	legend, inside := p.Legend, draw.Crop(page, margin, -margin, margin, -margin)
	legendWidth := legend.Rectangle(inside).Size().X
	p.Legend = gonum.NewLegend()
	p.Draw(draw.Crop(inside, 0, -legendWidth-margin, 0, 0))
	legend.Draw(draw.Crop(inside, inside.Size().X-legendWidth, 0, 0, -2*margin))
	_, err := svg.WriteTo(w)
	return err
}

func (chart Chart) addSeries(p *gonum.Plot, index int) error {
	series := chart.Series[index]
	points := slices.DeleteFunc(slices.Clone(series.Points), func(at Point) bool {
		return chart.X.Logarithmic && at.X <= 0 || chart.Y.Logarithmic && at.Y <= 0
	})
	if len(points) == 0 {
		return nil
	}
	line, marks, err := plotter.NewLinePoints(plotter.XYs(points))
	if err != nil {
		return err
	}
	ink := plotColours[index%len(plotColours)]
	line.Color, line.Width = ink, vg.Points(1)
	marks.GlyphStyle = draw.GlyphStyle{Color: ink, Radius: 4, Shape: plotMarks[index%len(plotMarks)]}
	var samples []gonum.Thumbnailer
	if series.Style != MarksOnly {
		p.Add(line)
		samples = append(samples, line)
	}
	if series.Style != LineOnly {
		p.Add(marks)
		samples = append(samples, marks)
	}
	if series.Name != "" {
		p.Legend.Add(show.Text(series.Name), samples...)
	}
	return nil
}

// setUp runs once the data has set the axis's range.
func (a Axis) setUp(axis *gonum.Axis) {
	axis.Label.Text, axis.Label.Padding = a.Label, 6
	axis.Tick.Marker = gonum.TickerFunc(linearTicks)
	if a.Logarithmic {
		if axis.Min > axis.Max { // no points
			axis.Min, axis.Max = 1, 10
		}
		// The margin also gives a single point a range.
		axis.Min, axis.Max = axis.Min/1.3, axis.Max*1.3
		axis.Scale, axis.Tick.Marker = gonum.LogScale{}, gonum.TickerFunc(logTicks)
	}
}

// linearTicks marks multiples of 1, 2 or 5 times a power of ten.
func linearTicks(least, most float64) (ticks []gonum.Tick) {
	const mostTicks = 9
	// The floor keeps a range that is all rounding error from being subdivided.
	rough := max((most-least)/mostTicks, 1e-9*max(math.Abs(least), math.Abs(most)))
	step := math.Pow10(int(math.Floor(math.Log10(rough))))
	for _, factor := range []float64{1, 2, 5, 10} {
		if step*factor >= rough {
			step *= factor
			break
		}
	}
	for i := math.Ceil(least / step); i*step <= most; i++ {
		ticks = append(ticks, gonum.Tick{Value: i * step, Label: tickLabel(i * step)})
	}
	return ticks
}

// logTicks labels the powers of ten, and the 2s and 5s too when those are few.
func logTicks(least, most float64) (ticks []gonum.Tick) {
	for power := int(math.Floor(math.Log10(least))); math.Pow10(power) <= most; power++ {
		for digit := 1.0; digit < 10; digit++ {
			tick := gonum.Tick{Value: digit * math.Pow10(power)}
			if digit == 1 || most/least < 300 && (digit == 2 || digit == 5) || most/least < 5 {
				tick.Label = tickLabel(tick.Value)
			}
			if least <= tick.Value && tick.Value <= most {
				ticks = append(ticks, tick)
			}
		}
	}
	return ticks
}

func tickLabel(value float64) string {
	if value == math.Trunc(value) && math.Abs(value) < 1e15 {
		return show.Number(int64(value))
	}
	return strconv.FormatFloat(value, 'g', 12, 64)
}
