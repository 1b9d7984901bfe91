package wtpm

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/chemistry/spin"
	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/testing/reference"
	"github.com/wtpm-fci/wtpm/sparsevec"
	"gonum.org/v1/gonum/mat"
)

// listOf writes the determinants of a basis that pass a test, and returns the file and their numbers.
func listOf(t *testing.T, basis *reference.Basis, keep func(d det.Det[[1]uint64]) bool) (path string, inside []int) {
	var text strings.Builder
	for i, d := range reference.Packed[[1]uint64](basis) {
		if keep(d) {
			inside = append(inside, i)
			fmt.Fprintln(&text, sector.Format(d, basis.Integrals.Orbitals), " 1.0d-3")
		}
	}
	return fileWith(t, text.String()), inside
}

func fileWith(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func lowestWithin(t *testing.T, basis *reference.Basis, inside []int) []float64 {
	var part mat.SymDense
	var eigen mat.EigenSym
	if part.SubsetSym(basis.Hamiltonian(), inside); !eigen.Factorize(&part, false) {
		t.Fatal("no eigenvalues")
	}
	return eigen.Values(nil)
}

func basisOf(problem *Problem, alpha, beta int) *reference.Basis {
	in := problem.molecule.Integrals
	return reference.NewBasis(ham.Sector{Integrals: in, Symmetry: det.NoSymmetry(in.Orbitals), Electrons: [2]int{alpha, beta}})
}

func TestGivenDeterminantsMatchTheDenseReference(t *testing.T) {
	some := func(s [1]uint64) bool { return sparsevec.Hash(s)>>20%4 != 0 }
	lists := map[string]func(d det.Det[[1]uint64]) bool{
		"a product":          func(d det.Det[[1]uint64]) bool { return some(d.Alpha) && some([1]uint64{3 * d.Beta[0]}) },
		"a product of twins": func(d det.Det[[1]uint64]) bool { return some(d.Alpha) && some(d.Beta) },
		"a mirrored list":    func(d det.Det[[1]uint64]) bool { return some([1]uint64{d.Alpha[0] * d.Beta[0]}) },
		"a list":             func(d det.Det[[1]uint64]) bool { return some([1]uint64{d.Alpha[0]<<8 + d.Beta[0]}) },
	}
	labels := reference.PointGroup(3, 6, 2)
	for name, c := range map[string]struct {
		random     reference.Random
		beta       int
		unlabelled bool
	}{
		"plain":           {reference.Random{Orbitals: 6}, 3, false},
		"open shell":      {reference.Random{Orbitals: 6}, 2, false},
		"no beta":         {reference.Random{Orbitals: 8}, 0, false},
		"labels":          {reference.Random{Orbitals: 6, Symmetry: labels}, 3, false},
		"hidden symmetry": {reference.Random{Orbitals: 6, Symmetry: labels}, 3, true},
		"unrestricted":    {reference.Random{Orbitals: 6, Unrestricted: true}, 3, false},
		"fourfold":        {reference.Random{Orbitals: 6, Fold: ham.FourFold}, 3, false},
	} {
		problem := moleculeToExport(t, c.random, 3, c.beta)
		if c.unlabelled {
			problem.molecule.Labels = nil
		}
		basis := basisOf(problem, 3, c.beta)
		for kind, keep := range lists {
			t.Run(name+", "+kind, func(t *testing.T) {
				path, inside := listOf(t, basis, func(d det.Det[[1]uint64]) bool { return keep(d) || c.beta == 0 && some(d.Alpha) })
				want := lowestWithin(t, basis, inside)
				for _, space := range []Space{SpaceAuto, SpaceSparse} {
					tuning := policy.Default()
					tuning.Start.Diagonalised, tuning.Start.Seed, tuning.Start.SeedPerState, tuning.Start.SeedWhole = 30, 40, 10, 20
					tuning.Dense.TriflingWork, tuning.Dense.WorkPerRow = 0, 1
					settings := sharingCPUs(Settings{States: 3, Tolerance: 1e-9, Variational: true, Determinants: path, Space: space})
					result, err := solveOn(t.Context(), problem, settings, rig.Rig{Tuning: &tuning})
					if err != nil || result.Status != Converged || result.Dimension != strconv.Itoa(len(inside)) || !result.Sector.Fixed {
						t.Fatalf("%s: %v, %+v", space, err, result)
					}
					for k, state := range result.States {
						if math.Abs(state.Energy-want[k]) > 1e-9 || state.PT2 != nil || (state.Irrep != "") != (name == "labels") {
							t.Errorf("%s: state %d is %+v, want %v", space, k, state, want[k])
						}
					}
				}
			})
		}
	}
}

func TestEverySpinIsFoundInGivenDeterminants(t *testing.T) {
	problem := moleculeToExport(t, reference.Random{Orbitals: 5}, 2, 2)
	basis := basisOf(problem, 2, 2)
	path, _ := listOf(t, basis, func(det.Det[[1]uint64]) bool { return true })
	for _, multiplicity := range []int{1, 3, 5} {
		want := slices.DeleteFunc(basis.States(100), func(s reference.State) bool { return math.Abs(s.S2-spin.Squared(multiplicity)) > 0.1 })
		settings := sharingCPUs(Settings{States: 2, Multiplicity: multiplicity, Tolerance: 1e-9, Determinants: path, Checkpoint: filepath.Join(t.TempDir(), "saved")})
		for _, settings.Resume = range []string{"", settings.Checkpoint} {
			result, err := Solve(t.Context(), problem, settings)
			if err != nil || len(result.States) != 2 {
				t.Fatal(multiplicity, err)
			}
			for k, state := range result.States {
				if math.Abs(state.Energy-want[k].Energy) > 1e-9 {
					t.Errorf("state %d of multiplicity %d has %v, want %v", k, multiplicity, state.Energy, want[k].Energy)
				}
			}
		}
		if settings.Determinants = ""; failureOf(Solve(t.Context(), problem, settings)) == nil {
			t.Error("a free run has resumed the checkpoint of a fixed one")
		}
	}
}

func failureOf(_ *Result, err error) error { return err }

func TestAWavefunctionFileIsSolvedInOrGrownFrom(t *testing.T) {
	problem := fileToExport(t, "oh_631g")
	first := solveAndExport(t, problem, Settings{Tolerance: 1e-4, WavefunctionCut: 2e-3}, "states.gz")
	solve := func(settings Settings) *Result {
		settings.Determinants = first.settings.Wavefunction
		result, err := Solve(t.Context(), problem, sharingCPUs(settings))
		first.must(err)
		return result
	}
	cut, fixed, perturbed := first.States[0], solve(Settings{Variational: true, Tolerance: 1e-8}), solve(Settings{}).States[0]
	if gain := *cut.WrittenEnergy - fixed.States[0].Energy; gain < 0 || gain > 1e-3 || fixed.Determinants < int64(len(first.wavefunction().names)) {
		t.Errorf("the list gains %v on %d determinants", gain, fixed.Determinants)
	}
	if miss := math.Abs(perturbed.Energy - cut.Energy); miss > -*perturbed.PT2/4 {
		t.Errorf("a PT2 of %v misses by %v", *perturbed.PT2, miss)
	}
	if grown := solve(Settings{Grow: true, Tolerance: 1e-2, StartSize: 20, Space: SpaceSparse}).States[0]; grown.Variational > fixed.States[0].Energy+1e-4 || math.Abs(grown.Energy-cut.Energy) > grown.ErrorEstimate+1e-4 {
		t.Errorf("growing gives %+v", grown)
	}
}

func TestBadListsOfDeterminantsAreNamed(t *testing.T) {
	problem := moleculeToExport(t, reference.Random{Orbitals: 4}, 2, 2)
	for text, cause := range map[string]string{
		"# nothing\n":           "no determinants",
		"2200\n22x0\n":          `line 2: "22x0" is no determinant`,
		"2200\n2a00\n":          "line 2: the determinant has 2+1 electrons",
		"2 2 a b\n":             "without blanks",
		"22000\n":               "have 5 orbitals, but 4",
		"2220\n":                "3 alpha and 3 beta",
		"2200\n2200\n":          "only 1 of the determinants",
		"# lines: 3\n2200\n":    "tells of 3",
		"# rotation: 1\n2200\n": "rotated orbitals",
	} {
		if _, err := Solve(t.Context(), problem, Settings{States: 2, Determinants: fileWith(t, text)}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gives %v, want %q", text, err, cause)
		}
	}
}

// incomplete returns a product of twins that lacks spin couplings, and so has no pure spins.
func incomplete(t *testing.T) (problem *Problem, path string) {
	problem = moleculeToExport(t, reference.Random{Orbitals: 8}, 4, 4)
	some := func(s [1]uint64) bool { return sparsevec.Hash(s)>>20%3 != 0 }
	path, _ = listOf(t, basisOf(problem, 4, 4), func(d det.Det[[1]uint64]) bool { return some(d.Alpha) && some(d.Beta) })
	return problem, path
}

func TestImpureStatesHoldTheirBarsHoweverManyAreWanted(t *testing.T) {
	problem, path := incomplete(t)
	solve := func(states int, tolerance float64) []State {
		result, err := Solve(t.Context(), problem, sharingCPUs(Settings{States: states, Tolerance: tolerance, Multiplicity: 1, Variational: true, Determinants: path}))
		if err != nil || result.Status != Converged {
			t.Fatal(err, result)
		}
		return result.States
	}
	exact := solve(4, 1e-10)
	for k, state := range solve(2, 1e-4) {
		miss := exact[k].Energy - state.Energy
		if *state.S2 < 0.01 || *state.S2 > 1 || math.Abs(miss) > state.ErrorEstimate || state.ErrorEstimate > 1e-4 {
			t.Errorf("state %d misses by %v: %+v", k, miss, state)
		}
	}
}

func TestListsThatCannotServeAreRefused(t *testing.T) {
	labelled := moleculeToExport(t, reference.Random{Orbitals: 4, Symmetry: reference.PointGroup(1, 4, 2)}, 2, 2)
	plain := moleculeToExport(t, reference.Random{Orbitals: 4}, 2, 2)
	ring, err := NewHubbard(ham.Hubbard{Width: 4, Height: 1, T: 1, U: 4}, 4, []int{1})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		problem     *Problem
		settings    Settings
		list, cause string
	}{
		{plain, Settings{Multiplicity: 3}, "2200\n2020\n", "at most 0 states of multiplicity 3"},
		{plain, Settings{Multiplicity: 3, States: 2}, "2200\n2ab0\n2ba0\n", "at most 1 states of multiplicity 3"},
		{plain, Settings{Multiplicity: 1}, "abab\n", "no state of multiplicity 1"},
		{plain, Settings{Multiplicity: 5, Grow: true}, "abab\n", "must have MS2 = 4"},
		{labelled, Settings{Irrep: "4", Grow: true}, "2200\n", "none of the determinants lies in irrep 4"},
		{ring, Settings{}, "2020\n", "none of the determinants lies in irrep 1"},
	} {
		c.settings.Determinants = fileWith(t, c.list)
		if _, err := Solve(t.Context(), c.problem, sharingCPUs(c.settings)); err == nil || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%q gives %v, want %q", c.list, err, c.cause)
		}
	}
}

func TestAMixedStateKeepsItsTransitionsAndADoubtfulPT2HasANote(t *testing.T) {
	problem, err := ReadFile("examples/molecules/h2o_sto3g.fcidump", ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	result, err := Solve(t.Context(), problem, Settings{States: 2, PointGroup: "C2v", Determinants: fileWith(t, "2220220\n222ab20\n"), Operators: fileWith(t, "hop\n1 4 5\n")})
	if err != nil {
		t.Fatal(err)
	}
	if state := result.States[1]; math.Abs(math.Abs(state.Operators[0].Transition)-1) > 0.1 || state.Term[0] < 'A' {
		t.Errorf("got %+v", state)
	}
	if !strings.Contains(strings.Join(result.Notes, ""), "the PT2 of state 1 means little") {
		t.Errorf("the notes are %q", result.Notes)
	}
}
