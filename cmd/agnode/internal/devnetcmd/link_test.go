package devnetcmd

import (
	"fmt"
	"testing"
)

var bandwidths = map[string]uint64{
	"0": 0, "0mbit": 0, "2mbit": 2e6, "2 Mbit/s": 2e6, "1.5MBIT": 15e5, "256kbit": 256e3, "010kbit": 1e4, "1gbit": 1e9, "64000bit": 64e3,
}

func TestBandwidthsAreBitsWithAUnit(t *testing.T) {
	for text, want := range bandwidths {
		if got, ok := parseBandwidth(text); !ok || got != want {
			t.Errorf("%q is %d, %t; want %d", text, got, ok, want)
		}
	}
	for _, text := range []string{"", "2", "2m", "2mb", "2mbps", "-1mbit", "1e3bit", "0x10bit", "0.5bit", "1/2mbit", "99999999999gbit"} {
		if got, ok := parseBandwidth(text); ok {
			t.Errorf("%q was read as %d", text, got)
		}
	}
}

func FuzzParseBandwidth(f *testing.F) {
	for text := range bandwidths {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if bits, ok := parseBandwidth(text); ok {
			if again, ok := parseBandwidth(fmt.Sprint(bits, "bit")); !ok || again != bits {
				t.Errorf("%q is %d, which reads back as %d", text, bits, again)
			}
		}
	})
}
