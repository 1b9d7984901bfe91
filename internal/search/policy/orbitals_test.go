package policy

import (
	"cmp"
	"testing"
)

func TestARoundIsDueOnlyWhereItPaysOrIsForced(t *testing.T) {
	const distant, close = 1e5 * tolerance, 15 * tolerance
	as := func(*Track) {}
	for _, test := range []struct {
		name     string
		pt2      float64
		alter    func(*Track)
		prospect Prospect
		due      bool
	}{
		{"far from the goal", distant, as, Prospect{}, true},
		{"near the goal", close, as, Prospect{}, false},
		{"near the goal, forced", close, as, Prospect{Forced: true}, true},
		{"a small matrix", distant, func(c *Track) { c.Dimension = 2 * lastRows }, Prospect{}, false},
		{"only the seed", distant, func(c *Track) { c.Levels = c.Levels[:1] }, Prospect{}, false},
		{"only the seed, forced and done", settled, func(c *Track) { c.Levels = c.Levels[:1] }, Prospect{Forced: true, Done: true}, true},
		{"dearer than all levels so far", distant, as, Prospect{Work: 100 * lastRows}, false},
		{"too much would be discarded", distant, func(c *Track) { c.record.Tuning.Orbitals.MostRows = lastRows - 1 }, Prospect{}, false},
		{"a second", distant, as, Prospect{Rounds: 1}, true},
		{"a second, with little growth to come", 70 * tolerance, as, Prospect{Rounds: 1}, false},
		{"a third, on an X far larger than the last draft", distant, as, Prospect{Rounds: 2}, true},
		{"a third, without the memory to gain by it", distant, as, Prospect{Rounds: 2, Roominess: 3}, false},
		{"a third, too soon", distant, func(c *Track) { c.Levels[0].Former, c.Levels[1].Former = true, true }, Prospect{Rounds: 2, Forced: true}, false},
		{"a third, without the time to gain by it", distant, func(c *Track) { c.record.Clock = Clock{Level: 1, Left: 5} }, Prospect{Rounds: 2}, false},
	} {
		r := newRecord(1)
		c := addGrown(r, test.pt2, 0, 100)
		plan(t, r, probe{})
		test.alter(c)
		test.prospect.Roominess = cmp.Or(test.prospect.Roominess, huge)
		if round, due := r.NextRound(test.prospect); due != test.due || round.Advance {
			t.Errorf("%s: got %+v and due = %v", test.name, round, due)
		}
	}
}

func TestARoundEndsWhenItsStepsGainLittle(t *testing.T) {
	round := Round{leastGain: 1, mostSteps: 5}
	for _, test := range []struct {
		energies     []float64
		over, gained bool
	}{
		{[]float64{9, 9, 9}, false, false},
		{[]float64{9, 9, 9, 8.5}, true, false},
		{[]float64{9, 5, 5, 5}, false, true},
		{[]float64{9, 5, 5, 5, 4.5}, true, true},
		{[]float64{9, 8, 7, 6, 5, 4}, true, true},
	} {
		if over, gained := round.Over(test.energies), round.Gained(test.energies); over != test.over || gained != test.gained {
			t.Errorf("%v: over = %v, gained = %v", test.energies, over, gained)
		}
	}
}

func TestATrialWithoutSymmetryWaitsUntilItIsCheap(t *testing.T) {
	for _, test := range []struct {
		name           string
		rows, orbitals int
		pt2            float64
		due            bool
	}{
		{"a long way to go", 100_000, 15, 1e5 * tolerance, true},
		{"near the goal", 100_000, 15, 40 * tolerance, false},
		{"few rows", lastRows, 15, 1e5 * tolerance, false},
		{"many orbitals", 100_000, 90, 1e5 * tolerance, false},
	} {
		r := newRecord(1)
		c := addGrown(r, test.pt2, 0)
		plan(t, r, probe{})
		c.Rows = test.rows
		trial, due := r.NextTrial(test.orbitals)
		bound := shift + c.Values[0]
		if due != test.due || !trial.Won(test.rows/4, bound-tolerance) || trial.Won(test.rows, bound-1) || trial.Won(1, bound+tolerance) || !trial.Over(test.rows) {
			t.Errorf("%s: got %+v and due = %v", test.name, trial, due)
		}
	}
}
