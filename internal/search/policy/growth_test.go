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
	fewest, most, top := lastRows/Default.Growth.Fewest, 3*lastRows, unsettled*unsettled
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
	growth := Default.Growth
	for taken, share := range map[space.Admission]int{
		{Rows: lastRows / 4}: growth.Fewest, {Rows: lastRows, Limited: true}: growth.Fewest, {Rows: lastRows / 4, Limited: true}: growth.FewestCramped,
	} {
		c := addGrown(newRecord(1), unsettled, 0, far)
		taken.Threshold = 1e-8
		c.Admitted(taken)
		c.Next = Action{Move: Grow, Growth: 4}
		if _, fewest := c.Admit(even(1e-8, 100, 400).candidates); fewest != lastRows/share || c.Threshold != 1e-8 {
			t.Errorf("after %+v: no fewer than %d, at a threshold of %g", taken, fewest, c.Threshold)
		}
	}
}

func TestTheYieldFollowsWhatTheBestRowsHold(t *testing.T) {
	last := 0.0
	for _, held := range []float64{0.4, 0.6, 0.9} {
		c := addGrown(newRecord(1), unsettled, 0)
		c.measureYield(func(_ float64, most int) space.Admission { return space.Admission{Rows: most, Held: held} })
		if left := 1 / c.reductionOf(float64(Default.Growth.Usual)); left < 1-held || left > 1-held/2 || c.yield <= last {
			t.Errorf("rows that hold %v leave %v", held, left)
		}
		last = c.yield
	}
}

func TestOnlyALastLevelMayBeSmall(t *testing.T) {
	growth := Default.Growth
	for needed, want := range map[float64]float64{1.1: growth.ShortestLast, 6: 6, 8: growth.Shortest, 20: 4, 1e4: float64(growth.Usual)} {
		c := addGrown(newRecord(1), unsettled, 0, far)
		if c.needed = needed; !near(c.nextGrowth(), want) {
			t.Errorf("%g times the rows are needed: got %g, want %g", needed, c.nextGrowth(), want)
		}
	}
}

// Such a run once crept up on its second line in small steps, and took far longer than a tight one.
func TestALooseToleranceIsPlannedAsTheBarThatCanBeConfirmed(t *testing.T) {
	r := newRecord(1)
	r.Tolerance = 0.3
	c := r.AddTrack(huge, nil)
	addLevel(c, 1200, 0.5, 0)
	addLevel(c, 6000, 0.2, 0)
	if plan(t, r, probe{}) || c.reductionOf(c.Next.Growth) < Default.Growth.ForLine {
		t.Errorf("got %+v", c.Next)
	}
	if _, due := r.NextRound(Prospect{Work: 1}); !due {
		t.Error("the orbitals stay as they are")
	}
	addLevel(c, 24_000, 0.12, 0)
	addLevel(c, 96_000, 0.07, 0)
	if !plan(t, r, probe{}) {
		t.Errorf("the run goes on with %+v", r.Estimates()[0])
	}
}
