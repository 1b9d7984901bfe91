package policy

import (
	"cmp"
	"math"

	"github.com/wtpm-fci/wtpm/internal/space"
)

// measureYield takes from a sample the y in PT2 ∝ rows^-y: about 1 in water, and 1/4 in benzene.
func (c *Sector) measureYield(candidates space.Candidates) {
	t := c.record.Tuning.Growth
	usual := candidates(0, (t.Usual-1)*c.Rows)
	growth := 1 + float64(max(usual.Rows, 1))/float64(c.Rows)
	c.yield = min(max(-math.Log1p(-(t.Realised+(1-t.Realised)*usual.Held)*usual.Held)/math.Log(growth), t.LeastYield), t.MostYield)
}

// reductionOf returns the factor by which a growth of the rows cuts PT2.
func (c *Sector) reductionOf(growth float64) float64 { return math.Pow(growth, c.yield) }

// growthFor is the inverse of reductionOf.
func (c *Sector) growthFor(reduction float64) float64 { return math.Pow(reduction, 1/c.yield) }

// forecast returns the factor by which PT2 has yet to fall.
func (c *Sector) forecast() float64 {
	if c.needed == 0 {
		return 0
	}
	return c.reductionOf(c.needed)
}

// growthToMeet returns the least growth after which an error is expected to meet a goal.
func (c *Sector) growthToMeet(goal float64, errorAfter func(growth, reduction float64) float64) float64 {
	const step, most = 1.05, 1e12
	growth := 1.0
	for growth < most && errorAfter(growth, c.reductionOf(growth)) > c.record.Tuning.Growth.Aim*goal {
		growth *= step
	}
	return growth
}

// levelsFor returns the fewest levels that multiply the rows by a factor.
func (r *Record) levelsFor(growth float64) float64 {
	return math.Ceil(math.Log(growth) / math.Log(r.Tuning.Growth.Fastest))
}

// nextGrowth returns that of the first of the fewest levels that meet the goal. The last levels
// cost most, so an odd growth comes first.
func (c *Sector) nextGrowth() float64 {
	t := c.record.Tuning.Growth
	switch levels := c.record.levelsFor(c.needed); {
	case levels <= 1:
		return max(c.needed, t.ShortestLast)
	case levels > t.Planned:
		return float64(t.Usual)
	default:
		return min(max(c.needed/math.Pow(float64(t.Usual), levels-1), t.Shortest), t.Fastest)
	}
}

// Admit chooses the candidates for a Grow. It also returns how many rows are too few to be
// worth a level, should memory be short.
func (c *Sector) Admit(candidates space.Candidates) (a space.Admission, fewest int) {
	t, growth := c.record.Tuning.Growth, cmp.Or(c.timelyGrowth(), c.Next.Growth)
	a, fewest = candidates(0, int((growth-1)*float64(c.Rows))), c.Rows/t.Fewest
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
func (c *Sector) Admitted(taken space.Admission) {
	c.record.cramped = taken.Limited && taken.Rows < c.Rows/2
	c.needed /= 1 + float64(taken.Rows)/float64(c.Rows)
	c.Threshold = taken.Threshold
}
