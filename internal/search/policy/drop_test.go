package policy

import (
	"testing"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

// Two levels leave each energy in doubt by more than this gap.
func TestAGapThatHoldsDropsAGuardEarly(t *testing.T) {
	const pt2, gap = 0.2, 0.1
	for _, test := range []struct {
		name                    string
		wantedSlope, guardSlope float64
		gap, noise              float64
		dropped                 bool
	}{
		{"PT2 overshoots for both", 0.6, 0.6, gap, 0, true},
		{"a narrow gap", 0.6, 0.6, gap / 2, 0, false},
		{"the guard comes down faster", 0.6, 0.4, gap, 0, false},
		{"PT2 falls short", -0.6, -0.6, gap, 0, false},
		{"a rough sample", 0.6, 0.6, gap, gap / 2, false},
	} {
		r := newRecord(1)
		c := r.AddTrack(huge, nil)
		c.Classes[0].Capacity = lastRows
		for _, size := range []float64{4 * pt2, pt2} {
			point := func(total, slope float64) estimate.Point {
				return estimate.Point{Rows: int(1000 / size), Ritz: total - slope*(size-pt2) + size, PT2: -size, Noise: test.noise}
			}
			points := []estimate.Point{point(0, test.wantedSlope), point(test.gap, test.guardSlope)}
			c.Reshaped(statusOf(points[0].Rows, points[0].Ritz, points[1].Ritz))
			c.Threshold, c.explored = size*size, true
			c.AddPoints(points)
		}
		if plan(t, r, probe{}); (len(c.Next.Kept) == 1) != test.dropped {
			t.Errorf("%s: the columns %v are kept", test.name, c.Next.Kept)
		}
	}
}

func TestScoutsLookAgainForAGuardThatWasDroppedTooSoon(t *testing.T) {
	for next, phase := range map[float64]Phase{far: Growing, -far: Rescouting} {
		r := newRecord(1)
		r.Phase = Growing
		addGrown(r, settled, 0).Classes[0].Next = &next
		if plan(t, r, probe{}); r.Phase != phase {
			t.Errorf("with a guard dropped at %v: phase %v, want %v", next, r.Phase, phase)
		}
	}
}

func TestAGuardThatIsDroppedOnAnEarlyLineIsNotPutBelowItsSecondOrder(t *testing.T) {
	r := newRecord(1)
	c := r.AddTrack(huge, nil)
	addLevel(c, 1200, 0.04, 0.03, far+0.03)
	addLevel(c, 6000, 0.01, 0, far) // the line goes on to 0.01 below
	if plan(t, r, probe{}); c.Classes[0].Next == nil || !near(*c.Classes[0].Next, far) {
		t.Errorf("the next energy is %v", r.NextEnergy()-shift)
	}
}
