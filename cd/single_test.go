package cd

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// startSingle makes a descent, with the paper's weights unless settings has some.
func startSingle[K sparsevec.Key, T ham.Scalar](t *testing.T, source columns.Source[K, T], p int, settings SingleSettings[K, T]) *Single[K, T] {
	t.Helper()
	if settings.Objective.Weights == nil {
		units, _ := columns.Units(source, p)
		estimates, err := columns.Ritz(source, units)
		if err != nil {
			t.Fatal(err)
		}
		low, high := Interval(estimates, 0.5)
		if settings.Objective, err = (Weighting{}).Objective(estimates, low, high); err != nil {
			t.Fatal(err)
		}
	}
	s, err := NewSingle(source, settings)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Free)
	return s
}

func newMatrixSingle[T ham.Scalar](t *testing.T, a eigentest.Operator[T], settings SingleSettings[columns.Number, T]) *Single[columns.Number, T] {
	t.Helper()
	return startSingle(t, columns.NewMatrix(a), 3, settings)
}

func denseX[T ham.Scalar](s *Single[columns.Number, T], n int) linalg.Matrix[T] {
	x := linalg.New[T](n, s.X().Values.Cols)
	for i, key := range s.X().Keys {
		copy(x.Row(int(key[0])), s.X().Values.Row(i))
	}
	return x
}

func singleRitz[K sparsevec.Key, T ham.Scalar](t *testing.T, s *Single[K, T]) []float64 {
	t.Helper()
	values, _, err := s.Ritz()
	if err != nil {
		t.Fatal(err)
	}
	return values
}

func settle[K sparsevec.Key, T ham.Scalar](t *testing.T, s *Single[K, T], tolerance float64) {
	t.Helper()
	if stop := s.Run(t.Context(), Limits{Tolerance: tolerance, Steps: 1e6}); stop != StopSettled {
		t.Fatalf("stopped by the %s", stop)
	}
}

func TestSingleFindsTheMinimiser(t *testing.T) {
	eigentest.Both(t, testSingleFindsTheMinimiser[float64], testSingleFindsTheMinimiser[complex128])
}

func testSingleFindsTheMinimiser[T ham.Scalar](t *testing.T) {
	const n = 16
	spectrum := eigentest.Ladder(n, -2000)
	o := Objective{Mu: 2, Weights: []float64{-996, -997, -998}}
	given := columns.Rows[columns.Number, T]{Keys: []columns.Number{{9}, {0}, {4}, {7}}, Values: eigentest.Random[T](3, 4, 3)}
	for _, start := range []columns.Rows[columns.Number, T]{{}, given} {
		a, vectors := eigentest.WithSpectrum[T](2, spectrum, 1)
		s := newMatrixSingle(t, a, SingleSettings[columns.Number, T]{Objective: o, Start: start})
		settle(t, s, 1e-10)
		eigentest.Near(t, "Ritz values", singleRitz(t, s), spectrum[:3], 1e-11)
		eigentest.Near(t, "quotients", s.Quotients(), spectrum[:3], 1e-11)
		modelOf(a, o).CheckMinimiser(t, denseX(s, n), vectors, spectrum, 1e-8)
	}
}

func TestSingleOnSpecialSpectra(t *testing.T) {
	for name, c := range map[string]struct {
		spectrum []float64
		mixing   float64
		p        int
	}{
		"diagonal":          {eigentest.Ladder(5, 1), 0, 3},
		"one row":           {[]float64{-3}, 0, 1},
		"all states":        {eigentest.Ladder(4, 1), 1, 4},
		"degenerate inside": {[]float64{0, 0, 0.5, 1, 2, 3}, 1, 3},
		"degenerate at cut": {[]float64{0, 1, 1, 1, 2, 3}, 1, 2},
	} {
		a, _ := eigentest.WithSpectrum[complex128](6, c.spectrum, c.mixing)
		s := startSingle(t, columns.NewMatrix(a), c.p, SingleSettings[columns.Number, complex128]{})
		settle(t, s, 1e-9)
		eigentest.Near(t, name, singleRitz(t, s), c.spectrum[:c.p], 1e-12)
	}
}

func TestSingleAtAnyScale(t *testing.T) {
	for _, scale := range []float64{1e-30, 1e30} {
		spectrum := eigentest.Ladder(10, 1)
		a, _ := eigentest.WithSpectrum[float64](2, spectrum, 0.1)
		for i := range a.Data {
			a.Data[i] *= scale
		}
		s := newMatrixSingle(t, a, SingleSettings[columns.Number, float64]{Objective: Objective{Mu: scale, Weights: []float64{4, 3}}})
		settle(t, s, 1e-9)
		eigentest.Near(t, "Ritz values", singleRitz(t, s), []float64{scale * spectrum[0], scale * spectrum[1]}, 1e-12*scale)
	}
}

