package scan_test

import (
	"fmt"
	"log"

	"github.com/agnode/agnode/codec/entropy"
	"github.com/agnode/agnode/codec/scan"
)

func Example() {
	s, err := scan.New(scan.Options{Span: 10, Window: 4, Regions: 1})
	if err != nil {
		log.Fatal(err)
	}
	if err := s.Add([]uint32{3, 1, 4, 1, 5, 9, 7, 7, 7, 7, 2, 6}); err != nil {
		log.Fatal(err)
	}
	r := s.Result()
	fmt.Printf("lowest: %.1f bits at %d\n", r.Lowest[0].Agnentropy.Bits(), r.Lowest[0].Start)
	fmt.Printf("highest: %.1f bits at %d\n", r.Highest[0].Agnentropy.Bits(), r.Highest[0].Start)
	// Output:
	// lowest: 9.5 bits at 6
	// highest: 14.1 bits at 2
}

func ExampleSearch() {
	var counted entropy.Counter
	counted.Add(0, 0, 1, 2)
	sample, err := scan.NewSample(&counted, 4)
	if err != nil {
		log.Fatal(err)
	}
	search, err := scan.NewSearch(sample, scan.Options{Span: 4, Window: 4, Regions: 3})
	if err != nil {
		log.Fatal(err)
	}
	if err := search.Add([]uint32{3, 3, 3, 3, 0, 1, 0, 2, 0, 0, 0, 0}); err != nil {
		log.Fatal(err)
	}
	for _, match := range search.Matches() {
		fmt.Printf("%+.2f bits at %d\n", match.Score.Bits(), match.Start)
	}
	// Output:
	// -1.35 bits at 4
	// -0.67 bits at 8
	// +3.24 bits at 0
}

func ExampleWatcher() {
	watcher, err := scan.NewWatcher(4, 4, scan.Rule{Threshold: 1.5, Margin: 0.375})
	if err != nil {
		log.Fatal(err)
	}
	// The stream can arrive in pieces of any size.
	for _, piece := range [][]uint32{{0, 1, 2, 3, 0, 0}, {0, 0, 1}, {0, 2, 3, 1}} {
		events, err := watcher.Add(piece)
		if err != nil {
			log.Fatal(err)
		}
		for _, e := range events {
			fmt.Printf("open: %t at %d, %.2f bits a mask\n", e.Open, e.Start, e.BitsPerMask)
		}
	}
	// Output:
	// open: true at 4, 1.28 bits a mask
	// open: false at 7, 2.18 bits a mask
}
