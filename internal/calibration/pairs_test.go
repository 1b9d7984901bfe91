package calibration

import (
	"math"
	"strings"
	"testing"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/rig/rigged"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/testing/thorough"
)

// The lowest state of two distant C2 is two singlets. Dozens of pairs of triplets start below it.
func TestTheRaceFindsAStateThatComesDownLate(t *testing.T) {
	const exact = 2 * -74.6902128589 // by Psi4
	c2, err := readMolecule("../../testdata/c2_sto3g.fcidump.gz")
	if err != nil {
		t.Fatal(err)
	}
	pair := Join([]*ham.Molecule{c2, c2}, false)
	pair.Labels = nil
	problem, err := wtpm.NewMolecule("pair", pair)
	if err != nil {
		t.Fatal(err)
	}
	own, err := wtpm.NewMolecule("c2", c2)
	if err != nil {
		t.Fatal(err)
	}
	single, err := wtpm.Solve(t.Context(), own, wtpm.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	closed := strings.Repeat(single.States[0].Leading[0].Occupation, 2)
	for name, test := range map[string]struct {
		entrants int
		start    []string
		found    bool
	}{"the race": {policy.Default().Race.Entrants, nil, true}, "a start determinant alone": {0, []string{closed}, true}, "neither": {0, nil, false}} {
		if test.entrants == 0 && !thorough.Wanted() {
			continue
		}
		tuning := policy.Default()
		tuning.Race.Entrants = test.entrants
		result, err := rigged.Solve(t.Context(), problem, wtpm.Settings{Tolerance: 5e-3, Start: test.start, Threads: 1, Pinning: "none"}, rig.Rig{Tuning: &tuning})
		if err != nil {
			t.Fatal(err)
		}
		if state := result.States[0]; (math.Abs(state.Energy-exact) <= state.ErrorEstimate) != test.found {
			t.Errorf("%s: got %v ± %v, and the exact energy is %v", name, state.Energy, state.ErrorEstimate, exact)
		}
	}
}
