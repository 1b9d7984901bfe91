package wtpm

import (
	"math"
	"testing"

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
	result := mustSolve(t, c.problem(t), Settings{Tolerance: 1e-6, Progress: func(p Progress) {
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
	result, err := SolveOn(t.Context(), c.problem(t), sharingCPUs(Settings{Tolerance: 1e-5}), rig.Rig{Tuning: &tuning})
	if err != nil {
		t.Fatal(err)
	}
	expectHonest(t, result, c.Energies[:1], 1e-9)
	after, before := result.History[len(result.History)-1], result.History[len(result.History)-2]
	if before.Energy == nil || before.Variational[0] != after.Variational[0] || after.Determinants < 4000 {
		t.Errorf("the last reports are %+v and %+v", before, after)
	}
}
