package policy

import (
	"math"
	"slices"
	"testing"
)

// The Ritz value falls geometrically, so what remains of it is known.
func TestSweepsEndWhenLittleRemains(t *testing.T) {
	tuning := Default.Sweeps
	const pt2 = 20 * tolerance
	for _, test := range []struct {
		name                  string
		complete, variational bool
		allowed               float64
	}{
		{"rows outside", false, false, max(tuning.RemainderOfOutside*pt2, tuning.RemainderOfGoal*tolerance)},
		{"rows outside, variational", false, true, max(tuning.RoughRemainder*pt2, tuning.RemainderOfGoal*tolerance)},
		{"complete", true, false, tuning.RemainderOfGoal * tolerance},
	} {
		for _, rate := range []float64{0.3, 0.6, 0.9} {
			r := newRecord(1)
			r.Variational = test.variational
			c := addGrown(r, pt2, 0, far)
			if test.complete {
				c.Dimension = c.Rows
			}
			remains, guard := pt2/2, c.Values[1]
			for made := 0; made < 2 || !c.Converged(); made++ { // one fall shows no rate
				sweep(c, pt2/2+remains*rate, guard)
				remains *= rate
			}
			if remains > test.allowed || remains < test.allowed/20 {
				t.Errorf("%s, at a rate of %g: %g remains, and %g is allowed", test.name, rate, remains, test.allowed)
			}
		}
	}
}

func TestScoutsOnEveryRowAreSweptFurther(t *testing.T) {
	r := newRecord(1)
	r.Phase = Scouting
	c := r.AddSector(100, nil)
	c.Reshaped(statusOf(100, 0, far+0.1))
	remains := 0.1
	for !c.Converged() {
		remains /= 2
		sweep(c, 0, far+remains)
	}
	if remains > 1.01*r.Tuning.Guards.RemainderOfScouts {
		t.Errorf("%g remains", remains)
	}
}

func TestSweepsTurnConjugateAndDoSoSoonerOnceKnownToBeSlow(t *testing.T) {
	r, tuning := newRecord(1), Default.Sweeps
	c := addGrown(r, settled, 0, far)
	count := 2*tuning.PerRecount + tuning.Plain
	for _, plain := range []int{tuning.Plain, tuning.PlainIfSlow} {
		c.Reshaped(c.Status)
		for made := range count {
			if how := sweep(c, c.Values...); how.Conjugate != (made >= plain) || how.Recount != ((made+1)%tuning.PerRecount == 0) {
				t.Errorf("after %d sweeps, of which %d should be plain: got %+v", made, plain, how)
			}
		}
	}
	if r.Sweeps != int64(2*count) {
		t.Errorf("counted %d sweeps of %d", r.Sweeps, 2*count)
	}
}

func TestSlowSweepsAskForGuardsIfAllColumnsAreNear(t *testing.T) {
	for gap, want := range map[float64]bool{Default.Guards.Near / 2: true, 2 * Default.Guards.Near: false} {
		r := newRecord(1)
		r.Tuning.Guards.MostRowsForNear = lastRows
		c := addGrown(r, settled, 0, gap)
		for made := 1; made <= r.Tuning.Sweeps.Plain; made++ {
			c.NextSweep()
			fall := tolerance * math.Sqrt(float64(made))
			crowded := c.Swept(statusOf(c.Rows, -fall, gap-fall))
			if slices.Equal(crowded, c.Classes) != (want && made == r.Tuning.Sweeps.Plain) {
				t.Errorf("a gap of %g, after %d sweeps: %d classes are crowded", gap, made, len(crowded))
			}
		}
	}
}

// The falls are those of Cr2, whose slow mode shows again from the second conjugate sweep on.
func TestTheFirstConjugateSweepsEndNoLevel(t *testing.T) {
	r := newRecord(1)
	r.Tolerance = 1e-3
	c := addGrown(r, 0.025, 0)
	c.Classes[0].Next = new(0.15)
	c.Reshaped(statusOf(4*lastRows, 0.025))
	for i, value := range []float64{0.0135, 0.0126, 0.0123, 0.012295} {
		if how := sweep(c, value); how.Conjugate != (i == 3) || c.Converged() {
			t.Fatalf("sweep %d is %+v, and the last: %v", i+1, how, c.Converged())
		}
	}
}
