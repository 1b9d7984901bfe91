package paper

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/gd"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/operator/columns"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/solver/electronic"
	"github.com/wtpm-fci/wtpm/internal/solver/explicit"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/parallel"
)

const states, tolerance = 3, 1e-7

var (
	spectrum = eigentest.Ladder(24, -2)
	methods  = map[string]Options{
		"coordinate":              {},
		"coordinate from a start": {StartSize: 8},
		"gradient":                {Gradient: true},
		"gradient, exact steps":   {Gradient: true, Rule: gd.Exact},
	}
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// setUp completes the options, and returns the environments of a run and of its check. The run
// must leave nothing in the ledger.
func setUp(t *testing.T, options *Options) (env, ofCheck search.Environment, goal search.Goal) {
	env.Pool, env.Budget = parallel.NewPool(parallel.Config{Workers: 1}), budget.New(1<<32, 1)
	env.Tuning = new(policy.Default())
	env.Between, env.Report, options.Note, options.States = func() {}, func(bool) {}, func(string) {}, states
	t.Cleanup(func() {
		if env.Pool.Close(); env.Budget.Used() != 0 {
			t.Errorf("%d bytes are left", env.Budget.Used())
		}
	})
	ofCheck, goal = ForCheck(env, search.Goal{States: states, Tolerance: tolerance})
	return env, ofCheck, goal
}

func begin[T ham.Scalar](t *testing.T, matrix eigentest.Operator[T], options Options) *Solver[explicit.Key, columns.Number, T] {
	env, ofCheck, goal := setUp(t, &options)
	check, err := explicit.New[T](ofCheck, goal, matrix, nil, false)
	must(t, err)
	s := ForMatrix[T](env, check, matrix, nil, options)
	t.Cleanup(s.Close)
	must(t, s.Begin())
	return s
}

// honest fails unless each energy is an upper bound, within its error, and that within a limit.
func honest(t *testing.T, outcomes []search.Outcome, exact []float64, limit float64) {
	t.Helper()
	if len(outcomes) != states {
		t.Fatalf("got %d states", len(outcomes))
	}
	for k, o := range outcomes {
		if excess := o.Energy - exact[k]; excess < -1e-12 || excess > o.Error || o.Error > limit || o.Variational != o.Energy {
			t.Errorf("state %d: got %+v, want %v", k, o.State, exact[k])
		}
	}
}

func TestMethodsFindTheStatesOfAMatrix(t *testing.T) {
	eigentest.Both(t, statesOfAMatrix[float64], statesOfAMatrix[complex128])
}

func statesOfAMatrix[T ham.Scalar](t *testing.T) {
	matrix, vectors := eigentest.WithSpectrum[T](1, spectrum, 0.1)
	for name, options := range methods {
		t.Run(name, func(t *testing.T) {
			s := begin(t, matrix, options)
			must(t, s.Run(context.Background()))
			must(t, s.Conclude())
			honest(t, s.Outcomes(), spectrum, tolerance)
			for k, o := range s.Outcomes() {
				var got, want []float64
				for _, c := range o.Leading {
					row, err := strconv.Atoi(c.Name)
					must(t, err)
					got, want = append(got, linalg.Abs(c.Value)), append(want, linalg.Abs(vectors.At(row-1, k)))
				}
				eigentest.Near(t, "leading components", got, want[:search.LeadingCount], 3*math.Sqrt(tolerance))
			}
		})
	}
}

// The unit vectors of the lowest diagonals are coupled to nothing, and the lowest state lies elsewhere.
func TestAStateThatTheStartLacksIsFound(t *testing.T) {
	matrix := eigentest.Operator[float64]{Matrix: linalg.Square(5, []float64{
		0, 0, 0, 0, 0,
		0, 1, 0, 0, 0,
		0, 0, 2, 0, 0,
		0, 0, 0, 3, 4,
		0, 0, 0, 4, 3,
	})}
	for _, gradient := range []bool{false, true} {
		s := begin(t, matrix, Options{Gradient: gradient})
		must(t, s.Run(context.Background()))
		must(t, s.Conclude())
		honest(t, s.Outcomes(), []float64{-1, 0, 1}, tolerance)
	}
}

func TestARunThatIsCutShortReportsItsOwnHonestErrors(t *testing.T) {
	matrix, _ := eigentest.WithSpectrum[float64](1, spectrum, 0.1)
	for name, options := range methods {
		t.Run(name, func(t *testing.T) {
			options.MaxSteps = 5
			s := begin(t, matrix, options)
			if err := s.Run(context.Background()); !errors.Is(err, search.ErrSweeps) || s.Summary().Sweeps != options.MaxSteps {
				t.Fatalf("got %v after %d steps", err, s.Summary().Sweeps)
			}
			must(t, s.Conclude())
			if honest(t, s.Outcomes(), spectrum, math.Inf(1)); s.Outcomes()[0].Energy-spectrum[0] < tolerance {
				t.Error("the energy is that of the check")
			}
		})
	}
}

func TestWeightsBelowTheEnergiesAreRefused(t *testing.T) {
	matrix, _ := eigentest.WithSpectrum[float64](1, spectrum, 0.1)
	for margin, refused := range map[float64]bool{-0.1: true, 0.1: false} {
		last := spectrum[states-1] + margin
		err := begin(t, matrix, Options{Weighting: cd.Weighting{Given: []float64{last + 2, last + 1, last}}}).Run(context.Background())
		if (err != nil) != refused || refused && !strings.Contains(err.Error(), "weight") {
			t.Errorf("a last weight of the energy plus %g: got %v", margin, err)
		}
	}
}

func TestMethodsFindTheStatesOfElectronsInSeveralIrreps(t *testing.T) {
	plan, err := sector.ForHubbard(ham.Hubbard{Width: 5, Height: 1, T: 1, U: 4}, 4, []int{0, 0}, sector.Selection{Irrep: sector.All})
	must(t, err)
	var exact []float64
	for _, target := range plan.Targets {
		exact = append(exact, reference.NewBasis(target.Sector).Energies()...)
	}
	slices.Sort(exact)
	for name, options := range methods {
		t.Run(name, func(t *testing.T) {
			env, ofCheck, goal := setUp(t, &options)
			check, err := electronic.New[[1]uint64](ofCheck, goal, electronic.Options{Plan: plan, Orbitals: electronic.File, Note: options.Note})
			must(t, err)
			s := ForElectrons[[1]uint64, [2]uint64](env, check, options)
			defer s.Close()
			must(t, s.Begin())
			must(t, s.Run(context.Background()))
			must(t, s.Conclude())
			if honest(t, s.Outcomes(), exact, tolerance); len(s.parts) < 2 {
				t.Error("the states lie in one irrep")
			}
		})
	}
}
