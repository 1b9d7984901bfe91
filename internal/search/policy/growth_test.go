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
	growth, top := Default.Growth, unsettled*unsettled
	fewest, most := lastRows/growth.Fewest, (growth.Fastest-1)*lastRows
	for _, test := range []struct {
		name      string
		gains     histogram
		low, high int
	}{
		{"very many large gains", even(top, lastRows, 400), most - lastRows + 1, most},
		{"only small gains", even(1e-9*top, 100, 4000), fewest, lastRows},
		{"all gains equal", even(top, 2*most, 1), 2 * most, 2 * most},
		{"hardly any candidates", even(1e-9*top, 1, 5), 5, 5},
		{"none", even(top, 0, 1), 0, 0},
	} {
		t.Run(test.name, func(t *testing.T) {
			c := addGrown(newRecord(1), unsettled, 0, far)
			c.Next = Action{Move: Grow, Reduction: 4}
			if a, least := c.Admit(test.gains.candidates); a.Rows < test.low || a.Rows > test.high || least != fewest {
				t.Errorf("got %+v and no fewer than %d, want from %d to %d rows", a, least, test.low, test.high)
			}
		})
	}
}

func TestAdmitLowersTheThresholdAsTheLevelsSuggest(t *testing.T) {
	growth := Default.Growth
	exponent := max(0.5+growth.ExponentCreep, growth.LeastExponent) // addLevel's is a half
	for _, reduction := range []float64{2, 4, 8} {
		c := addGrown(newRecord(1), unsettled, 0, far)
		c.Next = Action{Move: Grow, Reduction: reduction}
		a, _ := c.Admit(even(c.Threshold, lastRows/32, 400).candidates)
		if got := math.Pow(c.Threshold/a.Threshold, exponent); got > reduction || got < reduction/math.Exp2(1.0/8) {
			t.Errorf("%+v would cut PT2 by %g, want %g", a, got, reduction)
		}
	}
}

func TestTheSeedGrowsByRowsAlone(t *testing.T) {
	r := newRecord(1)
	c, rows := r.AddSector(huge, nil), r.Tuning.Start.Seed
	addLevel(c, rows, unsettled, 0, far)
	c.Next = Action{Move: Grow, Reduction: 2}
	if a, _ := c.Admit(even(1e-9*c.Threshold, rows, 100).candidates); a.Rows != r.Tuning.Growth.Usual*rows {
		t.Errorf("got %+v for a seed of %d", a, rows)
	}
}

func TestACrampedLevelRaisesTheFewestRows(t *testing.T) {
	growth, wanted := Default.Growth, space.Admission{Threshold: 1e-9, Rows: 3 * lastRows}
	for taken, share := range map[int]int{wanted.Rows: growth.Fewest, lastRows: growth.Fewest, lastRows / 4: growth.FewestCramped} {
		c := addGrown(newRecord(1), unsettled, 0, far)
		c.Admitted(wanted, space.Admission{Threshold: 1e-8, Rows: taken})
		c.Next = Action{Move: Grow, Reduction: 4}
		if _, fewest := c.Admit(even(1e-8, 100, 400).candidates); fewest != lastRows/share || c.Threshold != 1e-8 {
			t.Errorf("after %d rows: no fewer than %d, at a threshold of %g", taken, fewest, c.Threshold)
		}
	}
}

// addSluggish adds a sector whose PT2 falls as the fourth root of its rows, as in a large molecule.
func addSluggish(r *Record, pt2 float64) *Sector {
	c := r.AddSector(huge, nil)
	for _, factor := range []int{4096, 256, 16, 1} {
		addLevel(c, 100*lastRows/factor, pt2*math.Pow(float64(factor), 0.25), 0)
	}
	return c
}

func TestLevelsArePlannedByTheirMeasuredYield(t *testing.T) {
	r, growth := newRecord(1), Default.Growth
	c := addSluggish(r, 1e5*tolerance)
	plan(t, r, probe{})
	if got := math.Pow(c.Next.Reduction, 4); math.Abs(got-float64(growth.Usual)) > 0.01 {
		t.Errorf("a reduction of %g multiplies the rows by %g", c.Next.Reduction, got)
	}
}

func TestOnlyALastLevelMayBeSmall(t *testing.T) {
	for forecast, added := range map[float64][2]int{1.1: {1, lastRows / 2}, 20: {lastRows, lastRows}, 1e4: {3 * lastRows, 3 * lastRows}} {
		c := addGrown(newRecord(1), unsettled, 0, far)
		c.forecast, c.Next = forecast, Action{Move: Grow, Reduction: 1.3}
		if a, _ := c.Admit(even(c.Threshold, lastRows/40, 400).candidates); a.Rows < added[0] || a.Rows > added[1] {
			t.Errorf("with a forecast of %g, %d rows are added to %d", forecast, a.Rows, lastRows)
		}
	}
}

// Such a run once crept up on its second line in small steps, and took far longer than a tight one.
func TestALooseToleranceIsPlannedAsTheBarThatCanBeConfirmed(t *testing.T) {
	r := newRecord(1)
	r.Tolerance = 0.3
	c := r.AddSector(huge, nil)
	addLevel(c, 1200, 0.5, 0)
	addLevel(c, 6000, 0.2, 0)
	if plan(t, r, probe{}) || c.Next.Reduction < Default.Growth.ForLine {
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
