// Command spread fits the model of docs/network.md to the results of
// p2p's TestSimulatedSpread, prints it, and draws the page's plot:
//
//	go run ./cmd/agnode/internal/plot/spread > docs/spread.svg
package main

import (
	"fmt"
	"log"
	"math"
	"os"

	"github.com/agnode/agnode/cmd/agnode/internal/plot"
)

// Each point is a number of nodes, and the seconds until 90% of them held a full block.
var measured = []plot.Series{
	{Name: "no transaction known", Points: []plot.Point{{X: 10, Y: 3.038}, {X: 20, Y: 3.447}, {X: 50, Y: 4.462}, {X: 100, Y: 5.333}}},
	{Name: "all transactions known", Points: []plot.Point{{X: 10, Y: 0.071}, {X: 20, Y: 0.133}, {X: 50, Y: 0.192}, {X: 100, Y: 0.202}}},
}

// fit returns the least-squares line y = a + b ln x.
func fit(points []plot.Point) (a, b float64) {
	var x, y, xx, xy float64 // means
	for _, p := range points {
		ln, count := math.Log(p.X), float64(len(points))
		x, y, xx, xy = x+ln/count, y+p.Y/count, xx+ln*ln/count, xy+ln*p.Y/count
	}
	b = (xy - x*y) / (xx - x*x)
	return y - b*x, b
}

func main() {
	chart := plot.Chart{
		Title: "Time until 90% of nodes hold a full block",
		X:     plot.Axis{Label: "nodes", Logarithmic: true},
		Y:     plot.Axis{Label: "seconds", Logarithmic: true},
	}
	for _, series := range measured {
		a, b := fit(series.Points)
		fmt.Fprintf(os.Stderr, "%s: %.3f + %.3f ln N, or %.2f s at 10,000\n", series.Name, a, b, a+b*math.Log(1e4))
		model := plot.Series{Name: series.Name + ": model"}
		for tenths := 10; tenths <= 40; tenths++ {
			nodes := math.Pow(10, float64(tenths)/10)
			model.Points = append(model.Points, plot.Point{X: nodes, Y: a + b*math.Log(nodes)})
		}
		series.Name, series.Style = series.Name+": simulated", plot.MarksOnly
		chart.Series = append(chart.Series, series, model)
	}
	if err := chart.WriteSVG(os.Stdout); err != nil {
		log.Fatal(err)
	}
}
