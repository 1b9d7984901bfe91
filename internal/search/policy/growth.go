package policy

import (
	"math"
	"sort"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// Clock is what a search knows of time, in seconds.
type Clock struct {
	Level, Sample float64 // what the last level took, and its samples
	Left          float64 // until the run is stopped; zero if it has no limit
}

// measureYield takes from a sample the y in PT2 ∝ rows^-y: about 1 in water, and 1/4 in benzene.
func (c *Track) measureYield(candidates space.Candidates) {
	const mostYield = 2 // for rows that hold all of PT2, whose own neighbours no sample has seen
	t := c.record.Tuning.Growth
	usual := candidates(0, int((t.Usual-1)*float64(c.Rows)))
	growth := 1 + float64(max(usual.Rows, 1))/float64(c.Rows)
	c.yield = min(max(-math.Log1p(-(t.Realised+(1-t.Realised)*usual.Held)*usual.Held)/math.Log(growth), t.LeastYield), mostYield)
}

// reductionOf returns the factor by which a growth of the rows cuts PT2.
func (c *Track) reductionOf(growth float64) float64 { return math.Pow(growth, c.yield) }

// forecast returns the factor by which PT2 has yet to fall.
func (c *Track) forecast() float64 { return c.reductionOf(c.needed) }

// outside returns the energy that the rows outside X are expected to hold for the column of a rank.
func (c *Track) outside(class *Class, rank int) float64 {
	switch {
	case c.Complete():
		return 0
	case rank >= len(class.Roots):
		return c.record.Tuning.Start.FirstOutside * c.record.EnergyScale
	}
	root := class.Roots[rank]
	planned := -root.latest().PT2 / c.reductionOf(float64(c.Rows)/float64(root.latest().Rows))
	return min(planned, max(c.Values[c.Columns(class)[rank]]-root.estimate.Energy, planned/c.record.Tuning.Growth.Usual))
}

// leastGrowth returns that which is enough.
func leastGrowth(enough func(growth float64) bool) float64 {
	const step, steps = 1.02, 1400
	return math.Pow(step, float64(1+sort.Search(steps, func(i int) bool { return enough(math.Pow(step, float64(1+i))) })))
}

// after returns the estimate that a root is expected to have after a growth.
func (s standing) after(growth float64) estimate.Estimate {
	c, r := s.track, s.track.record
	return r.Tuning.Model.Outlook(s.estimate, int(r.levelsFor(growth)), growth, c.reductionOf(growth), r.precision(int(min(growth*float64(c.Rows), 1<<60))))
}

// excessAfter returns how far its energy is expected to lie above that estimate.
func (s standing) excessAfter(growth float64) float64 {
	if !s.track.record.Variational {
		return 0
	}
	return max(s.energy-s.guess, -s.latest().PT2) / s.track.reductionOf(growth)
}

// growthToMeet returns the least growth after which a root is expected to meet a goal.
func (s standing) growthToMeet(goal float64) float64 {
	r := s.track.record
	return leastGrowth(func(growth float64) bool {
		return r.cautious(s.after(growth).Bar())+s.excessAfter(growth) <= r.Tuning.Growth.Aim*goal
	})
}

// levelsFor returns the fewest levels that multiply the rows by a factor.
func (r *Record) levelsFor(growth float64) float64 {
	t := r.Tuning.Growth
	return 1 + max(math.Ceil(math.Log(growth/t.Fastest)/math.Log(t.Usual)), 0)
}

// nextGrowth is the one rule that sizes a level. The run is to end with the rows that its goal needs, or
// that time allows. It gets there in the fewest levels that make a bar firm, and as the last cost most, an odd growth comes first.
// From further off than forecasts reach, all goals take the same steps.
func (c *Track) nextGrowth() float64 {
	const planned = 3
	t, total := c.record.Tuning.Growth, c.record.timely(c.needed)
	levels := max(c.record.levelsFor(total), float64(estimate.FirmLevels-len(c.Levels)))
	switch {
	case levels > planned:
		return t.Usual
	case levels == 1:
		return max(total, t.Shortest)
	}
	return min(max(total/math.Pow(t.Usual, levels-1), t.Shortest), t.Usual)
}

// keepInStep has the sectors of the wanted states grow alike, as those then miss alike, and by
// as much as their gaps need.
func (r *Record) keepInStep(wanted []standing) {
	needed := 0.0
	for _, s := range wanted {
		if s.track.Next.Move == Grow {
			needed = max(needed, s.track.needed)
		}
	}
	for _, s := range wanted[1:] {
		if needed > 0 {
			needed = max(needed, leastGrowth(func(growth float64) bool {
				return r.Tuning.Model.GapError(s.after(growth), wanted[0].after(growth)) <= r.Tuning.Growth.Aim*r.GapTolerance
			}))
		}
	}
	for _, s := range wanted {
		if c := s.track; needed > 0 && c.explored && !c.Complete() {
			c.needed = needed
			c.Next.Move, c.Next.Growth = Grow, c.nextGrowth()
		}
	}
}

// timely returns a growth, or less if its levels would not end in time: one that is cut short gives no PT2.
// Where no level would, and in a variational run, which gains from every sweep, time plays no part.
func (r *Record) timely(growth float64) float64 {
	t, clock := r.Tuning.Growth, r.Clock
	if r.Variational || clock.Left <= 0 || clock.Level <= 0 || r.secondsFor(growth) <= clock.Left {
		return growth
	}
	reach := leastGrowth(func(growth float64) bool { return r.secondsFor(growth) > t.Aim*clock.Left })
	if reach < t.Shortest {
		return growth
	}
	return min(reach, growth)
}

// secondsFor returns what the levels take that multiply the rows by a factor. A sample draws more rows
// only as its precision asks, but each has more neighbours, which about doubles that power.
func (r *Record) secondsFor(growth float64) (seconds float64) {
	t, clock := r.Tuning, r.Clock
	for range int(r.levelsFor(growth)) {
		seconds += (clock.Level-clock.Sample)*math.Pow(growth, t.Growth.CostExponent) + clock.Sample*math.Pow(growth, 4*t.Precision.Exponent)
		growth /= t.Growth.Usual
	}
	return seconds
}

// SecondsLeft estimates how long the run has yet to go, after a Plan, if nothing stops it. It is
// zero while that cannot be told.
func (r *Record) SecondsLeft() float64 {
	growth := 0.0
	for _, c := range r.Tracks {
		if c.Open() && c.Next.Move == Grow {
			if n := len(c.Levels); n < 3 || c.Levels[n-2].Former {
				return 0
			}
			growth = max(growth, min(c.needed, float64(c.Dimension)/float64(c.Rows)))
		}
	}
	if growth == 0 {
		return 0
	}
	return r.secondsFor(growth)
}

// Admit chooses the candidates for a Grow. It also returns how many rows are too few to be
// worth a level, should memory be short.
func (c *Track) Admit(candidates space.Candidates) (a space.Admission, fewest int) {
	t := c.record.Tuning.Growth
	a, fewest = candidates(0, int((c.Next.Growth-1)*float64(c.Rows))), c.Rows/t.Fewest
	listed := candidates(0, math.MaxInt).Rows
	for most := c.Rows/4 + 1; a.Rows < min(max(fewest, 1), listed); most *= 2 { // very many gains are equal
		a = candidates(0, most)
	}
	if c.record.cramped {
		fewest = c.Rows / t.FewestCramped
	}
	return a, fewest
}

// Admitted records what a Grow has taken. It comes before Reshaped.
func (c *Track) Admitted(taken space.Admission) {
	c.record.cramped = taken.Limited && taken.Rows < c.Rows/2
	c.needed /= 1 + float64(taken.Rows)/float64(c.Rows)
}
