// Package compare tries the agnentropic code and other coders on the same bytes.
package compare

import (
	"bytes"
	"fmt"
	"strings"
	"time"

	"github.com/cockroachdb/errors"

	"github.com/agnode/agnode/cmd/agnode/internal/show"
	"github.com/agnode/agnode/codec/entropy"
)

// MaxBytes bounds the file, which is held in memory several times over.
const MaxBytes = 256 << 20

// Report is one file's comparison, as `agnode compare --json` prints it.
type Report struct {
	File           string   `json:"file"`
	Bytes          int      `json:"bytes"`
	ShannonBits    float64  `json:"shannon_bits"`
	AgnentropyBits float64  `json:"agnentropy_bits"`
	Coders         []Result `json:"coders"`
}

// Result has nulls where a coder was skipped.
type Result struct {
	Name          string   `json:"name"`
	Bits          *int64   `json:"bits"`
	RoundTrip     *bool    `json:"round_trip"`
	EncodeSeconds *float64 `json:"encode_seconds"`
	DecodeSeconds *float64 `json:"decode_seconds"`
	Skipped       string   `json:"skipped,omitempty"`
	Error         string   `json:"error,omitempty"`
	prediction
}

// prediction is what the adaptive coder's one pass found.
type prediction struct {
	Rate          float64 `json:"rate,omitempty"`
	PredictedBits float64 `json:"predicted_bits,omitempty"`
}

// Run tries every coder on data, and tells starting of each one before it runs. The
// whole agnentropic codes are skipped if data has more than maxMasks bytes.
func Run(path string, data []byte, maxMasks int, starting func(coder string, done, total int)) Report {
	m := entropy.OfBytes(data)
	result := Report{File: path, Bytes: len(data), ShannonBits: m.Shannon.Bits(), AgnentropyBits: m.Agnentropy.Bits()}
	all := coders(maxMasks)
	for i, c := range all {
		starting(c.name, i, len(all))
		result.Coders = append(result.Coders, c.try(data))
	}
	return result
}

func (c coder) try(data []byte) Result {
	result := Result{Name: c.name}
	switch {
	case len(data) > c.limit:
		result.Skipped = strings.TrimSuffix(fmt.Sprintf("over its limit of %s; %s", show.Count(c.limit, "byte"), c.limitHint), "; ")
		return result
	case len(data) == 0 && c.needsData:
		result.Skipped = "a code holds at least one mask"
		return result
	}
	start := time.Now()
	encoded, err := c.encode(data, &result.prediction)
	result.EncodeSeconds = new(time.Since(start).Seconds())
	if err == nil {
		result.Bits, start = new(8*int64(len(encoded))), time.Now()
		var decoded []byte
		decoded, err = c.decode(encoded, len(data))
		result.DecodeSeconds = new(time.Since(start).Seconds())
		if err == nil && !bytes.Equal(decoded, data) {
			err = errors.New("decoding gave other bytes")
		}
	}
	if result.RoundTrip = new(err == nil); err != nil {
		result.Error = err.Error()
	}
	return result
}
