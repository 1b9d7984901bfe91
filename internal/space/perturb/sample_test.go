package perturb

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/testing/thorough"
)

// sampled returns the estimate of a ladder after each of some noises has been asked for in turn.
func sampled(t *testing.T, workers int, sizes []uint64, noises ...float64) (estimates []*Estimate) {
	s := ones(t, workers, sizes)
	var last *Estimate
	for _, noise := range noises {
		var err error
		request := Request{Share: []float64{0}, Noise: []float64{noise}, Expected: []float64{1}, EnergyScale: 1, Room: 1 << 30}
		if last, err = s.Sample(t.Context(), request, last); err != nil {
			t.Fatal(err)
		}
		estimates = append(estimates, last)
	}
	return estimates
}

func randomSizes(seed uint64, blocks int) []uint64 {
	random, sizes := rand.New(rand.NewPCG(seed, 0)), make([]uint64, blocks)
	for a := range sizes {
		sizes[a] = 1 + random.Uint64N(6)
	}
	return sizes
}

func TestASampleFindsPT2WithinItsNoise(t *testing.T) {
	thorough.Only(t)
	const seeds = 24
	allowed := []float64{0.03, 0.015}
	var means, squares [2]float64
	for seed := range seeds {
		sizes := randomSizes(uint64(seed), 100+seed)
		_, want := terms(sizes, 0)
		for i, e := range sampled(t, 2, sizes, allowed...) {
			if e.Noise[0] > 1.2*allowed[i] || e.Noise[0] == 0 {
				t.Errorf("seed %d: the noise is %g, and %g is allowed", seed, e.Noise[0], allowed[i])
			}
			miss := (e.PT2[0] - want) / e.Noise[0]
			means[i], squares[i] = means[i]+miss/seeds, squares[i]+miss*miss/seeds
		}
	}
	for i, square := range squares {
		if square < 0.3 || square > 2.5 || math.Abs(means[i]) > 3/math.Sqrt(seeds) {
			t.Errorf("request %d: over the noise, the error has the mean %.2g and the mean square %.2g", i, means[i], square)
		}
	}
}

func TestASharpSampleIsExactAndCountsEveryGain(t *testing.T) {
	const threshold = 0x1p-20
	sizes := randomSizes(0, 5)
	gains, want := terms(sizes, 0)
	rows, held := 0, 0.0
	for _, gain := range gains {
		if gain >= threshold {
			rows, held = rows+1, held-gain/want
		}
	}
	e := sampled(t, 2, sizes, 1e-14)[0]
	if _, counted := e.Gains.Threshold(threshold, math.MaxInt); math.Abs(e.PT2[0]/want-1) > 1e-12 || counted != rows || math.Abs(e.Gains.Held(threshold)-held) > 1e-3 {
		t.Errorf("got %v and %d rows, want %v and %d", e.PT2, counted, want, rows)
	}
}

func TestASampleDoesNotDependOnTheWorkers(t *testing.T) {
	sizes := randomSizes(0, 600)
	if one, five := sampled(t, 1, sizes, 1e-2), sampled(t, 5, sizes, 1e-2); !reflect.DeepEqual(one, five) {
		t.Errorf("one worker gives %+v, five give %+v", one[0].PT2, five[0].PT2)
	}
}
