package wtpm

import (
	"math"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
)

// Spins on distant atoms, in delocalised orbitals: PT2 tells little of what is missing.
func TestAStoppedRunSaysThatItCannotBoundItsError(t *testing.T) {
	c := caseNamed(t, "h10_sto3g_stretched")
	for _, multiplicity := range []int{0, 1} {
		result := stoppedAt(t, c.problem(t), Settings{Multiplicity: multiplicity, Orbitals: OrbitalsFile, Tolerance: 1e-6}, 1)
		state := result.States[0]
		if !state.ErrorProvisional || !noted(result, "cannot be bounded yet") || math.Abs(state.Energy-c.Energies[0]) > state.ErrorEstimate {
			t.Errorf("multiplicity %d: got %+v with the notes %q, want %v", multiplicity, state, result.Notes, c.Energies[0])
		}
	}
}

func TestARunForecastsItsTimeAndEndsWithAFirmBar(t *testing.T) {
	c, forecasts := caseNamed(t, "h2o_631g"), 0
	result := mustSolve(t, c.problem(t), Settings{Tolerance: 1e-7, Progress: func(p Progress) {
		if p.SecondsLeft > 0 {
			forecasts++
		}
	}})
	expectHonest(t, result, c.Energies[:1], 1e-9)
	if forecasts == 0 || result.States[0].ErrorProvisional || result.History[len(result.History)-1].SecondsLeft != 0 {
		t.Errorf("%d forecasts, and then %+v", forecasts, result.States[0])
	}
}

// The constants are lowered so that a small molecule stands for a large one.
func TestASurveyForMissedStatesLeavesTheStatesAlone(t *testing.T) {
	tuning, c := policy.Default(), caseNamed(t, "h2o_631g")
	tuning.Guards.CheapRows, tuning.Guards.DiffuseRows, tuning.Start.SeedWhole = 5000, 0, 500
	result, err := solveOn(t.Context(), c.problem(t), sharingCPUs(Settings{Tolerance: 1e-5}), rig.Rig{Tuning: &tuning})
	if err != nil {
		t.Fatal(err)
	}
	expectHonest(t, result, c.Energies[:1], 1e-9)
	after, before := result.History[len(result.History)-1], result.History[len(result.History)-2]
	if before.Energy == nil || before.Variational[0] != after.Variational[0] || after.Determinants < 4000 {
		t.Errorf("the last reports are %+v and %+v", before, after)
	}
}

// No setting is touched here, so the space, the orbitals and the threads are the solver's choice.
func TestTheDefaultPathIsHonestOnEveryMolecule(t *testing.T) {
	for _, c := range exactCases(t) {
		if c.Dimension > 30_000 && testing.Short() {
			continue
		}
		result, err := Solve(t.Context(), c.problem(t), Settings{States: 2, MS2: &c.MS2, Irrep: c.Irrep, Threads: 1})
		if err != nil {
			t.Fatal(err)
		}
		if expectHonest(t, result, c.Energies[:2], 1e-9); result.RivalsRemain {
			t.Errorf("%s: the notes are %q", c.Name, result.Notes)
		}
	}
}

// Projection embedding lifts the orbitals of the environment so.
func TestAnOrbitalThatIsLiftedFarIsAsGoodAsDropped(t *testing.T) {
	t.Parallel()
	problem := caseNamed(t, "h2o_631g").problem(t)
	in, active := problem.molecule.Integrals, []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}
	exact := mustSolve(t, problem, Settings{Active: active, Space: SpaceDense, Tolerance: 1e-8}).States[0].Energy
	in.One[ham.Alpha][len(in.One[ham.Alpha])-1] += 1e6
	for _, tolerance := range []float64{1e-3, 1e-4, 1e-5} {
		expectHonest(t, mustSolve(t, problem, Settings{Tolerance: tolerance}), []float64{exact}, 2e-7)
	}
}

func TestOrbitalsMayGiveUpThePointGroupAndStillResume(t *testing.T) {
	t.Parallel()
	const sites, hop = 12, 0.1 // of weakly bound dimers, whose orbitals are even or odd under reflection
	in, m := ham.NewRestricted(sites, ham.EightFold), &ham.Molecule{Electrons: sites, Target: 1}
	bonds := mat.NewSymDense(sites, nil)
	for site := range sites - 1 {
		bonds.SetSym(site, site+1, -math.Pow(hop, float64(site%2)))
	}
	var eigen mat.EigenSym
	var waves mat.Dense
	eigen.Factorize(bonds, true)
	eigen.VectorsTo(&waves)
	for i := range sites * sites * sites * sites {
		p, q, r, s, value := i/sites/sites/sites, i/sites/sites%sites, i/sites%sites, i%sites, 0.0
		for site := range sites * ((1 + p + q + r + s) % 2) {
			value += 2 * waves.At(site, p) * waves.At(site, q) * waves.At(site, r) * waves.At(site, s)
		}
		in.Mixed.Set(p, q, r, s, value)
	}
	for p, energy := range eigen.Values(nil) {
		in.One[ham.Alpha][p*sites+p], m.Labels = energy, append(m.Labels, 1+p%2)
	}
	m.Integrals = in
	problem, err := NewMolecule("dimers", m)
	if err != nil {
		t.Fatal(err)
	}
	tuning, path := policy.Default(), filepath.Join(t.TempDir(), "saved")
	tuning.Orbitals.RowsForTrial, tuning.Orbitals.GrowthForTrial = 15_000, 1
	tuning.Start.Seed, tuning.Start.SeedPerState, tuning.Start.Diagonalised = 100, 50, 50
	exact := mustSolve(t, problem, Settings{Space: SpaceDense, Tolerance: 1e-6}).States[0].Energy
	result, err := solveOn(t.Context(), problem, sharingCPUs(Settings{Tolerance: 2e-4, Checkpoint: path}), rig.Rig{Tuning: &tuning})
	if err != nil || !noted(result, "give up the point group") {
		t.Fatalf("got %v, with the notes %q", err, result.Notes)
	}
	expectHonest(t, result, []float64{exact}, 1e-6)
	expectHonest(t, mustSolve(t, problem, Settings{Tolerance: 1e-4, Resume: path}), []float64{exact}, 1e-6)
}
