package wtpm

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

func forPaperMethods(t *testing.T, test func(*testing.T, Method)) {
	for _, method := range []Method{CD, GD} {
		t.Run(string(method), func(t *testing.T) { test(t, method) })
	}
}

// withSpectrum returns a dense matrix with the given eigenvalues, and its eigenvectors.
func withSpectrum[T ham.Scalar](t *testing.T, spectrum []float64) (*Problem, linalg.Matrix[T]) {
	t.Helper()
	operator, vectors := eigentest.WithSpectrum[T](1, spectrum, 0.2)
	problem, err := NewMatrix[T]("dense", operator)
	if err != nil {
		t.Fatal(err)
	}
	return problem, vectors
}

// descend fails the test unless the run ends with a status, and with errors that hold.
func descend(ctx context.Context, t *testing.T, problem *Problem, settings Settings, status Status, exact []float64) *Result {
	t.Helper()
	r, err := Solve(ctx, problem, settings)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != status || r.Method != settings.Method || len(r.States) != settings.States {
		t.Fatalf("%s ends %s with %d states, want %s: %q", r.Method, r.Status, len(r.States), status, r.Notes)
	}
	for k, state := range r.States {
		rounding := 1e-12 * math.Abs(exact[k])
		if above := state.Energy - exact[k]; above < -rounding || above > state.ErrorEstimate+rounding || math.Abs(state.Variational-state.Energy) > rounding {
			t.Errorf("state %d is %v ± %v, with the bound %v, want %v", k, state.Energy, state.ErrorEstimate, state.Variational, exact[k])
		}
		if status == Converged && state.ErrorEstimate > r.Tolerance {
			t.Errorf("state %d converged to %v with an error of %v", k, r.Tolerance, state.ErrorEstimate)
		}
	}
	return r
}

func noted(r *Result, phrase string) bool {
	return strings.Contains(strings.Join(r.Notes, "\n"), phrase)
}

func TestPaperMethodsSolveMatrices(t *testing.T) {
	eigentest.Both(t, paperMethodsSolveMatrices[float64], paperMethodsSolveMatrices[complex128])
}

func paperMethodsSolveMatrices[T ham.Scalar](t *testing.T) {
	forPaperMethods(t, func(t *testing.T, method Method) {
		spectrum := eigentest.Ladder(24, -3)
		problem, vectors := withSpectrum[T](t, spectrum)
		r := descend(t.Context(), t, problem, Settings{Method: method, States: 3, Tolerance: 1e-9}, Converged, spectrum)
		if r.Tolerance != 1e-9 || r.Iterations == 0 || r.History[0].Variational[0] < spectrum[0]+1e-3 {
			t.Errorf("tolerance %v after %d steps from %v", r.Tolerance, r.Iterations, r.History[0].Variational)
		}
		for k, state := range r.States {
			exact := func(d Determinant) complex128 {
				row, _ := strconv.Atoi(d.Occupation)
				return complex(linalg.Real(vectors.At(row-1, k)), linalg.Imag(vectors.At(row-1, k)))
			}
			for _, d := range state.Leading {
				if want := exact(d) / linalg.Phase(exact(state.Leading[0])); cmplx.Abs(complex(d.Coefficient, d.Imaginary)-want) > 1e-3 {
					t.Errorf("state %d has %v, want %v", k, d, want)
				}
			}
		}
	})
}

func TestPaperMethodsFollowTheScaleOfAMatrix(t *testing.T) {
	forPaperMethods(t, func(t *testing.T, method Method) {
		for _, scale := range []float64{1e-12, 1e12} {
			spectrum := eigentest.Ladder(16, -3)
			for i := range spectrum {
				spectrum[i] *= scale
			}
			problem, _ := withSpectrum[float64](t, spectrum)
			if r := descend(t.Context(), t, problem, Settings{Method: method, States: 2}, Converged, spectrum); r.Tolerance > 1e-3*scale {
				t.Errorf("tolerance %v at the scale %v", r.Tolerance, scale)
			}
		}
	})
}

