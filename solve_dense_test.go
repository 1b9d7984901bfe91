package wtpm

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/testing/countdown"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
)

// inBothSpaces runs a test on a sparse space, and on a dense one.
func inBothSpaces(t *testing.T, test func(t *testing.T, space Space)) {
	for _, space := range []Space{SpaceSparse, SpaceDense} {
		t.Run(string(space), func(t *testing.T) { test(t, space) })
	}
}

func TestSmallMoleculesAreDenseAndExact(t *testing.T) {
	for i, c := range exactCases(t) {
		if c.Dimension > 10_000 {
			continue
		}
		t.Run(c.Name, func(t *testing.T) {
			states := 4 - i%3
			result := mustSolve(t, c.problem(t), Settings{States: states, Space: SpaceAuto, Tolerance: 1e-10})
			expectHonest(t, result, c.Energies[:states], 1e-9)
			if result.Determinants != c.Dimension {
				t.Errorf("%d of %d determinants", result.Determinants, c.Dimension)
			}
			for k, state := range result.States {
				if c.S2 != nil && math.Abs(*state.S2-c.S2[k]) > 1e-4 {
					t.Errorf("state %d: S² is %v, want %v", k, *state.S2, c.S2[k])
				}
			}
		})
	}
}

func TestADenseSpaceSelectsOneSpin(t *testing.T) {
	c := caseNamed(t, "n2_sto3g_stretched") // a singlet, two quintets and a triplet
	for multiplicity, exact := range map[int][]float64{1: c.Energies[:1], 3: c.Energies[3:], 5: c.Energies[1:3]} {
		expectHonest(t, mustSolve(t, c.problem(t), Settings{States: len(exact), Multiplicity: multiplicity, Space: SpaceDense, Tolerance: 1e-9}), exact, 1e-9)
	}
}

func TestASparseSpaceTurnsDenseIfThatPaysAndFits(t *testing.T) {
	c := caseNamed(t, "ch2_631g_triplet")
	settings := Settings{Space: SpaceAuto, Tolerance: 1e-3}
	if loose := mustSolve(t, c.problem(t), settings); loose.Determinants > c.Dimension/4 {
		t.Errorf("a loose tolerance takes %d determinants", loose.Determinants)
	}
	settings.Tolerance, settings.Threads = 1e-10, 1
	tight := mustSolve(t, c.problem(t), settings)
	expectHonest(t, tight, c.Energies[:1], 1e-9)
	if tight.History[0].Determinants > c.Dimension/4 || tight.Determinants != c.Dimension {
		t.Errorf("a tight one goes from %d to %d determinants", tight.History[0].Determinants, tight.Determinants)
	}
	settings.Threads = 5
	if threaded := mustSolve(t, c.problem(t), settings); !reflect.DeepEqual(threaded.States, tight.States) {
		t.Errorf("five threads give %+v, one gives %+v", threaded.States, tight.States)
	}
}

func TestADenseSpaceThatCannotFitIsRefused(t *testing.T) {
	for sites, cause := range map[int]string{16: "needs at least", 40: "too large for a dense space"} {
		problem, err := NewHubbard(ham.Hubbard{Width: sites, Height: 1, T: 1, U: 4, Open: true}, sites, nil)
		if err != nil {
			t.Fatal(err)
		}
		_, err = Solve(t.Context(), problem, sharingCPUs(Settings{Space: SpaceDense, MaxMemory: 2 << 30}))
		expectCause(t, err, cause)
	}
}

func TestOtherOrbitalsKeepASpaceSparse(t *testing.T) {
	c := caseNamed(t, "c2_sto3g")
	settings := Settings{Space: SpaceAuto, Orbitals: OrbitalsNatural, Tolerance: 1e-2}
	if result := mustSolve(t, c.problem(t), settings); result.Determinants == c.Dimension {
		t.Error("the space is dense")
	}
	settings.Space = SpaceDense
	_, err := Solve(t.Context(), c.problem(t), settings)
	expectCause(t, err, "do not apply to a dense space")
}

func TestCheckpointsPassBetweenTheSpaces(t *testing.T) {
	c, path := moleculeToRestart(t, "n2_sto3g", Settings{Tolerance: 1e-6}, 0, 1), filepath.Join(t.TempDir(), "saved")
	for _, spaces := range [][2]Space{{SpaceSparse, SpaceDense}, {SpaceDense, SpaceSparse}, {SpaceDense, SpaceDense}} {
		saved := c.run(t, t.Context(), func(s *Settings) { s.Checkpoint, s.Space = path, spaces[0] })
		c.settings.Space = spaces[1]
		c.expectResumes(t, path, saved)
		expectNothingLost(t, saved, c.run(t, countdown.After(0), func(s *Settings) { s.StartFrom, s.Variational = path, true }))
		expectHonest(t, c.run(t, t.Context(), func(s *Settings) { s.StartFrom = path }), c.exact, 1e-9)
	}
}

// At U = 1000 t the spins of a chain have seventy states within 0.02 t, and the others lie at U.
func TestATightClusterOfStatesConverges(t *testing.T) {
	const sites, u = 8, 1000.0
	problem, err := NewHubbard(ham.Hubbard{Width: sites, Height: 1, T: 1, U: u, Open: true}, sites, nil)
	if err != nil {
		t.Fatal(err)
	}
	// The open Heisenberg chain of eight sites has the energy -3.374932598 J, with J = 4t²/U.
	exact := (-3.374932598 - (sites-1)/4.0) * 4 / u
	result := mustSolve(t, problem, Settings{Space: SpaceAuto, Tolerance: 1e-10, Paper: PaperSettings{MaxIterations: 600}})
	expectHonest(t, result, []float64{exact}, 100/(u*u*u))
}

// BBᵀ for a random square B has no useful diagonal, and a condition number of about 1e6.
func TestAnIllConditionedMatrixIsDiagonalisedInTheEnd(t *testing.T) {
	const n = 520
	random, factor := rand.New(rand.NewPCG(1, 1)), mat.NewDense(n, n, nil)
	factor.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, factor)
	var gram mat.SymDense
	gram.SymOuterK(1, factor)
	var entries []ham.Entry[float64]
	for i := range n {
		for j := range i + 1 {
			entries = append(entries, ham.Entry[float64]{Row: i, Column: j, Value: gram.At(i, j)})
		}
	}
	matrix, err := ham.NewSparse(n, entries)
	if err != nil {
		t.Fatal(err)
	}
	problem, err := NewMatrix[float64]("gram", matrix)
	var eigen mat.EigenSym
	if err != nil || !eigen.Factorize(&gram, false) {
		t.Fatal(err)
	}
	result := mustSolve(t, problem, Settings{States: 2, Space: SpaceAuto, Tolerance: 1e-9, Paper: PaperSettings{MaxIterations: 100}})
	expectHonest(t, result, eigen.Values(nil)[:2], 1e-11)
}

func TestManyStatesOfASmallSectorNeedNoSweeps(t *testing.T) {
	const states = 50
	sector := reference.Random{Orbitals: 7}.Sector(3, 2, 0)
	result := mustSolve(t, unlabelled(t, sector), Settings{States: states, Space: SpaceAuto, Tolerance: 1e-10, Paper: PaperSettings{MaxIterations: 1}})
	expectHonest(t, result, reference.NewBasis(sector).Energies()[:states], 1e-11)
}
