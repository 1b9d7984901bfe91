package gd

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

var objective = cd.Objective{Mu: 2, Weights: []float64{3, 2.2, 1.5}}

func newPool(t *testing.T, workers int) *parallel.Pool {
	pool := parallel.NewPool(parallel.Config{Workers: workers})
	t.Cleanup(pool.Close)
	return pool
}

func start[T ham.Scalar](t *testing.T, workers int, a ham.Operator[T], settings Settings[T]) *Descent[T] {
	t.Helper()
	d, err := New(t.Context(), newPool(t, workers), a, settings)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// run descends to the limits, and returns the Ritz values.
func run[T ham.Scalar](t *testing.T, d *Descent[T], limits cd.Limits, want cd.Stop) []float64 {
	t.Helper()
	if stop, err := d.Run(t.Context(), limits); stop != want || err != nil {
		t.Fatalf("stop %q with the error %v, want %q", stop, err, want)
	}
	values, _, err := d.Ritz()
	if err != nil {
		t.Fatal(err)
	}
	return values
}

func TestMinimiser(t *testing.T) {
	eigentest.Both(t, testMinimiser[float64], testMinimiser[complex128])
}

func testMinimiser[T ham.Scalar](t *testing.T) {
	spectrum := eigentest.Ladder(12, -1)
	a, vectors := eigentest.WithSpectrum[T](1, spectrum, 1)
	model := eigentest.Model[T]{A: a.Matrix, Mu: objective.Mu, Weights: objective.Weights}
	for _, rule := range []StepRule{BarzilaiBorwein, Exact, Fixed} {
		d := start(t, 1, a, Settings[T]{Objective: objective, Rule: rule, Step: 0.1})
		eigentest.Near(t, "Ritz values", run(t, d, cd.Limits{Tolerance: 1e-8, Steps: 1e4}, cd.StopSettled), spectrum[:3], 1e-12)
		for d.GradientNorm() > 1e-10 && d.Steps() < 2e4 {
			run(t, d, cd.Limits{Steps: d.Steps() + 50}, cd.StopSteps)
		}
		eigentest.Near(t, "quotients", d.Quotients(), spectrum[:3], 1e-12)
		model.CheckMinimiser(t, d.X(), vectors, spectrum, 1e-8)
	}
}

func TestSteps(t *testing.T) { eigentest.Both(t, testSteps[float64], testSteps[complex128]) }

// Each step goes along the gradient of the definition, by the length of its rule.
func testSteps[T ham.Scalar](t *testing.T) {
	a, _ := eigentest.WithSpectrum[T](2, eigentest.Ladder(10, -1), 0.1)
	model := eigentest.Model[T]{A: a.Matrix, Mu: objective.Mu, Weights: objective.Weights}
	inner := func(x, y linalg.Matrix[T]) float64 { return linalg.Real(linalg.Dot(x.Data, y.Data)) }
	for _, rule := range []StepRule{BarzilaiBorwein, Exact, Fixed} {
		d := start(t, 1, a, Settings[T]{Objective: objective, Rule: rule, Step: 0.05})
		var dx, dg linalg.Matrix[T]
		for step := range int64(5) {
			x := eigentest.Plus(d.X(), 0, d.X())
			g := model.Gradient(x)
			run(t, d, cd.Limits{Steps: step + 1}, cd.StopSteps)
			alpha := 0.05
			switch {
			case rule == Exact || rule == BarzilaiBorwein && step == 0:
				alpha = inner(eigentest.Plus(x, -1, d.X()), g) / inner(g, g)
				eigentest.Near(t, "slope after an exact search", []float64{inner(g, model.Gradient(d.X()))}, []float64{0}, 1e-12)
			case rule == BarzilaiBorwein && step%2 == 1:
				alpha = inner(dx, dg) / inner(dg, dg)
			case rule == BarzilaiBorwein:
				alpha = inner(dx, dx) / inner(dx, dg)
			}
			eigentest.Near(t, string(rule), d.X().Data, eigentest.Plus(x, -alpha, g).Data, 1e-12)
			dx, dg = eigentest.Plus(d.X(), -1, x), eigentest.Plus(model.Gradient(d.X()), -1, g)
		}
		checkResiduals(t, d, a.Matrix)
	}
}

func checkResiduals[T ham.Scalar](t *testing.T, d *Descent[T], a linalg.Matrix[T]) {
	t.Helper()
	values, rotation, err := d.Ritz()
	got, other := d.Residuals()
	if err := errors.Join(err, other); err != nil {
		t.Fatal(err)
	}
	av := linalg.Mul(a, linalg.Mul(d.X(), rotation))
	for l, value := range values { // ‖Av‖² = θ² + ‖r‖²
		eigentest.Near(t, "residual", got[l:l+1], []float64{math.Sqrt(linalg.Real(linalg.Gram(av, av).At(l, l)) - value*value)}, 1e-10)
	}
}

func enumerate(t *testing.T, sector ham.Sector, memory int64) (columns.Enumerated, Settings[float64]) {
	t.Helper()
	a, err := Enumerate(t.Context(), sector, 2, memory)
	if err != nil {
		t.Fatal(err)
	}
	_, estimates := columns.Units(columns.NewMatrix(a), 2)
	return a, Settings[float64]{Objective: cd.Objective{Mu: 1, Weights: []float64{estimates[1] + 2, estimates[1] + 1}}}
}

func TestSector(t *testing.T) {
	sector := reference.Random{Seed: 3, Orbitals: 5}.Sector(3, 2, 0)
	want := reference.NewBasis(sector).Energies()[:2]
	for _, memory := range []int64{0, 10000} { // stored, and generated
		a, settings := enumerate(t, sector, memory)
		got := run(t, start(t, 2, a, settings), cd.Limits{Tolerance: 1e-7, Steps: 1e4}, cd.StopSettled)
		eigentest.Near(t, "Ritz values", got, want, 1e-10)
	}
}

// interrupting cancels a context when it has given out so many columns.
type interrupting struct {
	ham.Operator[float64]
	left   atomic.Int64
	cancel func()
}

func (a *interrupting) Column(j int, rows []int, values []float64) ([]int, []float64) {
	if a.left.Add(-1) == 0 {
		a.cancel()
	}
	return a.Operator.Column(j, rows, values)
}

func TestSameBitsForAnyWorkersAndStops(t *testing.T) {
	chain, err := ham.Hubbard{Width: 8, Height: 1, T: 1, U: 4}.SiteBasis()
	if err != nil {
		t.Fatal(err)
	}
	a, settings := enumerate(t, ham.Sector{Integrals: chain, Symmetry: det.NoSymmetry(8), Electrons: [2]int{3, 3}}, 0)
	whole := start(t, 1, a, settings)
	run(t, whole, cd.Limits{Steps: 6}, cd.StopSteps)
	for _, workers := range []int{2, 5} {
		ctx, cancel := context.WithCancel(t.Context())
		cut := &interrupting{Operator: a, cancel: cancel}
		cut.left.Store(int64(a.Dimension()) * 7 / 2)
		d := start(t, workers, cut, settings)
		if stop, err := d.Run(ctx, cd.Limits{}); stop != cd.StopCancelled || err != nil || d.Steps() != 2 {
			t.Fatalf("stop %q after %d steps with the error %v", stop, d.Steps(), err)
		}
		if run(t, d, cd.Limits{Steps: 6}, cd.StopSteps); !slices.Equal(d.X().Data, whole.X().Data) {
			t.Errorf("%d workers differ from one", workers)
		}
	}
}

func TestRefusals(t *testing.T) {
	a, _ := eigentest.WithSpectrum[float64](1, eigentest.Ladder(12, -1), 1)
	outside := columns.Rows[columns.Number, float64]{Keys: []columns.Number{{0}, {1}, {12}}, Values: eigentest.Random[float64](1, 3, 3)}
	for message, settings := range map[string]Settings[float64]{
		"penalty μ is 0":            {},
		"unknown step rule":         {Objective: objective, Rule: "long"},
		"fixed step is 0":           {Objective: objective, Rule: Fixed},
		"dimension 12 need 1.1 KiB": {Objective: objective, MaxMemory: 1000},
		"the start has row 12":      {Objective: objective, Start: outside},
		"or that state vanishes":    {Objective: cd.Objective{Mu: 1, Weights: []float64{-2}}},
	} {
		if _, err := New(t.Context(), newPool(t, 1), a, settings); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("the error is %v, want %q", err, message)
		}
	}
	huge := ham.Sector{Integrals: ham.NewRestricted(40, ham.EightFold), Symmetry: det.NoSymmetry(40), Electrons: [2]int{20, 20}}
	for _, memory := range []int64{0, 1 << 40} {
		if _, err := Enumerate(t.Context(), huge, 3, memory); err == nil || !strings.Contains(err.Error(), "19001665507723090592400") {
			t.Errorf("a huge sector gave the error %v", err)
		}
	}
	d := start(t, 1, a, Settings[float64]{Objective: objective, Rule: Fixed, Step: 3})
	if _, err := d.Run(t.Context(), cd.Limits{Steps: 1000}); !errors.Is(err, ErrDiverged) {
		t.Errorf("a long step gave the error %v", err)
	}
}
