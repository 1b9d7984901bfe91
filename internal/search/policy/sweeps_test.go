package policy

import (
	"math"
	"slices"
	"testing"
)

// The Ritz value falls geometrically, so what remains of it is known.
func TestSweepsEndWhenLittleRemains(t *testing.T) {
	tuning := Default().Precision
	const pt2 = 20 * tolerance
	for _, test := range []struct {
		name                  string
		complete, variational bool
		allowed               float64
	}{
		{"rows outside", false, false, max(newRecord(1).precision(lastRows)/2*pt2, tuning.RemainderOfGoal*tolerance)},
		{"rows outside, variational", false, true, max(tuning.RemainderOfBound*pt2, tuning.RemainderOfGoal*tolerance)},
		{"complete", true, false, tuning.RemainderOfGoal * tolerance},
	} {
		for _, rate := range []float64{0.3, 0.6, 0.9} {
			r := newRecord(1)
			r.Variational = test.variational
			c := addGrown(r, pt2, 0, far)
			if test.complete {
				c.Dimension = c.Rows
			}
			remains := pt2 / 2
			for made := 0; made < 2 || !c.Converged(); made++ { // one fall shows no rate
				remains *= rate
				promising(c, pt2/2+remains, remains*(1-rate))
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
	c := r.AddTrack(100, nil)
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

func TestSweepsCountAsSlowSoonerOnceTheyHaveBeen(t *testing.T) {
	r, tuning := newRecord(1), Default().Precision
	c := addGrown(r, settled, 0, far)
	const perRecount = 24
	count := 2*perRecount + tuning.Slow
	for _, quick := range []int{tuning.Quick, 0} {
		c.Reshaped(c.Status)
		for made := range count {
			if how := sweep(c, c.Values...); how.Slow != (made >= quick) || how.Recount != ((made+1)%perRecount == 0) {
				t.Errorf("after %d sweeps, of which %d may be quick: got %+v", made, quick, how)
			}
		}
	}
	if r.Sweeps != int64(2*count) {
		t.Errorf("counted %d sweeps of %d", r.Sweeps, 2*count)
	}
}

func TestSlowSweepsAskForGuardsIfAllColumnsAreNear(t *testing.T) {
	for gap, want := range map[float64]bool{Default().Guards.Near / 2: true, 2 * Default().Guards.Near: false} {
		r := newRecord(1)
		r.Tuning.Guards.CheapRows = lastRows
		c := addGrown(r, settled, 0, gap)
		for made := 1; made <= r.Tuning.Precision.Slow; made++ {
			c.NextSweep()
			fall := tolerance * math.Sqrt(float64(made))
			crowded := c.Swept(statusOf(c.Rows, -fall, gap-fall))
			if slices.Equal(crowded, c.Classes) != (want && made == r.Tuning.Precision.Slow) {
				t.Errorf("a gap of %g, after %d sweeps: %d classes are crowded", gap, made, len(crowded))
			}
		}
	}
}

func TestTheResidualDecidesWhetherASweepEndsALevel(t *testing.T) {
	for promise, converged := range map[float64]bool{1e-6: true, 1e-4: false} {
		r := newRecord(1)
		r.Tolerance = 1e-3
		c := addGrown(r, 0.015, 0)
		c.Reshaped(statusOf(4*lastRows, 0.015))
		promising(c, 0.0082, 2e-4)
		if promising(c, 0.008, promise); c.Converged() != converged {
			t.Errorf("a promise of %v: converged is %v", promise, !converged)
		}
	}
}