func TestPaperMethodsSolveElectrons(t *testing.T) {
	model := ham.Hubbard{Width: 4, Height: 1, T: 1, U: 4}
	forPaperMethods(t, func(t *testing.T, method Method) {
		sites, err := NewHubbard(model, 4, nil)
		if err != nil {
			t.Fatal(err)
		}
		plan, err := sites.plan(nil, Settings{})
		if err != nil {
			t.Fatal(err)
		}
		space := reference.NewBasis(plan.Targets[0].Sector)
		waves, err := NewHubbard(model, 4, []int{0})
		if err != nil {
			t.Fatal(err)
		}
		for irrep, problem := range map[string]*Problem{"": sites, AllIrreps: waves} {
			r := descend(t.Context(), t, problem, Settings{Method: method, States: 3, Tolerance: 1e-7, Irrep: irrep}, Converged, space.Energies())
			for k, exact := range space.States(3) {
				if state := r.States[k]; math.Abs(*state.S2-exact.S2) > 1e-3 || irrep != "" && state.Irrep == "" {
					t.Errorf("state %d has S² = %v and the irrep %q, want S² = %v", k, *state.S2, state.Irrep, exact.S2)
				}
			}
		}
	})
}

func TestPaperMethodsExport(t *testing.T) {
	forPaperMethods(t, func(t *testing.T, method Method) {
		problem := moleculeToExport(t, reference.Random{Seed: 3, Orbitals: 4}, 2, 2)
		e := solveAndExport(t, problem, Settings{Method: method, States: 2, Tolerance: 1e-9}, "states.txt")
		e.checkSums(e.plan.Integrals, false)
	})
}

func TestPaperWeightsAndSteps(t *testing.T) {
	spectrum := append([]float64{-2, -1.9, -1}, eigentest.Ladder(12, 0)...)
	problem, _ := withSpectrum[float64](t, spectrum)
	forPaperMethods(t, func(t *testing.T, method Method) {
		weights := func(paper PaperSettings) []float64 {
			return descend(t.Context(), t, problem, Settings{Method: method, States: 3, Tolerance: 1e-7, Paper: paper}, Converged, spectrum).Objective.Weights
		}
		for rule, want := range map[string]float64{"even": 1, "gap": 9} {
			if w := weights(PaperSettings{WeightRule: rule}); math.Abs((w[0]-w[1])/(w[1]-w[2])-want) > 1e-4 {
				t.Errorf("%s weights %v, want spacings in the ratio %v", rule, w, want)
			}
		}
		random := func(seed uint64) []float64 { return weights(PaperSettings{WeightRule: "random", Seed: seed}) }
		if first := random(1); !slices.Equal(first, random(1)) || slices.Equal(first, random(2)) {
			t.Error("random weights do not follow their seed")
		}
		if one, four := weights(PaperSettings{}), weights(PaperSettings{Mu: 4}); one[0] != 4*four[0] {
			t.Errorf("μW changes with μ: %v and %v", one, four)
		}
		for _, given := range [][]float64{{3, 2, 1}, {1, 0, -0.99}} { // the second is below the start
			if w := weights(PaperSettings{Weights: given}); !slices.Equal(w, given) {
				t.Errorf("weights %v, want %v", w, given)
			}
		}
		if method == GD {
			weights(PaperSettings{StepRule: "exact"})
			weights(PaperSettings{StepRule: "fixed", Step: 0.05})
		}
	})
}

