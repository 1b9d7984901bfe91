package explicit

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/cmplx"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/testing/eigentest"
	"github.com/wtpm-fci/wtpm/parallel"
)

// The rows are more than a block, and the start is too small to be exact.
const dimension = blockRows + 6

var threeStates = search.Goal{States: 3, Tolerance: 1e-9, StartSize: 12}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newEnvironment(t *testing.T) search.Environment {
	pool := parallel.NewPool(parallel.Config{Workers: 1})
	t.Cleanup(pool.Close)
	return search.Environment{Environment: space.Environment{Pool: pool, Budget: budget.New(1<<32, 1), Between: func() {}}, Tuning: new(policy.Default()), Report: func(bool) {}}
}

// open returns a solver that must leave nothing in the ledger.
func open[T ham.Scalar](t *testing.T, goal search.Goal, matrix eigentest.Operator[T]) *Solver {
	env := newEnvironment(t)
	s, err := New[T](env, goal, matrix, nil, false)
	must(t, err)
	t.Cleanup(func() {
		if s.Close(); env.Budget.Used() != 0 {
			t.Errorf("%d bytes are left", env.Budget.Used())
		}
	})
	return s
}

// finish runs to the end, and holds the outcomes to the exact energies.
func finish(t *testing.T, s *Solver, spectrum []float64) []search.Outcome {
	t.Helper()
	must(t, s.Run(context.Background()))
	must(t, s.Conclude())
	outcomes := s.Outcomes()
	if len(outcomes) != threeStates.States || s.Rows() != dimension {
		t.Fatalf("got %d states on %d rows", len(outcomes), s.Rows())
	}
	for k, o := range outcomes {
		if math.Abs(o.Energy-spectrum[k]) > o.Error || o.Error > threeStates.Tolerance || o.Variational < spectrum[k] {
			t.Errorf("state %d: got %+v, want %v", k, o.State, spectrum[k])
		}
	}
	return outcomes
}

func TestStatesAreThoseThatTheMatrixWasMadeOf(t *testing.T) {
	eigentest.Both(t, statesAreExact[float64], statesAreExact[complex128])
}

func statesAreExact[T ham.Scalar](t *testing.T) {
	spectrum := eigentest.Ladder(dimension, -2)
	matrix, vectors := eigentest.WithSpectrum[T](1, spectrum, 0.1)
	s := open(t, threeStates, matrix)
	must(t, s.Begin())
	for k, o := range finish(t, s, spectrum) {
		exact := func(i int) complex128 { return complex(linalg.Real(vectors.At(i, k)), imaginary(vectors.At(i, k))) }
		rows := space.UpTo(dimension)
		slices.SortFunc(rows, func(i, j int) int { return cmp.Compare(cmplx.Abs(exact(j)), cmplx.Abs(exact(i))) })
		if len(o.Leading) != search.LeadingCount {
			t.Fatalf("state %d has %d components", k, len(o.Leading))
		}
		for n, got := range o.Leading {
			if want := exact(rows[n]) / linalg.Phase(exact(rows[0])); got.Name != strconv.Itoa(rows[n]+1) || cmplx.Abs(got.Value-want) > 1e-4 {
				t.Errorf("state %d: got %v, want %v in row %d", k, got, want, rows[n]+1)
			}
		}
	}
}

func imaginary[T ham.Scalar](value T) float64 {
	z, _ := any(value).(complex128)
	return imag(z)
}

func TestDegenerateStatesAreOrthonormalAndReadingLeavesThem(t *testing.T) {
	eigentest.Both(t, degenerateStates[float64], degenerateStates[complex128])
}

func degenerateStates[T ham.Scalar](t *testing.T) {
	spectrum := eigentest.Ladder(dimension, -2)
	spectrum[1], spectrum[2] = spectrum[0], spectrum[0]
	matrix, _ := eigentest.WithSpectrum[T](2, spectrum, 0.1)
	s := open(t, threeStates, matrix)
	must(t, s.Begin())
	must(t, s.Run(context.Background()))
	must(t, s.Conclude())
	before := slices.Clone(s.X(0).Values)
	outcomes := s.Outcomes()
	if again := s.Outcomes(); !reflect.DeepEqual(again, outcomes) || !slices.Equal(s.X(0).Values, before) {
		t.Errorf("X or the outcomes have changed: got %+v and then %+v", outcomes, again)
	}
	v := linalg.New[T](dimension, len(outcomes))
	for k, o := range outcomes {
		for i := range dimension {
			var parts [2]float64
			for part, row := range s.stored(i) {
				if row >= 0 {
					parts[part] = o.Scale * s.X(0).Row(row)[o.Column]
				}
			}
			v.Set(i, k, linalg.FromParts[T](parts[0], parts[1]))
		}
	}
	e := linalg.From[T](spectrum[0])
	eigentest.Near(t, "overlaps", linalg.Gram(v, v).Data, []T{1, 0, 0, 0, 1, 0, 0, 0, 1}, 1e-6)
	eigentest.Near(t, "the matrix between the states", linalg.Gram(v, linalg.Mul(matrix.Matrix, v)).Data, []T{e, 0, 0, 0, e, 0, 0, 0, e}, 1e-6)
}

func TestACheckpointResumesItsMatrixAndStartsAnother(t *testing.T) {
	eigentest.Both(t, checkpointServes[float64], checkpointServes[complex128])
}

func checkpointServes[T ham.Scalar](t *testing.T) {
	ctx, path := context.Background(), filepath.Join(t.TempDir(), "run.ckpt")
	spectrum, higher, capped := eigentest.Ladder(dimension, -2), eigentest.Ladder(dimension, 1), threeStates
	matrix, _ := eigentest.WithSpectrum[T](3, spectrum, 0.1)
	other, _ := eigentest.WithSpectrum[T](3, higher, 0.11)
	capped.MaxSweeps = 1
	first := open(t, capped, matrix)
	must(t, first.Begin())
	if err := first.Run(ctx); !errors.Is(err, search.ErrSweeps) {
		t.Fatalf("got %v", err)
	}
	must(t, first.Save(path))

	resumed := open(t, threeStates, matrix)
	must(t, resumed.Resume(ctx, path))
	eigentest.Near(t, "resumed bounds", resumed.Bounds(), first.Bounds(), 1e-12)
	finish(t, resumed, spectrum)

	warm := open(t, threeStates, other)
	if err := warm.Resume(ctx, path); err == nil || !strings.Contains(err.Error(), "another Hamiltonian") {
		t.Errorf("resuming another matrix: got %v", err)
	}
	must(t, warm.StartFrom(ctx, ctx, path))
	finish(t, warm, higher)

	smaller, _ := eigentest.WithSpectrum[T](3, spectrum[:20], 0.1)
	if err := open(t, threeStates, smaller).StartFrom(ctx, ctx, path); err == nil || !strings.Contains(err.Error(), "dimension 20") {
		t.Errorf("starting a smaller matrix: got %v", err)
	}
}

func TestElementsWhoseCubesDoNotFitAreRefused(t *testing.T) {
	for size, refused := range map[float64]bool{1e-120: true, 1e-90: false, 0: false, 1e90: false, 1e120: true} {
		matrix, _ := eigentest.WithSpectrum[float64](4, []float64{size, 2 * size, 3 * size}, 1)
		if _, err := New[float64](newEnvironment(t), threeStates, matrix, nil, true); (err != nil) != refused {
			t.Errorf("elements of %g: got %v", size, err)
		}
	}
}
