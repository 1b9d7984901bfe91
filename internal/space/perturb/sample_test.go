package perturb

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/sparsevec"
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
		miss := (fine.PT2[0] - want) / fine.Noise[0]
		squares += miss * miss / seeds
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

// crowd couples the row (a, 0) to (a, step) by step^-0.55, so small terms abound as in a large molecule.
type crowd struct{ ladder }

const crowdSteps = 12_000

func (c crowd) MultiplyOutside(_ int, target key, cut float64, sums *sparsevec.Accumulator[key]) {
	row := c.x.Spans[c.x.Outer.Find(target)].Start
	for step := 1.0; step <= crowdSteps && math.Pow(step, -0.55) > cut; step++ {
		sums.Add(sparsevec.Term[key]{Key: key{uint64(step)}, Factor: math.Pow(step, -0.55), Row: row})
	}
}

func (crowd) Energies(_ int, _ key, _ []key, out []float64) {
	for i := range out {
		out[i] = 10
	}
}

func TestASampleFollowsALongTailToItsEnd(t *testing.T) {
	const blocks, allowed = 100, 0.1
	want := 0.0
	for step := 1.0; step <= crowdSteps; step++ {
		want -= blocks * math.Pow(step, -1.1) / 10
	}
	pool, memory, x := ones(t, 2, slices.Repeat([]uint64{1}, blocks))
	pass, err := Run(t.Context(), pool, memory, x, crowd{ladder{x}}, Request{
		Values: []float64{0}, Scales: []float64{1}, Emphasis: []float64{1}, Cut: 0.2, Least: 1, MostRows: 1 << 16, Room: 1 << 30,
	})
	if err != nil {
		t.Fatal(err)
	}
	defer pass.Free()
	if tail, err := pass.Sample(t.Context(), []float64{allowed}); err != nil || math.Abs(tail.PT2[0]-want) > allowed {
		t.Errorf("got %+v and %v, want %v", tail, err, want)
	}
	if rough, err := pass.Sample(t.Context(), nil); err != nil || -rough.Bias[0] < (rough.PT2[0]-want)/3 {
		t.Errorf("one tier gives %+v and %v, want %v", rough, err, want)
	}
}