// The lowest diagonal element is alone in its block, and the ground state is in the other.
func TestPaperMethodsFindAStateThatTheirStartLacks(t *testing.T) {
	problem, err := readText(t, "%%MatrixMarket matrix coordinate real symmetric\n3 3 3\n2 2 1\n3 3 1\n3 2 2\n", ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	forPaperMethods(t, func(t *testing.T, method Method) {
		for _, c := range []struct {
			settings Settings
			restarts bool
		}{{Settings{}, true}, {Settings{StartSize: 100}, false}, {Settings{Start: []string{"2", "3"}}, false}} {
			c.settings.Method, c.settings.States = method, 1
			if r := descend(t.Context(), t, problem, c.settings, Converged, []float64{-1}); noted(r, "begins again") != c.restarts {
				t.Errorf("start %d %v: %q", c.settings.StartSize, c.settings.Start, r.Notes)
			}
		}
	})
}

func TestCoarseEpsilonClaimsNoConvergence(t *testing.T) {
	problem, err := NewHubbard(ham.Hubbard{Width: 6, Height: 1, T: 1, U: 2}, 4, []int{0})
	if err != nil {
		t.Fatal(err)
	}
	plan, err := problem.plan(nil, Settings{})
	if err != nil {
		t.Fatal(err)
	}
	coarse := Settings{Method: CD, States: 1, Tolerance: 1e-8, Paper: PaperSettings{Epsilon: 0.3}}
	r := descend(t.Context(), t, problem, coarse, IterationLimit, reference.NewBasis(plan.Targets[0].Sector).Energies())
	if !noted(r, "ε = 0.3 is too coarse") {
		t.Errorf("notes %q", r.Notes)
	}
}

func TestPaperMethodsStopShortHonestly(t *testing.T) {
	spectrum := eigentest.Ladder(24, -3)
	problem, _ := withSpectrum[float64](t, spectrum)
	forPaperMethods(t, func(t *testing.T, method Method) {
		settings := Settings{Method: method, States: 2, Tolerance: 1e-8}
		ended, cancel := context.WithCancel(t.Context())
		settings.Progress = func(Progress) { cancel() }
		descend(ended, t, problem, settings, Interrupted, spectrum) // in the descent
		descend(ended, t, problem, settings, Interrupted, spectrum) // in the check
		settings.Paper.MaxIterations = 5
		if r := descend(t.Context(), t, problem, settings, IterationLimit, spectrum); r.Iterations != 5 {
			t.Errorf("%d steps, want 5", r.Iterations)
		}
	})
}

func TestPaperRefusals(t *testing.T) {
	problem, err := readText(t, dimerText, ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "file")
	for i, c := range []struct {
		cause    string
		settings Settings
	}{
		{"multiplicity does not apply to the method cd", Settings{Method: CD, Multiplicity: 1}},
		{"checkpoint does not apply", Settings{Method: GD, Checkpoint: path}},
		{"checkpoint does not apply", Settings{Method: CD, Resume: path}},
		{"checkpoint does not apply", Settings{Method: CD, StartFrom: path}},
		{"(mu) does not apply to the method batch: use cd or gd", Settings{Paper: PaperSettings{Mu: 2}}},
		{"weights does not apply", Settings{Paper: PaperSettings{WeightRule: "gap"}}},
		{"(epsilon) does not apply", Settings{Method: GD, Paper: PaperSettings{Epsilon: 1e-6}}},
		{"step does not apply", Settings{Method: CD, Paper: PaperSettings{StepRule: "bb"}}},
		{"(epsilon) NaN", Settings{Method: CD, Paper: PaperSettings{Epsilon: math.NaN()}}},
		{"μ is -1", Settings{Method: CD, Paper: PaperSettings{Mu: -1}}},
		{`"heavy"`, Settings{Method: CD, Paper: PaperSettings{WeightRule: "heavy"}}},
		{"2 weights are given for 1", Settings{Method: CD, Paper: PaperSettings{Weights: []float64{2, 1}}}},
		{"strictly descend", Settings{Method: CD, States: 2, Paper: PaperSettings{Weights: []float64{9, 9}}}},
		{"must exceed λ/μ", Settings{Method: GD, Paper: PaperSettings{Weights: []float64{-1}}}},
		{`"long"`, Settings{Method: GD, Paper: PaperSettings{StepRule: "long"}}},
		{"fixed step 0", Settings{Method: GD, Paper: PaperSettings{StepRule: "fixed"}}},
		{"diverges", Settings{Method: GD, Paper: PaperSettings{StepRule: "fixed", Step: 100}}},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			_, err := Solve(t.Context(), problem, c.settings)
			expectCause(t, err, c.cause)
		})
	}
	large, err := NewHubbard(ham.Hubbard{Width: 30, Height: 1, T: 1, U: 4}, 30, nil)
	if err != nil {
		t.Fatal(err)
	}
	_, err = Solve(t.Context(), large, Settings{Method: GD})
	expectCause(t, err, "dimension 24061445010950400") // C(30,15)²
}

// In a diagonal matrix the highest diagonal element is the largest eigenvalue.
func TestConditionNumberOfEveryMethod(t *testing.T) {
	for _, method := range []Method{Batch, CD, GD} {
		for _, spectrum := range [][]float64{{-2, -1.5, -1.4, 0, 30}, {-2, -1.5, -1.5, 0, 30}} {
			operator, _ := eigentest.WithSpectrum[float64](1, spectrum, 0)
			problem, err := NewMatrix[float64]("diagonal", operator)
			if err != nil {
				t.Fatal(err)
			}
			o := descend(t.Context(), t, problem, Settings{Method: method, States: 2}, Converged, spectrum).Objective
			want := cd.Objective{Mu: o.Mu, Weights: o.Weights[:2]}.Condition(spectrum[:2], spectrum[2], 30)
			if math.IsInf(want, 1) {
				want = 0
			}
			if math.Abs(o.Condition-want) > 1e-6*want {
				t.Errorf("%s on %v: condition number %v, want %v", method, spectrum, o.Condition, want)
			}
		}
	}
}
