package parametric

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/agnode/agnode/codec/ans"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// direct is the definition: one rate, and a logarithm for every bit of data up to limit.
func direct(data []byte, limit int, m Model, rate float64) (bits, last float64) {
	zeros := slices.Repeat([]float64{0.5}, 256)
	for i := range limit {
		context, b := 0, int(data[i/8])
		if m.ByteContext {
			context = 1<<(i%8) + b>>(8-i%8)
		}
		p, target := zeros[context], 1-m.Noise
		if b>>(7-i%8)&1 == 1 {
			p, target = 1-p, m.Noise
		}
		bits -= math.Log2(p)
		zeros[context] += rate * (target - zeros[context])
		last = zeros[context]
	}
	return bits, last
}

func TestDefinitionGivesTheSourcesPolynomials(t *testing.T) {
	const w = 0.3
	data := []byte{0b0110_0000}
	for i, want := range []float64{.5 + .5*w, .5 - .5*w*w, .5 - .5*w - .5*w*w + .5*w*w*w, .5 + w*w*w - .5*w*w*w*w} {
		if _, p := direct(data, i+1, Model{}, w); math.Abs(p-want) > 1e-15 {
			t.Errorf("after %d bits p is %v, want %v", i+1, p, want)
		}
	}
	if bits, _ := direct(data, 4, Model{}, 0.5); math.Abs(bits-6.093109) > 1e-6 {
		t.Errorf("0110 costs %v bits", bits)
	}
}

const sampleBytes = 4000

func biased(chance func(i int) float64) []byte {
	rng, data := rand.New(rand.NewPCG(1, 2)), make([]byte, sampleBytes)
	for i := range 8 * sampleBytes {
		if rng.Float64() < chance(i) {
			data[i/8] |= 0x80 >> (i % 8)
		}
	}
	return data
}

func text() []byte {
	words := strings.Fields("the of a counter that learns quickly forgets quickly, and one which is slow to learn pays for every change in the data. Somewhere between them lies the best rate")
	rng := rand.New(rand.NewPCG(3, 4))
	var data []byte
	for len(data) < sampleBytes {
		data = append(data, words[rng.IntN(len(words))]+" "...)
	}
	return data[:sampleBytes]
}

// samples come with the worst relative error that an independent computation found
// for 16, 32 and 64 nodes. Its data was of the same kind, not the same, so the
// test allows three times as much.
var samples = map[string]struct {
	data  []byte
	worst [3]float64
}{
	"text":          {text(), [3]float64{2e-5, 1e-9, 2e-14}},
	"shifting bias": {biased(func(i int) float64 { return []float64{0.1, 0.7, 0.4, 0.9}[i/2000%4] }), [3]float64{1e-4, 4e-6, 6e-9}},
	"long runs":     {biased(func(i int) float64 { return float64(i / 1000 % 2) }), [3]float64{3e-2, 1e-4, 2e-6}},
}

func fit(data []byte, m Model, nodes int) Curve {
	f := must(NewFitter(m, nodes))
	for piece := range slices.Chunk(data, 333) {
		must(f.Write(piece))
	}
	return f.Curve()
}

func TestCurveAgreesWithDirectEvaluation(t *testing.T) {
	m := Model{Noise: 0.001}
	for name, sample := range samples {
		curves := []Curve{fit(sample.data, m, 16), fit(sample.data, m, 32), fit(sample.data, m, 64)}
		var worst [3]float64
		_, best := curves[2].Best()
		for i := range 61 {
			rate := math.Exp2(-12 + 11*float64(i)/60)
			want, _ := direct(sample.data, 8*sampleBytes, m, rate)
			for n, curve := range curves {
				worst[n] = max(worst[n], math.Abs(must(curve.Bits(rate))/want-1))
			}
			if best > want*(1+1e-5) {
				t.Errorf("%s: rate %v costs %v, less than the best, %v", name, rate, want, best)
			}
		}
		t.Logf("%s: %.1e", name, worst)
		for n := range worst {
			if worst[n] > 3*sample.worst[n] {
				t.Errorf("%s, %d nodes: off by %.1e, want about %.0e", name, 16<<n, worst[n], sample.worst[n])
			}
		}
	}
}

