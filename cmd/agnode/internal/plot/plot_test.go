package plot

import (
	"bytes"
	"encoding/xml"
	"slices"
	"testing"
)

// plotTexts draws chart, and returns all its text, having parsed it as XML.
func plotTexts(t *testing.T, chart Chart) []string {
	t.Helper()
	var out bytes.Buffer
	if err := chart.WriteSVG(&out); err != nil {
		t.Fatal(err)
	}
	var svg struct {
		Texts []string `xml:"g>text"`
	}
	if err := xml.Unmarshal(out.Bytes(), &svg); err != nil {
		t.Fatal(err)
	}
	return svg.Texts
}

func TestPlotKeepsTextAndSurvivesAnyRange(t *testing.T) {
	const title = `<script>"&".txt`
	for _, logarithmic := range []bool{false, true} {
		for _, points := range [][]Point{
			nil,
			{{X: 1, Y: 1}},
			{{X: 0, Y: 0}, {X: 64, Y: 5}, {X: 128, Y: 5}},
			{{X: 1, Y: 8}, {X: 2, Y: 8 + 1e-14}},
			{{X: 64, Y: 1e-6}, {X: 1 << 20, Y: 30}},
		} {
			axis := Axis{Logarithmic: logarithmic}
			texts := plotTexts(t, Chart{title, axis, axis, []Series{{"encode", LineAndMarks, points}}})
			if !slices.Contains(texts, title) || len(points) > 0 && !slices.Contains(texts, "encode") {
				t.Errorf("logarithmic %v, %v: the texts are %q", logarithmic, points, texts)
			}
			if len(points) > 0 && points[0].X == 64 && !slices.Contains(texts, "1,000,000") {
				t.Errorf("logarithmic %v: no tick at a million in %q", logarithmic, texts)
			}
		}
	}
}