func TestSingleTightensEpsilon(t *testing.T) {
	sector := reference.Random{Seed: 3, Orbitals: 6, Symmetry: reference.PointGroup(1, 6, 1)}.Sector(3, 2, 0)
	exact := reference.NewBasis(sector).Energies()[:2]
	s := startSingle(t, columns.NewHamiltonian[[1]uint64](sector), 2, SingleSettings[[1]uint64, float64]{Epsilon: 0.01})
	settle(t, s, 1e-7)
	for l, value := range singleRitz(t, s) {
		if value < exact[l]+1e-7 {
			t.Errorf("with compression, Ritz value %d is %.9f and the eigenvalue %.9f", l, value, exact[l])
		}
	}
	if err := s.SetEpsilon(0); err != nil {
		t.Fatal(err)
	}
	settle(t, s, 1e-7)
	eigentest.Near(t, "Ritz values", singleRitz(t, s), exact, 1e-10)
}

func TestSingleResumesAfterEveryStop(t *testing.T) {
	const steps, limit = 300, 300 << 10
	source := columns.NewHamiltonian[[2]uint64](reference.Random{Seed: 1, Orbitals: 9}.Sector(3, 3, 0))
	whole := startSingle(t, source, 2, SingleSettings[[2]uint64, float64]{})
	whole.Run(t.Context(), Limits{Steps: steps})

	var memory offheap.Ledger
	s := startSingle(t, source, 2, SingleSettings[[2]uint64, float64]{Memory: &memory})
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	stops := []Stop{s.Run(cancelled, Limits{}), s.Run(t.Context(), Limits{Steps: steps, Memory: limit})}
	if used := memory.Used(); used > limit || used < limit*3/4 {
		t.Errorf("stopped at %d bytes under a limit of %d", used, limit)
	}
	stops = append(stops, s.Run(t.Context(), Limits{Steps: steps}))
	if want := []Stop{StopCancelled, StopMemory, StopSteps}; !slices.Equal(stops, want) {
		t.Errorf("stops %q, want %q", stops, want)
	}
	eigentest.Near(t, "X", s.X().Values.Data, whole.X().Values.Data, 0)
	if s.Free(); memory.Used() != 0 {
		t.Errorf("%d bytes are left after Free", memory.Used())
	}
}

func TestSingleRefuses(t *testing.T) {
	type settings = SingleSettings[columns.Number, float64]
	a, _ := eigentest.WithSpectrum[float64](1, []float64{1, 2, 3}, 0)
	good := Objective{1, []float64{5, 4}}
	twins := columns.Rows[columns.Number, float64]{Keys: []columns.Number{{0}, {1}}, Values: linalg.Square(2, []float64{1, 1, 2, 2})}
	for message, s := range map[string]settings{
		"penalty μ is 0":        {},
		"threshold is NaN":      {Objective: good, Epsilon: math.NaN()},
		"is estimated at 2":     {Objective: Objective{1, []float64{5, 1.5}}},
		"4 states need as many": {Objective: Objective{1, []float64{7, 6, 5, 4}}},
		"linearly dependent":    {Objective: good, Start: twins},
		"0×0 values":            {Objective: good, Start: columns.Rows[columns.Number, float64]{Keys: twins.Keys}},
	} {
		if _, err := NewSingle(columns.NewMatrix(a), s); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("the error is %v, want %q", err, message)
		}
	}
}

func TestYColumnAgainstMap(t *testing.T) {
	column, want := newYColumn[[2]uint64, float64](nil), map[[2]uint64]float64{}
	for i := range uint64(20000) {
		key := [2]uint64{i * i % 251, i % 61} // zero and repeats among them
		column.insert(key, sparsevec.Hash(key)).y += float64(i)
		want[key] += float64(i)
	}
	for e := range column.all() {
		if found := column.find(e.key, sparsevec.Hash(e.key)); found != e || e.y != want[e.key] {
			t.Fatalf("key %v holds %g, want %g", e.key, found.y, want[e.key])
		}
		delete(want, e.key)
	}
	if absent := [2]uint64{300, 0}; len(want) > 0 || column.find(absent, sparsevec.Hash(absent)).tag != 0 {
		t.Errorf("%d keys are lost, or an absent one is found", len(want))
	}
}

func TestHermitianSumKeepsSmallTerms(t *testing.T) {
	h := newHermitianSum[complex128](2)
	h.add(0, 1, 2000+2000i)
	for range 1000000 {
		h.add(0, 1, 1e-14+1e-14i)
	}
	eigentest.Near(t, "sum", h.matrix().Data, []complex128{0, 2000.00000001 + 2000.00000001i, 2000.00000001 - 2000.00000001i, 0}, 1e-12)
}
