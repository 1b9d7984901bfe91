package policy

import (
	"math"
	"testing"
)

// planned returns a sector that is far from its goal, after a level of one second.
func planned(t *testing.T, pt2, left float64) (*Record, *Track) {
	t.Helper()
	r := newRecord(1)
	c := addGrown(r, pt2, 0)
	r.Clock = Clock{Level: 1, Left: left}
	if plan(t, r, probe{}) {
		t.Fatal("the goal is met")
	}
	return r, c
}

func TestMoreTimeIsLeftFurtherFromTheGoal(t *testing.T) {
	near, _ := planned(t, 100*unsettled, 0) // so far that the bar's share of PT2 no longer falls with the rows
	far, _ := planned(t, 1000*unsettled, 0)
	if near.SecondsLeft() < 1 || far.SecondsLeft() < 10*near.SecondsLeft() {
		t.Errorf("got %v s and %v s", near.SecondsLeft(), far.SecondsLeft())
	}
}

func TestTheLastLevelsFitIntoTheTimeLimit(t *testing.T) {
	for _, left := range []float64{5, 10, 30, 60} {
		r, c := planned(t, 100*unsettled, left)
		if c.timelyGrowth() == 0 {
			t.Fatalf("%v s: no plan", left)
		}
		for growth := c.timelyGrowth(); growth > 0; growth = c.timelyGrowth() {
			r.Clock.Level *= math.Pow(growth, r.Tuning.Time.CostExponent)
			r.Clock.Left -= r.Clock.Level
		}
		if r.Clock.Left < 0 || r.Clock.Level < left/2 {
			t.Errorf("%v s: the last level ends with the clock at %+v", left, r.Clock)
		}
	}
}

func TestTimeSetsNoGrowthUnlessItIsShort(t *testing.T) {
	for name, left := range map[string]float64{"no limit": 0, "enough": 1e6, "too little for a level": 1} {
		_, c := planned(t, unsettled, left)
		if growth := c.timelyGrowth(); growth != 0 {
			t.Errorf("%s: got %v", name, growth)
		}
	}
	r, c := planned(t, 100*unsettled, 10)
	r.Variational = true
	if growth := c.timelyGrowth(); growth != 0 {
		t.Errorf("a variational run: got %v", growth)
	}
}