func TestRealSizeIsThePredictedOne(t *testing.T) {
	for name, sample := range samples {
		for _, m := range []Model{{0.001, false}, {0.001, true}, {minNoise, true}, {maxNoise, false}} {
			rate, predicted := fit(sample.data, m, 64).Best()
			if want, _ := direct(sample.data, 8*sampleBytes, m, rate); math.Abs(predicted/want-1) > 1e-3 {
				t.Errorf("%s, %+v: predicted %.1f bits, directly %.1f", name, m, predicted, want)
			}
			if extra := float64(len(must(Encode(sample.data, m, rate)))) - predicted/8; extra < 13 || extra > 16 {
				t.Errorf("%s, %+v: %.1f bytes over the prediction", name, m, extra)
			}
		}
	}
}

func TestRoundTrips(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for i := range 400 {
		data := make([]byte, rng.IntN(1<<rng.IntN(11)))
		for j := range data {
			data[j] = byte(rng.Uint32()>>(24+i%9)) ^ -byte(i/9%2)
		}
		m := Model{[]float64{minNoise, 0.001, maxNoise}[rng.IntN(3)], i%2 == 0}
		rate := []float64{MinRate, rateAt(2*rng.Float64() - 1), MaxRate}[rng.IntN(3)]
		encoded := must(Encode(data, m, rate))
		if got, err := Decode(encoded, len(data)); err != nil || !bytes.Equal(got, data) {
			t.Fatalf("%d bytes, %+v, rate %v: %v", len(data), m, rate, err)
		}
		encoded[rng.IntN(len(encoded))] ^= 1 << rng.IntN(8)
		if got, err := Decode(encoded, 2000); len(got) > 2000 || err != nil && !errors.Is(err, ans.ErrCorrupt) && !errors.Is(err, ans.ErrLimit) {
			t.Fatalf("damage gave %d bytes, %v", len(got), err)
		}
	}
}

func TestRefusals(t *testing.T) {
	m := Model{Noise: 0.001}
	encoded := must(Encode([]byte("adaptive"), m, 0.1))
	for n := range len(encoded) + 2 {
		if _, err := Decode(append(slices.Clone(encoded), 0)[:n], 8); errors.Is(err, ans.ErrCorrupt) == (n == len(encoded)) {
			t.Errorf("%d of %d bytes gave %v", n, len(encoded), err)
		}
	}
	if _, err := Decode(encoded, 7); !errors.Is(err, ans.ErrLimit) {
		t.Errorf("a low limit gave %v", err)
	}
	for _, bad := range []float64{0, 1e-6, 0.6, math.NaN()} {
		_, rateErr := Encode(nil, m, bad)
		_, curveErr := fit(nil, m, 2).Bits(bad)
		_, noiseErr := NewFitter(Model{Noise: bad}, 32)
		_, nodesErr := NewFitter(m, 1)
		if rateErr == nil || curveErr == nil || noiseErr == nil || nodesErr == nil {
			t.Errorf("%v gave %v, %v, %v, %v", bad, rateErr, curveErr, noiseErr, nodesErr)
		}
	}
}

func BenchmarkFit(b *testing.B) {
	f, data := must(NewFitter(Model{0.001, true}, 32)), text()
	b.SetBytes(sampleBytes)
	for b.Loop() {
		must(f.Write(data))
	}
}

func FuzzDecode(f *testing.F) {
	for _, m := range []Model{{Noise: 0.001}, {Noise: 0.25, ByteContext: true}} {
		f.Add(must(Encode(nil, m, MinRate)))
		f.Add(must(Encode([]byte("an adaptive counter"), m, MaxRate)))
	}
	f.Fuzz(func(t *testing.T, encoded []byte) {
		const limit = 4096
		data, err := Decode(encoded, limit)
		if err != nil {
			if !errors.Is(err, ans.ErrCorrupt) && !errors.Is(err, ans.ErrLimit) {
				t.Fatal(err)
			}
			return
		}
		// What follows the length must be what Encode writes with the header's settings.
		_, lengthBytes := binary.Uvarint(encoded)
		var h header
		must(binary.Decode(encoded[lengthBytes:], binary.BigEndian, &h))
		again := must(Encode(data, Model{float64(h.Noise) / one, h.ContextMask != 0}, float64(h.Rate)/one))
		if len(data) > limit || !bytes.HasSuffix(again, encoded[lengthBytes:]) {
			t.Fatalf("accepted %x for %x, which encodes as %x", encoded, data, again)
		}
	})
}
