package policy

import (
	"math"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/space"
)

// histogram lists candidates by falling gain. Each entry has only the rows of that very gain.
type histogram []space.Admission

func (h histogram) candidates(least float64, most int) space.Admission {
	a := space.Admission{Threshold: 2 * h[0].Threshold}
	for _, bin := range h {
		if bin.Threshold < least || a.Rows+bin.Rows > most {
			break
		}
		a = space.Admission{Threshold: bin.Threshold, Rows: a.Rows + bin.Rows}
	}
	return a
}

// even has so many rows in each eighth of an octave below a gain.
func even(top float64, rows, bins int) (h histogram) {
	for i := range bins {
		h = append(h, space.Admission{Threshold: top * math.Exp2(-float64(i)/8), Rows: rows})
	}
	return h
}

func TestAdmitTakesNeitherTooFewRowsNorTooMany(t *testing.T) {
	fewest, most, top := lastRows/Default().Growth.Fewest, 3*lastRows, unsettled*unsettled
	for _, test := range []struct {
		name      string
		gains     histogram
		low, high int
	}{
		{"large gains", even(top, 100, 4000), most, most},
		{"small gains", even(1e-9*top, 100, 4000), most, most},
		{"all gains equal", even(top, 2*most, 1), 2 * most, 2 * most},
		{"hardly any candidates", even(1e-9*top, 1, 5), 5, 5},
		{"none", even(top, 0, 1), 0, 0},
	} {
		t.Run(test.name, func(t *testing.T) {
			c := addGrown(newRecord(1), unsettled, 0, far)
			c.Next = Action{Move: Grow, Growth: 4}
			if a, least := c.Admit(test.gains.candidates); a.Rows < test.low || a.Rows > test.high || least != fewest {
				t.Errorf("got %+v and no fewer than %d, want from %d to %d rows", a, least, test.low, test.high)
			}
		})
	}
}

func TestACrampedLevelRaisesTheFewestRows(t *testing.T) {
	growth := Default().Growth
	for taken, share := range map[space.Admission]int{
		{Rows: lastRows / 4}: growth.Fewest, {Rows: lastRows, Limited: true}: growth.Fewest, {Rows: lastRows / 4, Limited: true}: growth.FewestCramped,
	} {
		c := addGrown(newRecord(1), unsettled, 0, far)
		c.Admitted(taken)
		c.Next = Action{Move: Grow, Growth: 4}
		if _, fewest := c.Admit(even(1e-8, 100, 400).candidates); fewest != lastRows/share {
			t.Errorf("after %+v: no fewer than %d", taken, fewest)
		}
	}
}

func TestTheYieldFollowsWhatTheBestRowsHold(t *testing.T) {
	last := 0.0
	for _, held := range []float64{0.4, 0.6, 0.9} {
		c := addGrown(newRecord(1), unsettled, 0)
		c.measureYield(func(_ float64, most int) space.Admission { return space.Admission{Rows: most, Held: held} })
		if left := 1 / c.reductionOf(Default().Growth.Usual); left < 1-held || left > 1-held/2 || c.yield <= last {
			t.Errorf("rows that hold %v leave %v", held, left)
		}
		last = c.yield
	}
}

func TestOnlyTheFirstOfTheLastLevelsIsOdd(t *testing.T) {
	growth := Default().Growth
	for needed, want := range map[float64]float64{1.1: growth.Shortest, 6: 6, 10: 2, 20: 4, 100: 4, 1e4: growth.Usual} {
		c := addGrown(newRecord(1), unsettled, 0, far)
		if c.needed = needed; !near(c.nextGrowth(), want) {
			t.Errorf("%g times the rows are needed: got %g, want %g", needed, c.nextGrowth(), want)
		}
	}
}

// rowsFor returns those of all levels that a goal takes, if PT2 falls as the root of the rows.
func rowsFor(t *testing.T, goal Goal, exact ...float64) (total int) {
	r := newRecord(goal.States)
	r.Goal = goal
	c := r.AddTrack(huge, nil)
	for c.yield, c.Next.Growth, c.Rows = 0.5, 1, 1200; c.Next.Move != Wait; plan(t, r, probe{}) {
		rows := int(c.Next.Growth * float64(c.Rows))
		addLevel(c, rows, 10/math.Sqrt(float64(rows)), exact...)
		total += rows
	}
	return total
}

// Forecasts are rough, so a level of the least growth may come on top.
func TestALooserToleranceTakesNoMoreRows(t *testing.T) {
	fewest := math.MaxInt
	for goal := 1e-4; goal < 1; goal *= 1.1 {
		rows := rowsFor(t, Goal{States: 1, Tolerance: goal}, 0)
		if float64(rows) > 1.25*float64(fewest) {
			t.Errorf("a tolerance of %.2g takes %d rows, and a tighter one %d", goal, rows, fewest)
		}
		fewest = min(fewest, rows)
	}
}

func TestAGapTakesFarFewerRowsThanItsTwoEnergies(t *testing.T) {
	const goal = 1e-3
	gap, each := rowsFor(t, Goal{States: 2, GapTolerance: goal}, 0, far), rowsFor(t, Goal{States: 2, Tolerance: goal / 2}, 0, far)
	if both := rowsFor(t, Goal{States: 2, Tolerance: goal / 2, GapTolerance: goal}, 0, far); 3*gap > each || both < each/2 {
		t.Errorf("the gap takes %d rows, the energies %d, and both %d", gap, each, both)
	}
}

func TestSectorsGrowInStepForAGap(t *testing.T) {
	r := newRecord(2)
	r.Tolerance, r.GapTolerance = 0, tolerance
	ahead, behind := addGrown(r, unsettled/10, 0), addGrown(r, unsettled, far)
	if plan(t, r, probe{}) || ahead.Next.Move != Grow || ahead.Next.Growth != behind.Next.Growth {
		t.Errorf("got %+v and %+v", ahead.Next, behind.Next)
	}
}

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
	near, _ := planned(t, 100*unsettled, 0)
	far, _ := planned(t, 1000*unsettled, 0)
	if near.SecondsLeft() < 1 || far.SecondsLeft() < 5*near.SecondsLeft() {
		t.Errorf("got %v s and %v s", near.SecondsLeft(), far.SecondsLeft())
	}
}

func TestTheLastLevelsFitIntoTheTimeLimit(t *testing.T) {
	for _, left := range []float64{5, 10, 30, 60} {
		r, c := planned(t, 100*unsettled, left)
		for r.timely(c.needed) < c.needed {
			r.Clock.Level *= math.Pow(c.nextGrowth(), r.Tuning.Growth.CostExponent)
			r.Clock.Left -= r.Clock.Level
		}
		if r.Clock.Left < 0 || r.Clock.Level < left/2 {
			t.Errorf("%v s: the last level ends with the clock at %+v", left, r.Clock)
		}
	}
}

func TestTimeSetsNoGrowthUnlessItIsShort(t *testing.T) {
	for name, left := range map[string]float64{"no limit": 0, "enough": 1e6, "too little for a level": 1} {
		if r, c := planned(t, unsettled, left); r.timely(c.needed) != c.needed {
			t.Errorf("%s: got %v", name, r.timely(c.needed))
		}
	}
	r, c := planned(t, 100*unsettled, 10)
	if r.Variational = true; r.timely(c.needed) != c.needed {
		t.Errorf("a variational run: got %v", r.timely(c.needed))
	}
}
