package perturb

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
)

const coarseCut = 0.03

// sampled returns the tails of a ladder, one for each noise that is allowed.
func sampled(t *testing.T, workers int, sizes []uint64, allowed ...float64) (tails []Tail) {
	pool, memory, x := ones(t, workers, sizes)
	pass, err := Run(t.Context(), pool, memory, x, ladder{x}, Request{
		Values: []float64{0}, Scales: []float64{1}, Emphasis: []float64{1}, Cut: coarseCut, Least: 1, MostRows: 1 << 16, Room: 1 << 30,
	})
	if err != nil {
		t.Fatal(err)
	}
	defer pass.Free()
	for _, noise := range allowed {
		tail, err := pass.Sample(t.Context(), []float64{noise})
		if err != nil {
			t.Fatal(err)
		}
		tails = append(tails, tail)
	}
	return tails
}

func randomSizes(seed uint64) []uint64 {
	random, sizes := rand.New(rand.NewPCG(seed, 0)), make([]uint64, 4000)
	for a := range sizes {
		sizes[a] = 1 + random.Uint64N(6)
	}
	return sizes
}

func TestASampleFindsTheFinePT2WithinItsNoise(t *testing.T) {
	const seeds, allowed = 8, 2e-2
	squares := 0.0
	for seed := range uint64(seeds) {
		sizes := randomSizes(seed)
		_, want := terms(sizes, fineCut*coarseCut)
		tails := sampled(t, 2, sizes, math.Inf(1), allowed)
		rough, fine := tails[0], tails[1]
		if fine.Noise[0] > allowed || fine.Noise[0] > rough.Noise[0] || fine.Noise[0] == 0 {
			t.Errorf("seed %d: the noise is %g, and %g unless it is held to %g", seed, fine.Noise[0], rough.Noise[0], allowed)
		}
		squares += math.Pow((fine.PT2[0]-want)/fine.Noise[0], 2) / seeds
	}
	if squares < 0.1 || squares > 4 {
		t.Errorf("the mean square of the error is %.2g times that of the noise", squares)
	}
}

func TestASampleDoesNotDependOnTheWorkers(t *testing.T) {
	sizes := randomSizes(0)
	if one, five := sampled(t, 1, sizes, 1e-2), sampled(t, 5, sizes, 1e-2); !reflect.DeepEqual(one, five) {
		t.Errorf("one worker gives %+v, five give %+v", one, five)
	}
}
