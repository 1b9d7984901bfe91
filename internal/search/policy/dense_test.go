package policy

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/space"
)

func denseStatus(values, residuals []float64) space.Status {
	status := statusOf(lastRows, values...)
	status.Dense, status.Residuals = true, residuals
	return status
}

func addDense(r *Record, values, residuals []float64) *Track {
	c := r.AddTrack(lastRows, nil)
	c.Classes[0].Capacity, c.DenseWork = lastRows, 1e6
	c.Reshaped(denseStatus(values, residuals))
	return c
}

// Each column mixes its eigenvector with a higher one of its own, so its excess is known.
func TestConvergedColumnsAreWithinTheirBounds(t *testing.T) {
	random, converged := rand.New(rand.NewPCG(1, 1)), 0
	logUniform := func(least, most float64) float64 { return least * math.Pow(most/least, random.Float64()) }
	for range 3000 {
		exact := make([]float64, 4)
		for k := 1; k < len(exact); k++ {
			exact[k] = exact[k-1] + logUniform(1e-7, 1)
		}
		var values, residuals []float64
		for _, energy := range exact {
			weight, gap := logUniform(1e-12, 1e-2), exact[len(exact)-1]+logUniform(1e-6, 10)-energy
			values, residuals = append(values, energy+weight*gap), append(residuals, gap*math.Sqrt(weight*(1-weight)))
		}
		c := addDense(newRecord(2), values, residuals)
		if !slices.IsSorted(values) || !c.Converged() {
			continue
		}
		converged++
		for k, point := range c.dense.points()[:2] {
			if values[k]-exact[k] > point.Doubt || point.Doubt > tolerance {
				t.Fatalf("values %v, residuals %v: column %d is %g too high, and its bar is %g", values, residuals, k, values[k]-exact[k], point.Doubt)
			}
		}
	}
	if converged < 100 {
		t.Errorf("only %d tables have converged", converged)
	}
}

func TestOnlyColumnsShortOfTheirGoalsAreSwept(t *testing.T) {
	for name, test := range map[string]struct {
		values, residuals []float64
		phase             Phase
		active            []int
	}{
		"a wide gap":           {[]float64{0, 0.2}, []float64{1e-4, 0.05}, Finishing, nil},
		"a narrow one":         {[]float64{0, 0.002}, []float64{1e-4, 1e-4}, Finishing, []int{0}},
		"a vague guard":        {[]float64{0, 0.2}, []float64{1e-4, 0.15}, Finishing, []int{1}},
		"a scout":              {[]float64{0, 0.2}, []float64{1e-4, 0.05}, Scouting, []int{1}},
		"one that is far away": {[]float64{0, 50}, []float64{1e-4, 1}, Scouting, []int{1}},
		"a degenerate pair":    {[]float64{0, 0, 0.2}, []float64{6e-4, 0.01, 0.01}, Finishing, []int{1}},
		"no guard":             {[]float64{0}, []float64{tolerance}, Finishing, []int{0}},
	} {
		r := newRecord(1)
		r.Phase = test.phase
		c := addDense(r, test.values, test.residuals)
		c.Scout(c.Classes)
		c.dense.scouting = r.Tuning.Dense.ThoroughWork
		if got := c.NextSweep().Active; !slices.Equal(got, test.active) {
			t.Errorf("%s: columns %v are active, want %v", name, got, test.active)
		}
	}
}

func TestSweepsLeaveAClassThatIsFarAheadOfARival(t *testing.T) {
	for name, test := range map[string]struct {
		residual, rival float64
		column          int
	}{"level": {0.02, 0.01, 0}, "far ahead": {0.002, 0.01, 1}, "out of reach": {0.002, 0.1, 0}} {
		c, status := newRecord(1).AddTrack(lastRows, []float64{1, -1}), denseStatus([]float64{0, test.rival}, []float64{test.residual, 0.06})
		status.Parities = []float64{1, -1}
		c.Reshaped(status)
		c.NextSweep()
		c.Swept(status)
		if got := c.NextSweep().Active; !slices.Equal(got, []int{test.column}) {
			t.Errorf("%s: columns %v are active, want %d", name, got, test.column)
		}
	}
}

func TestSweepsThatGainNothingEnd(t *testing.T) {
	status := denseStatus([]float64{0, 0.2}, []float64{0.1, 0})
	c, sweeps := addDense(newRecord(1), status.Values, status.Residuals), 0
	for ; !c.Converged() && sweeps < 1000; sweeps++ {
		c.NextSweep()
		c.Swept(status)
	}
	if most := Default().Dense.MostFutile; sweeps < most || sweeps > 2*most {
		t.Errorf("%d futile sweeps", sweeps)
	}
}

func TestASectorTurnsDenseWhenThatIsCheaper(t *testing.T) {
	worth := lastRows * Default().Dense.WorkPerRow // the work at which a dense space costs as much as this X
	for name, test := range map[string]struct {
		kind         Kind
		work, pt2    float64
		exact        []float64
		heads, turns bool
	}{
		"nearly done":            {Either, 10 * worth, 30 * tolerance, []float64{0}, false, false},
		"far to go":              {Either, 10 * worth, 1e5 * tolerance, []float64{0}, true, true},
		"a guard, levels dear":   {Either, 10 * worth, 1e5 * tolerance, []float64{0, 0.01}, true, true},
		"a guard, levels cheap":  {Either, 100 * worth, 1e7 * tolerance, []float64{0, 0.01}, true, false},
		"far too large":          {Either, 1e9 * worth, 1e5 * tolerance, []float64{0}, false, false},
		"without a dense space":  {Either, 0, 1e5 * tolerance, []float64{0}, false, false},
		"a sparse one is wanted": {Sparse, 10 * worth, 1e5 * tolerance, []float64{0}, false, false},
	} {
		r := newRecord(1)
		r.Kind = test.kind
		c := addGrown(r, test.pt2, test.exact...)
		c.DenseWork = test.work
		if plan(t, r, probe{}); c.Next.Move != Grow || c.HeadsForDense() != test.heads || c.TurnsDense() != test.turns {
			t.Errorf("%s: the move is %v, it heads for dense: %v, and turns: %v", name, c.Next.Move, c.HeadsForDense(), c.TurnsDense())
		}
	}
}

func TestScoutsTakeThePlaceOfManyGuards(t *testing.T) {
	for guards, want := range map[int]struct {
		columns int
		phase   Phase
	}{2: {3, Growing}, 3: {2, Rescouting}} {
		r := newRecord(1)
		r.Phase = Growing
		c := addGrown(r, 1e5*tolerance, []float64{0, 0.01, 0.02, 0.025}[:1+guards]...)
		plan(t, r, probe{})
		kept := c.KeptForDense()
		if c.TurnedDense(len(kept)); len(kept) != want.columns || r.Phase != want.phase {
			t.Errorf("%d guards: columns %v are kept, and the phase is %v", guards, kept, r.Phase)
		}
	}
}
