package policy

import (
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

// runnerAt returns the only column of a heat.
func runnerAt(r *Record, ritz, pt2 float64) Runner {
	goal, tuning := r.ForHeat(0)
	c := (&Record{Goal: goal, Tuning: tuning, EnergyScale: 1}).AddTrack(huge, nil)
	c.Reshaped(statusOf(200, ritz))
	c.AddPoints([]estimate.Point{{Rows: 200, Ritz: ritz, PT2: -pt2}})
	return Runner{Heat: c}
}

func TestTheRaceWaitsForTheSecondLevelOrTheGoal(t *testing.T) {
	for _, test := range []struct {
		pt2 []float64
		due bool
	}{{[]float64{0.1}, false}, {[]float64{0.1, 0.02}, true}, {[]float64{settled / 10}, true}} {
		r := newRecord(1)
		r.Rivals.Due = true
		c := r.AddTrack(huge, nil)
		for i, pt2 := range test.pt2 {
			addLevel(c, 1000*(1+i), pt2, 0)
		}
		if r.RaceIsDue() != test.due || plan(t, r, probe{}) || !r.Unscouted(probe{}) {
			t.Errorf("PT2 of %v: due is %v", test.pt2, r.RaceIsDue())
		}
	}
}

func TestEntrantsAreNeitherAlikeNorKnownNorOutOfReach(t *testing.T) {
	diagonals, known := []float64{0.1, 0.1, 0.15, 0.15, 0.15, 0.2, 5}, []bool{false, true, false, false, false, false, false}
	for states, want := range map[int][]int{1: {2, 5}, 2: {0, 2, 3, 5}} {
		r := newRecord(states)
		addGrown(r, unsettled, 0, 0.01)
		if got := r.Distinct(diagonals, known, 0.1); !slices.Equal(got, want) {
			t.Errorf("%d states: got %v, want %v", states, got, want)
		}
	}
}

// The pacer lies 0.1 above its state at zero, of which second order finds 0.08.
func TestARunnerThatHasMuchToGainStaysInTheRace(t *testing.T) {
	r := newRecord(1)
	addGrown(r, unsettled, 0)
	late, like, high := runnerAt(r, 0.25, 0.18), runnerAt(r, 0.105, 0.08), runnerAt(r, 0.25, 0.08)
	if got := r.Sift([]Runner{high, like, late}, runnerAt(r, 0.1, 0.08), 1); !slices.Equal(got, []Runner{late, like}) || r.Contested() {
		t.Errorf("%d runners go on, and contested is %v", len(got), r.Contested())
	}
}

func TestAPacerThatOvershootsHoldsNobodyBack(t *testing.T) {
	r := newRecord(1)
	addGrown(r, unsettled, 0)
	if got := r.Sift([]Runner{runnerAt(r, 0.3, 0.28)}, runnerAt(r, 0.1, 0.9), 0); len(got) != 1 {
		t.Error("the runner was ruled out")
	}
}

func TestRunnersWithoutAPlaceContestTheResultUntilItFallsBelowThem(t *testing.T) {
	r := newRecord(1)
	c := addGrown(r, unsettled, 0)
	var runners []Runner
	for i := range 10 {
		runners = append(runners, runnerAt(r, 0.1+1e-4*float64(i), 0.08))
	}
	if got := r.Sift(slices.Clone(runners), runners[0], r.Tuning.Race.Rounds-1); !slices.Equal(got, runners[:r.guards()]) || !r.Contested() {
		t.Errorf("%d runners join, and contested is %v", len(got), r.Contested())
	}
	if addLevel(c, 2*lastRows, unsettled, -0.1); r.Contested() {
		t.Error("a far lower state is still contested")
	}
}
