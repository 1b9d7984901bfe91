package policy

import "testing"

func TestARoundIsDueOnlyWhereItPaysOrIsForced(t *testing.T) {
	const distant, close = 1e5 * tolerance, 40 * tolerance
	as := func(*Sector) {}
	for _, test := range []struct {
		name     string
		pt2      float64
		alter    func(*Sector)
		prospect Prospect
		due      bool
	}{
		{"far from the goal", distant, as, Prospect{}, true},
		{"near the goal", close, as, Prospect{}, false},
		{"near the goal, forced", close, as, Prospect{Forced: true}, true},
		{"a small matrix", distant, func(c *Sector) { c.Dimension = 2 * lastRows }, Prospect{}, false},
		{"only the seed", distant, func(c *Sector) { c.Levels = c.Levels[:1] }, Prospect{}, false},
		{"only the seed, forced and done", settled, func(c *Sector) { c.Levels = c.Levels[:1] }, Prospect{Forced: true, Done: true}, true},
		{"dearer than all levels so far", distant, as, Prospect{Work: 100 * lastRows}, false},
		{"too much would be discarded", distant, func(c *Sector) { c.record.Tuning.Orbitals.MostRows = lastRows - 1 }, Prospect{}, false},
		{"a second", distant, as, Prospect{Rounds: 1}, true},
		{"one too many", distant, as, Prospect{Rounds: Default.Orbitals.Rounds, Forced: true}, false},
	} {
		r := newRecord(1)
		c := addGrown(r, test.pt2, 0, 100)
		plan(t, r, probe{})
		test.alter(c)
		if round, due := r.NextRound(test.prospect); due != test.due || round.Advance != (test.prospect.Rounds > 0) {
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
