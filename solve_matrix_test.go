package wtpm

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/testing/thorough"
)

// ring hops between neighbours on a ring of n sites, with a phase. Its eigenvalues are
// scale·(2 - 2 cos(2πk/n + φ)).
func ring[T ham.Scalar](t *testing.T, n int, scale float64, hop, back T) *Problem {
	entries := []ham.Entry[T]{{Row: n - 1, Column: 0, Value: back}}
	var diagonal T
	switch d := any(&diagonal).(type) {
	case *float64:
		*d = 2 * scale
	case *complex128:
		*d = complex(2*scale, 0)
	}
	for i := range n {
		if entries = append(entries, ham.Entry[T]{Row: i, Column: i, Value: diagonal}); i > 0 {
			entries = append(entries, ham.Entry[T]{Row: i, Column: i - 1, Value: hop})
		}
	}
	matrix, err := ham.NewSparse(n, entries)
	if err != nil {
		t.Fatal(err)
	}
	problem, err := NewMatrix[T]("ring", matrix)
	if err != nil {
		t.Fatal(err)
	}
	return problem
}

func ringEnergies(n, count int, scale, phase float64) []float64 {
	energies := make([]float64, n)
	for k := range energies {
		energies[k] = scale * (2 - 2*math.Cos(2*math.Pi*float64(k)/float64(n)+phase))
	}
	slices.Sort(energies)
	return energies[:count]
}

func TestIllConditionedMatricesOfAnyScale(t *testing.T) {
	const n = 300
	for _, scale := range []float64{1e-30, 1, 1e30} {
		t.Run(fmt.Sprint(scale), func(t *testing.T) {
			problem := ring(t, n, scale, -scale, -scale)
			expectHonest(t, mustSolve(t, problem, Settings{States: 2, Tolerance: 1e-9 * scale}), ringEnergies(n, 2, scale, 0), 1e-15*scale)
			dense := mustSolve(t, problem, Settings{States: 2, Space: SpaceDense, StartSize: 10, Tolerance: 1e-9 * scale})
			expectHonest(t, dense, ringEnergies(n, 2, scale, 0), 1e-15*scale)
			if result := mustSolve(t, problem, Settings{}); result.Status != Converged || result.Tolerance > 1e-3*scale {
				t.Errorf("by default: status %s at the tolerance %g", result.Status, result.Tolerance)
			}
		})
	}
}

func TestComplexMatrix(t *testing.T) { inBothSpaces(t, solveComplexMatrix) }

func solveComplexMatrix(t *testing.T, space Space) {
	const n, phase = 300, 0.004
	hop := -cmplx.Rect(1, phase)
	result := mustSolve(t, ring(t, n, 1, hop, cmplx.Conj(hop)), Settings{States: 3, Space: space, Tolerance: 1e-9})
	expectHonest(t, result, ringEnergies(n, 3, 1, phase), 1e-14)
	if d := result.States[0].Leading[0]; math.Abs(math.Hypot(d.Coefficient, d.Imaginary)-1/math.Sqrt(n)) > 1e-3 {
		t.Errorf("the component %+v is not that of a plane wave", d)
	}
	if len(result.Notes) > 0 {
		t.Errorf("the energies are distinct, but the notes are %q", result.Notes)
	}
}

func TestDegenerateComplexStatesAreOrthogonal(t *testing.T) {
	const n = 40
	hop := -cmplx.Rect(1, math.Pi/n) // half a flux quantum pairs all energies
	e := solveAndExport(t, ring(t, n, 1, hop, cmplx.Conj(hop)), Settings{States: 4, StartSize: 10, Tolerance: 1e-9}, "states.txt")
	var overlaps [4][4]complex128
	for _, row := range e.wavefunction().values {
		for kl := range 16 {
			k, l := kl/4, kl%4
			overlaps[k][l] += complex(row[2*k], -row[2*k+1]) * complex(row[2*l], row[2*l+1])
		}
	}
	for kl := range 16 {
		if k, l := kl/4, kl%4; math.Abs(cmplx.Abs(overlaps[k][l])-float64(1-min(k^l, 1))) > 1e-3 {
			t.Errorf("states %d and %d overlap by %v", k, l, overlaps[k][l])
		}
	}
}

// displaced is the oscillator n + g(a + a†), whose energies are n - g², cut off far above.
type displaced struct{ g float64 }

func (displaced) Dimension() int         { return 1 << 40 }
func (displaced) Diagonal(j int) float64 { return float64(j) }
func (d displaced) Column(j int, rows []int, values []float64) ([]int, []float64) {
	for i := max(j-1, 0); i <= min(j+1, d.Dimension()-1); i++ {
		value := d.g * math.Sqrt(float64(max(i, j)))
		if i == j {
			value = float64(j)
		}
		rows, values = append(rows, i), append(values, value)
	}
	return rows, values
}

func TestAnOperatorTooLargeToStoreIsSolvedBySelection(t *testing.T) {
	t.Parallel()
	thorough.Only(t)
	const g = 33 // the states reach past the first 1,200 rows
	problem, err := NewMatrix[float64]("oscillator", displaced{g})
	if err != nil {
		t.Fatal(err)
	}
	result := mustSolve(t, problem, Settings{States: 2, Tolerance: 1e-5})
	expectHonest(t, result, []float64{-g * g, 1 - g*g}, 1e-10)
}

// Two chains are not coupled. The one with the higher diagonal has the lower state.
func TestALowerStateInABlockOfHigherDiagonalIsFound(t *testing.T) {
	const half, diagonal, hop = 300, 5.0, -2.55
	var entries []ham.Entry[float64]
	for i := range half {
		entries = append(entries, ham.Entry[float64]{Row: i, Column: i, Value: 0.01 * float64(i)}, ham.Entry[float64]{Row: half + i, Column: half + i, Value: diagonal})
		if i > 0 {
			entries = append(entries, ham.Entry[float64]{Row: i, Column: i - 1, Value: 0.01}, ham.Entry[float64]{Row: half + i, Column: half + i - 1, Value: hop})
		}
	}
	matrix, err := ham.NewSparse(2*half, entries)
	if err != nil {
		t.Fatal(err)
	}
	problem, err := NewMatrix[float64]("chains", matrix)
	if err != nil {
		t.Fatal(err)
	}
	inBothSpaces(t, func(t *testing.T, space Space) {
		expectHonest(t, mustSolve(t, problem, Settings{Space: space}), []float64{diagonal + 2*hop*math.Cos(math.Pi/(half+1))}, 1e-13)
	})
}

func TestElementsBeyondTheRangeAreRefused(t *testing.T) {
	for _, scale := range []float64{1e-170, 1e160} {
		_, err := Solve(t.Context(), ring(t, 10, scale, -scale, -scale), Settings{})
		expectCause(t, err, "scale it")
	}
}
