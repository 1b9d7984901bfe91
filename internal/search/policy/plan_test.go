package policy

import (
	"errors"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

func TestTheMoveFollowsTheError(t *testing.T) {
	for _, test := range []struct {
		name  string
		pt2   float64
		alter func(*Track)
		want  Move
	}{
		{"goal met", settled, func(*Track) {}, Wait},
		{"error too large", unsettled, func(*Track) {}, Grow},
		{"moved since the pass", unsettled, func(c *Track) { c.NextSweep() }, Converge},
		{"no rows left", unsettled, func(c *Track) { c.Dimension = c.Rows }, Converge},
		{"bar small enough", 2 * tolerance, func(*Track) {}, Wait},
		{"bar small enough, but not the bound", 2 * tolerance, func(c *Track) { c.record.Variational = true }, Grow},
	} {
		t.Run(test.name, func(t *testing.T) {
			r := newRecord(1)
			c := addGrown(r, test.pt2, 0, far)
			test.alter(c)
			if done := plan(t, r, probe{}); c.Next.Move != test.want || done != (test.want == Wait) {
				t.Errorf("got %+v and done = %v, want move %v", c.Next, done, test.want)
			}
		})
	}
}

func TestOnlyTheSectorThatLagsGrows(t *testing.T) {
	r := newRecord(2)
	ahead, behind := addGrown(r, settled, 0, far), addGrown(r, unsettled, far/2, far)
	if plan(t, r, probe{}) || ahead.Next.Move != Wait || behind.Next.Move != Grow {
		t.Errorf("got %+v and %+v", ahead.Next, behind.Next)
	}
}

// Each level cuts PT2 as fast as its rows grow.
func TestGrowthEndsJustInsideTheGoal(t *testing.T) {
	growth := Default().Growth
	for _, variational := range []bool{false, true} {
		for _, excess := range []float64{15, 30, 100, 300, 1000} {
			r, pt2 := newRecord(1), excess*tolerance
			r.Variational = variational
			c := addGrown(r, pt2, 0, far)
			for !plan(t, r, probe{}) {
				next := c.Next.Growth
				if c.Next.Move != Grow || next < growth.Shortest || next > growth.Fastest {
					t.Fatalf("PT2 of %g, variational %v: got %+v", pt2, variational, c.Next)
				}
				if next > max(c.needed, growth.Shortest) {
					t.Errorf("PT2 of %g, variational %v: a growth of %g overshoots the forecast, %g", pt2, variational, next, c.needed)
				}
				pt2 /= next
				addLevel(c, int(float64(c.Rows)*next), pt2, 0)
			}
			// A third of the goal would have cost three times the rows.
			if got := r.Estimates()[0].Error; got > tolerance || got < tolerance/3 {
				t.Errorf("from %g tolerances, variational %v: the error ends at %g", excess, variational, got)
			}
		}
	}
}

func TestAGoalWithinReachTakesOneLevel(t *testing.T) {
	r, pt2 := newRecord(1), 40*tolerance
	c := addGrown(r, pt2, 0, far)
	if plan(t, r, probe{}) {
		t.Fatal("the goal is met already")
	}
	addLevel(c, int(lastRows*c.Next.Growth), pt2/c.Next.Growth, 0)
	if !plan(t, r, probe{}) {
		t.Errorf("the error is still %g", r.Estimates()[0].Error)
	}
}

func TestACompleteSectorSweepsUntilItIsStill(t *testing.T) {
	r := newRecord(1)
	c := r.AddTrack(100, nil)
	c.Reshaped(statusOf(100, 1, 2))
	for done, excess := false, 0.1; !done; excess /= 2 {
		sweep(c, excess, 2)
		if err := c.Explored(space.Request{}, space.Outside{}); err != nil {
			t.Fatal(err)
		}
		done = plan(t, r, probe{})
		if done && excess > tolerance || !done && (c.Next.Move != Converge || excess < 1e-6*tolerance) {
			t.Fatalf("%g above the eigenvalue: got %+v and done = %v", excess, c.Next, done)
		}
	}
	if len(c.Levels) != 1 || len(c.Classes[0].Roots[0].History) != 1 {
		t.Errorf("the same rows made the levels %v", c.Levels)
	}
}

func TestAGuardIsDroppedOnlyIfFarAndSure(t *testing.T) {
	reach := Default().Guards.Near
	for _, test := range []struct {
		name       string
		gap, doubt float64
		kept       []int
	}{
		{"far", 2 * reach, 0, []int{0}},
		{"near", reach / 2, 0, []int{0, 1}},
		{"far but doubtful", 2 * reach, 3 * reach, []int{0, 1}},
	} {
		t.Run(test.name, func(t *testing.T) {
			r := newRecord(1)
			c := addGrown(r, settled, 0, test.gap)
			class := c.Classes[0]
			history := class.Roots[1].History
			history[len(history)-1].Doubt = test.doubt
			c.extrapolate()
			plan(t, r, probe{})
			if !slices.Equal(c.Next.Kept, test.kept) || len(class.Roots) != len(test.kept) || (class.Next != nil) != (len(test.kept) == 1) {
				t.Errorf("got %+v and the class %+v, want the columns %v", c.Next, class, test.kept)
			}
			if got := r.NextEnergy(); !near(got, shift+test.gap) {
				t.Errorf("the next energy is %v, want %v", got, shift+test.gap)
			}
		})
	}
}

func TestASectorIsRuledOutOnceItsStatesAreSurelyHigher(t *testing.T) {
	for _, test := range []struct {
		name     string
		gap, pt2 float64
		out      bool
	}{
		{"far", far, unsettled, true},
		{"near, which slows no other sector", Default().Guards.Near / 2, settled, true},
		{"within its own doubt", unsettled / 100, unsettled, false},
		{"degenerate", tolerance / 2, settled, false},
	} {
		t.Run(test.name, func(t *testing.T) {
			r := newRecord(1)
			addGrown(r, settled, 0, far)
			c := addGrown(r, test.pt2, test.gap, 2*far)
			plan(t, r, probe{})
			if (c.Next.Move == RuleOut) != test.out || c.Open() == test.out || (r.Rows() == lastRows) != test.out {
				t.Errorf("got %+v, with %d rows in all", c.Next, r.Rows())
			}
		})
	}
}

func TestACrowdedClassGetsScoutsIfItCan(t *testing.T) {
	twins, as := []float64{0, tolerance / 2}, func(*Track) {}
	for _, test := range []struct {
		name    string
		exact   []float64
		alter   func(*Track)
		probe   probe
		crowded bool
	}{
		{"no guard", []float64{0}, as, probe{}, true},
		{"a degenerate guard", twins, as, probe{}, true},
		{"a guard that stands clear", []float64{0, Default().Guards.Near / 2}, as, probe{}, false},
		{"a guard was dropped", twins, func(c *Track) { c.Classes[0].Next = new(far) }, probe{}, false},
		{"no more states fit", twins, func(c *Track) { c.Classes[0].Capacity = 2 }, probe{}, false},
		{"the most guards", twins, func(c *Track) { c.record.Tuning.Guards.MostNear = 1 }, probe{}, false},
		{"columns are dear", twins, func(c *Track) { c.record.Tuning.Guards.CheapRows-- }, probe{}, false},
		{"no memory", twins, as, probe{cramped: true}, false},
	} {
		t.Run(test.name, func(t *testing.T) {
			r := newRecord(1)
			r.Tuning.Guards.CheapRows = lastRows
			c := addGrown(r, settled, test.exact...)
			test.alter(c)
			done := plan(t, r, test.probe)
			if scouts := c.ScoutsFor(c.Next.Crowded); done == test.crowded || (len(scouts) >= scoutsOfDescent) != test.crowded {
				t.Errorf("got %+v, the scouts %v and done = %v", c.Next, scouts, done)
			}
		})
	}
}

func TestOnlyADiffuseStateIsScoutedForAgainAndOnlyOnce(t *testing.T) {
	once, twice := []Phase{Scouting, Growing}, []Phase{Scouting, Growing, Rescouting, Finishing}
	for _, test := range []struct {
		name   string
		probe  probe
		closed bool
		most   int
		want   []Phase
	}{
		{"compact", probe{}, false, lastRows, once},
		{"diffuse", probe{diffuse: true}, false, lastRows, twice},
		{"coupled to no other row", probe{}, true, lastRows, twice},
		{"diffuse but large", probe{diffuse: true}, false, lastRows - 1, once},
	} {
		t.Run(test.name, func(t *testing.T) {
			r := newRecord(1)
			r.Phase, r.Tuning.Guards.CheapRows = Scouting, test.most/10
			addGrown(r, settled, 0, Default().Guards.Near/2).Closed = test.closed
			var phases []Phase
			for done := false; !done && len(phases) <= len(twice); done = plan(t, r, test.probe) {
				if !r.Unscouted(test.probe) {
					t.Errorf("phase %v counts as scouted", r.Phase)
				}
				phases = append(phases, r.Phase)
				r.Scouted()
				phases = append(phases, r.Phase)
			}
			if !slices.Equal(phases, test.want) || r.Unscouted(test.probe) {
				t.Errorf("got the phases %v, want %v; unscouted: %v", phases, test.want, r.Unscouted(test.probe))
			}
		})
	}
}

func TestTheSecondScoutingWaitsForTheGoal(t *testing.T) {
	r := newRecord(1)
	r.Phase = Growing
	addGrown(r, unsettled, 0, far)
	if plan(t, r, probe{diffuse: true}); r.Phase != Growing {
		t.Errorf("got phase %v", r.Phase)
	}
}

func TestAToleranceBelowRoundingIsAnError(t *testing.T) {
	// Doubles near 1e12 are 1e-4 apart.
	for size, want := range map[float64]error{1e3: nil, 1e12: ErrRounding} {
		r := newRecord(1)
		r.Shift = size
		c := r.AddTrack(100, nil)
		c.Reshaped(statusOf(100, 0, far))
		sweep(c, 0, far)
		if err := c.Explored(space.Request{}, space.Outside{}); err != nil {
			t.Fatal(err)
		}
		if done, err := r.Plan(probe{}); !errors.Is(err, want) || done != (want == nil) {
			t.Errorf("with a shift of %g: got %v and done = %v", size, err, done)
		}
	}
}

func TestEmphasisGoesToTheStateThatLags(t *testing.T) {
	r := newRecord(2)
	c := addGrown(r, unsettled, 0, far, 2*far)
	roots := c.Classes[0].Roots
	roots[0].History = []estimate.Point{{Rows: lastRows, Ritz: c.Values[0], PT2: -1e-6 * unsettled}}
	c.extrapolate()
	plan(t, r, probe{})
	if got := c.NextSample().Emphasis; got[0] != r.Tuning.Growth.LeastEmphasis || got[1] != 1 {
		t.Errorf("got %v", got)
	}
}

func TestOnlyALargeSelectedXIsSurveyed(t *testing.T) {
	for name, test := range map[string]struct {
		alter func(*Track)
		want  int
	}{
		"large":          {func(c *Track) { c.Rows = 1_000_000 }, 20_000},
		"middling":       {func(c *Track) { c.Rows = 100_000 }, 10_000},
		"small":          {func(*Track) {}, 0},
		"a small sector": {func(c *Track) { c.Rows, c.Dimension = 50_000, 90_000 }, 0},
		"overtaken":      {func(c *Track) { c.Rows, c.Classes[0].Next = 100_000, new(-far) }, 0},
	} {
		r := newRecord(1)
		r.Phase = Rescouting
		if test.alter(addGrown(r, settled, 0)); r.SurveyRows() != test.want {
			t.Errorf("%s: got %d rows, want %d", name, r.SurveyRows(), test.want)
		}
	}
}

func TestASurveyFindsStatesBelowAndBesideTheWantedOnes(t *testing.T) {
	for scout, found := range map[float64]bool{-far: true, tolerance: true, far: false} {
		r := newRecord(1)
		c := addGrown(r, settled, 0)
		finds := r.CountLow()
		if c.Reshaped(statusOf(c.Rows, min(scout, c.Values[0]), max(scout, c.Values[0]))); (finds(0) != nil) != found {
			t.Errorf("a scout at %v: got %v", scout, finds(0))
		}
	}
}

func TestAnImpureStateGetsItsPartner(t *testing.T) {
	for impurity, want := range map[float64][]int{0: nil, 0.3: {0}} {
		r := newRecord(1)
		c := addGrown(r, unsettled, 0, far)
		c.Mixed([]float64{impurity, 0})
		if plan(t, r, probe{}); !slices.Equal(c.Next.Impure, want) {
			t.Errorf("an impurity of %v: got %+v", impurity, c.Next)
		}
	}
}

// Second order misses both by far more than their gap, but alike.
func TestAGapThatHoldsDropsAGuardEarly(t *testing.T) {
	const gap = 0.05
	for _, test := range []struct {
		name              string
		guardShare, noise float64
		dropped           bool
	}{{"they miss alike", 0.6, 0, true}, {"the guard comes down faster", 0.9, 0, false}, {"a rough sample", 0.6, gap / 2, false}} {
		r := newRecord(1)
		c := r.AddTrack(huge, nil)
		c.Classes[0].Capacity = lastRows
		for _, size := range []float64{0.8, 0.4, 0.2} {
			point := func(total, share float64) estimate.Point {
				return estimate.Point{Rows: int(4000 / size / size), Ritz: total + share*(size-0.2) + size, PT2: -size, Noise: test.noise}
			}
			points := []estimate.Point{point(0, 0.6), point(gap, test.guardShare)}
			c.Reshaped(statusOf(points[0].Rows, points[0].Ritz, points[1].Ritz))
			c.explored = true
			c.AddPoints(points)
		}
		own := r.Estimates()[0].Error
		if plan(t, r, probe{}); (len(c.Next.Kept) == 1) != test.dropped || own < gap {
			t.Errorf("%s: the columns %v are kept, with a bar of %v", test.name, c.Next.Kept, own)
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
