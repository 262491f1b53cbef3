package compare

import (
	"testing"
)

func TestCompareNoticesAFailedRoundTrip(t *testing.T) {
	lossy := coder{
		name: "lossy", limit: 10,
		encode: func(data []byte, _ *prediction) ([]byte, error) { return data[1:], nil },
		decode: func(encoded []byte, _ int) ([]byte, error) { return encoded, nil },
	}
	row := lossy.try([]byte("abc"))
	if *row.RoundTrip || *row.Bits != 16 || row.Error == "" {
		t.Errorf("round trip %v, %d bits, error %q", *row.RoundTrip, *row.Bits, row.Error)
	}
}
