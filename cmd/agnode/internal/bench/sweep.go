package bench

import (
	"context"
	"math"
	"runtime"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/agnode/agnode/codec"
	"github.com/agnode/agnode/pow"
)

const (
	// SweepFrom is the least Q of a sweep. Each point doubles it.
	SweepFrom = 256
	// sweepPoints doubles Q up to pow.MaxMasks.
	sweepPoints = 9
	// FitPoints is how many of the greatest Q decide an exponent. At small Q,
	// the work that is linear in Q hides the growth.
	FitPoints = 4
)

// SweepSeries is how the cost of one algorithm grows with Q.
type SweepSeries struct {
	Algorithm string       `json:"algorithm"`
	Exponent  float64      `json:"exponent"`
	Points    []SweepPoint `json:"points"`
}

// SweepPoint is the time of one encode at one Q.
type SweepPoint struct {
	Masks   int     `json:"masks"`
	Seconds float64 `json:"seconds"`
}

// An encodeJob is made for one Q. Each run encodes so many random lists.
type encodeJob func(q int) (run func() error, lists int, err error)

func maskJob(encode func(masks []uint32, z uint64) (codec.Code, error)) encodeJob {
	return func(q int) (func() error, int, error) {
		masks := make([]uint32, q)
		for j, b := range sampleBytes(q) {
			masks[j] = uint32(b)
		}
		return func() error {
			_, err := encode(masks, 256)
			return err
		}, 1, nil
	}
}

func batchJob(q int) (func() error, int, error) {
	batch, err := codec.NewBatch(q)
	if err != nil {
		return nil, 0, err
	}
	lists, codes := slices.Collect(slices.Chunk(sampleBytes(batch.Lanes()*q), q)), make([][]byte, batch.Lanes())
	return func() error {
		batch.Encode(codes, lists)
		return nil
	}, len(lists), nil
}

// timeEncodes finds the median time of one encode.
func timeEncodes(job encodeJob) timer {
	return func(watch stopwatch, q int, limit time.Duration) (seconds float64, tooSlow bool, err error) {
		run, lists, err := job(q)
		if err != nil {
			return 0, false, err
		}
		start := time.Now()
		if err := run(); err != nil { // fills the caches
			return 0, false, err
		}
		tooSlow = time.Since(start) > limit
		seconds, err = watch.median(1, run)
		return seconds / float64(lists), tooSlow, err
	}
}

// timeMiner finds the median time of a whole attempt, which includes AES and the hashes.
func timeMiner(watch stopwatch, q int, _ time.Duration) (seconds float64, tooSlow bool, err error) {
	work, err := pow.New(q)
	if err != nil {
		return 0, false, err
	}
	// The first samples also build the tables and check an attempt, which the median leaves out.
	rates := make([]float64, 7)
	for i := range rates {
		if rates[i], err = work.Rate(watch.ctx, 1, watch.slot/time.Duration(len(rates))); err != nil {
			return 0, false, err
		}
	}
	watch.passed(1)
	return 1 / spreadOf(rates).Median, false, nil
}

// A timer measures one algorithm at one Q, in one slot. It reports a single run
// that takes longer than the limit as too slow.
type timer func(watch stopwatch, q int, limit time.Duration) (seconds float64, tooSlow bool, err error)

// Sweep times one encode on one core over a range of Q, for each algorithm.
func Sweep(ctx context.Context, duration time.Duration, progress Progress) (all []SweepSeries, err error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	algorithms := []struct {
		name string
		time timer
	}{
		{"paper", timeEncodes(maskJob(codec.EncodeByMask))},
		{"product tree", timeEncodes(maskJob(codec.Encode))},
		{"miner", timeMiner},
		{"exact kernel", timeEncodes(batchJob)},
	}
	slots := len(algorithms) * sweepPoints
	// Half of the time is left for first runs and for runs that outlast their slot.
	watch := newStopwatch(ctx, duration/time.Duration(2*slots), slots, progress)

	for _, algorithm := range algorithms {
		series := SweepSeries{Algorithm: algorithm.name}
		for q := SweepFrom; q <= pow.MaxMasks; q *= 2 {
			seconds, tooSlow, err := algorithm.time(watch, q, duration/10)
			if err != nil {
				return nil, err
			}
			series.Points = append(series.Points, SweepPoint{q, seconds})
			if tooSlow && len(series.Points) >= FitPoints {
				break
			}
		}
		series.Exponent = growthExponent(series.Points[len(series.Points)-FitPoints:])
		all = append(all, series)
	}
	return all, nil
}

// growthExponent is the slope of the least-squares line on log-log axes.
func growthExponent(points []SweepPoint) float64 {
	var x, y []float64
	for _, p := range points {
		x, y = append(x, math.Log(float64(p.Masks))), append(y, math.Log(p.Seconds))
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	return slope
}
