package wtpm

import (
	"math"
	"testing"
)

func TestAGapToleranceIsAGoalOfItsOwn(t *testing.T) {
	t.Parallel()
	const tolerance = 2e-5
	for _, space := range []Space{SpaceSparse, SpaceDense} {
		c := caseNamed(t, "ch2_631g_triplet")
		result := mustSolve(t, c.problem(t), Settings{States: 3, GapTolerance: tolerance, Space: space})
		if result.Status != Converged || result.Tolerance != 0 || result.GapTolerance != tolerance {
			t.Fatalf("%s: got %s to %v and %v", space, result.Status, result.Tolerance, result.GapTolerance)
		}
		for k, state := range result.States {
			if want := c.Energies[k] - c.Energies[0]; math.Abs(state.Excitation-want) > state.ExcitationError+1e-9 || state.ExcitationError > tolerance || k > 0 == (state.ExcitationError == 0) {
				t.Errorf("%s, state %d: got %v ± %v, want %v", space, k, state.Excitation, state.ExcitationError, want)
			}
		}
	}
}

func TestBothTolerancesBindTogether(t *testing.T) {
	c := caseNamed(t, "oh_631g")
	for _, settings := range []Settings{{Tolerance: 1e-6, GapTolerance: 1e-3}, {Tolerance: 1e-3, GapTolerance: 1e-6}, {Tolerance: 1e-3, GapTolerance: 1e-5, Variational: true}} {
		settings.States = 2
		result := mustSolve(t, c.problem(t), settings)
		expectHonest(t, result, c.Energies[:2], 1e-9)
		if state := result.States[1]; state.ExcitationError > settings.GapTolerance || math.Abs(state.Excitation-c.Energies[1]+c.Energies[0]) > state.ExcitationError {
			t.Errorf("%+v: got %v ± %v", settings, state.Excitation, state.ExcitationError)
		}
	}
}

func TestAGapToleranceIsRefusedWhereItMeansNothing(t *testing.T) {
	for cause, settings := range map[string]Settings{
		"two states":     {GapTolerance: 1e-3},
		"not a positive": {States: 2, GapTolerance: -1},
		"use batch":      {States: 2, GapTolerance: 1e-3, Method: CD},
	} {
		_, err := Solve(t.Context(), caseNamed(t, "lih_631g").problem(t), settings)
		expectCause(t, err, cause)
	}
}
