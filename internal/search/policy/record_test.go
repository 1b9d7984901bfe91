package policy

import (
	"math"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

const (
	tolerance = 1e-5
	shift     = -75.0
	lastRows  = 16_000
	huge      = 1 << 50 // a dimension that no X comes near
	far       = 0.5     // a gap, as a share of the energy scale

	// An error bar is between a thirtieth of PT2 and a few times it.
	settled, unsettled = tolerance / 10, 100 * tolerance
)

// newRecord returns one with a tuning of its own, and no scouting to come.
func newRecord(states int) *Record {
	return &Record{Goal: Goal{States: states, Tolerance: tolerance}, Tuning: new(Default()), Shift: shift, EnergyScale: 1, Phase: Finishing}
}

func statusOf(rows int, values ...float64) space.Status {
	ones := slices.Repeat([]float64{1}, len(values))
	return space.Status{Rows: rows, Values: values, Parities: ones, Scales: ones}
}

// addLevel records one at which second order is exact, as the model expects.
func addLevel(c *Track, rows int, pt2 float64, exact ...float64) {
	var values []float64
	var points []estimate.Point
	for _, energy := range exact {
		values, points = append(values, energy+pt2), append(points, estimate.Point{Rows: rows, Ritz: energy + pt2, PT2: -pt2, Spill: pt2 * 1e-12, Correlation: unbiased(c.record.Tuning.Model) * 1e12})
	}
	c.Reshaped(statusOf(rows, values...))
	c.AddPoints(points)
	c.explored = true
}

// unbiased returns the unlinked share at which a model expects second order to be exact.
func unbiased(m estimate.Model) float64 {
	return (math.Sqrt(1-4*m.Curvature*m.Offset/m.Slope) - 1) / (2 * m.Curvature)
}

// addGrown adds a sector whose PT2 has fallen to a size in four levels, as fast as its rows grew.
func addGrown(r *Record, pt2 float64, exact ...float64) *Track {
	c := r.AddTrack(huge, nil)
	c.Classes[0].Capacity = lastRows
	for _, factor := range []int{64, 16, 4, 1} {
		addLevel(c, lastRows/factor, pt2*float64(factor), exact...)
	}
	return c
}

// sweep records one that ends at some Ritz values, and returns how it was to be made.
func sweep(c *Track, values ...float64) space.Sweep {
	how := c.NextSweep()
	c.Swept(statusOf(c.Rows, values...))
	return how
}

// promising is sweep for the first column's value and promise. The others have converged.
func promising(c *Track, value, promise float64) {
	status := statusOf(c.Rows, slices.Concat([]float64{value}, c.Values[1:])...)
	status.Promises = make([]float64, len(c.Values))
	status.Promises[0] = promise
	c.NextSweep()
	c.Swept(status)
}

// outsideOf returns an exact sample of some PT2.
func outsideOf(pt2 ...float64) space.Outside {
	return space.Outside{PT2: pt2, Spills: make([]float64, len(pt2)), Noise: make([]float64, len(pt2)), Correlations: make([]float64, len(pt2)), Candidates: even(1e-9, 100, 400).candidates}
}

// probe gives the same answers for every sector.
type probe struct{ cramped, diffuse bool }

func (p probe) Affords(int, int) bool { return !p.cramped }

func (p probe) Weight(int, int, int) float64 {
	if p.diffuse {
		return 0.25
	}
	return 1
}

func plan(t *testing.T, r *Record, p probe) (done bool) {
	t.Helper()
	done, err := r.Plan(p)
	if err != nil {
		t.Fatal(err)
	}
	return done
}

func near(got, want float64) bool { return math.Abs(got-want) < 1e-12 }
