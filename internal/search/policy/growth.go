package policy

import (
	"math"

	"github.com/wtpm-fci/wtpm/internal/space"
)

// lastRatios returns the factors by which the last level cut PT2 and the threshold and
// multiplied the rows, as logarithms. It has none while the seed is one of the two, or
// they are in different orbitals.
func (c *Sector) lastRatios() (pt2, threshold, rows float64, known bool) {
	n := len(c.Levels)
	if n < 3 || c.Levels[n-2].Former {
		return 0, 0, 0, false
	}
	var now, before float64
	for _, class := range c.Classes {
		for _, root := range class.Roots {
			if h := root.History; len(h) >= 2 {
				now, before = now+root.Emphasis*h[len(h)-1].PT2, before+root.Emphasis*h[len(h)-2].PT2
			}
		}
	}
	last, previous := c.Levels[n-1], c.Levels[n-2]
	pt2, threshold = math.Log(before/now), math.Log(previous.Threshold/last.Threshold)
	return pt2, threshold, math.Log(float64(last.Rows) / float64(previous.Rows)), now < 0 && before < now && threshold > c.record.Tuning.Growth.LeastFall
}

// exponent returns γ in PT2 ∝ threshold^γ for the next level.
func (c *Sector) exponent() float64 {
	t := c.record.Tuning.Growth
	if pt2, threshold, _, known := c.lastRatios(); known {
		return min(max(pt2/threshold+t.ExponentCreep, t.LeastExponent), t.MostExponent)
	}
	return t.FirstExponent
}

// thresholdFor returns the one that is expected to cut PT2 by a factor.
func (c *Sector) thresholdFor(reduction float64) float64 {
	return c.Threshold * math.Pow(reduction, -1/c.exponent())
}

// yield returns y in PT2 ∝ rows^-y for the next level: about 1 in water, and 1/4 in benzene.
func (c *Sector) yield() float64 {
	t := c.record.Tuning.Growth
	if pt2, _, rows, known := c.lastRatios(); known {
		return min(max(pt2/rows, t.LeastYield), math.Log(t.Longest)/math.Log(float64(t.Usual)))
	}
	return 1
}

// reductionOf returns the one that goes with a growth of the rows.
func (c *Sector) reductionOf(growth float64) float64 { return math.Pow(growth, c.yield()) }

// levelsFor returns the fewest levels that cut the error by a factor.
func (c *Sector) levelsFor(forecast float64) float64 {
	t := c.record.Tuning.Growth
	return math.Ceil(math.Log(forecast/t.Aim) / math.Log(c.reductionOf(t.Stretched)))
}

// reductionFor plans the next of the fewest levels that cut the error by a factor. The last
// levels cost most, so an odd reduction comes first.
func (c *Sector) reductionFor(forecast float64) float64 {
	t := c.record.Tuning.Growth
	factor, levels := forecast/t.Aim, c.levelsFor(forecast)
	switch {
	case levels <= 1:
		return max(factor, c.reductionOf(t.ShortestLast))
	case levels > t.Planned:
		return c.reductionOf(float64(t.Usual))
	}
	if c.record.Variational { // its last level has one sweep and no pass, so it should do more
		factor /= c.reductionOf(t.Stretched / float64(t.Usual))
	}
	return min(max(factor/math.Pow(c.reductionOf(t.Slack), levels-1), c.reductionOf(t.Shortest)), c.reductionOf(t.Stretched))
}

// leastGain returns the gain down to which the next pass lists candidates: enough for
// a somewhat larger reduction than is expected to follow.
func (c *Sector) leastGain() float64 {
	t := c.record.Tuning.Growth
	reduction := c.reductionOf(t.Stretched)
	if !c.Estimated() {
		reduction = t.Longest
	} else if c.outlook > 0 {
		wanted := t.Listing * max(c.outlook/t.Aim, t.ForLine)
		if c.record.Variational && c.levelsFor(c.outlook) <= 1 { // the next level may be the last
			return c.thresholdFor(t.BoundMargin * wanted)
		}
		if wanted < reduction {
			return c.thresholdFor(wanted)
		}
	}
	return min(c.thresholdFor(reduction), c.Threshold/t.UsualFall)
}

// Admit chooses the candidates for a Grow. It also returns how many rows are too few to be
// worth a level, should memory be short.
func (c *Sector) Admit(candidates space.Candidates) (a space.Admission, fewest int) {
	t := c.record.Tuning.Growth
	wanted, most := c.thresholdFor(c.Next.Reduction), (t.Fastest-1)*c.Rows
	least := 0
	switch levels := c.levelsFor(c.forecast); {
	case levels > t.Planned: // a rough PT2 is a poor guide, and none is needed
		least, most = (t.Usual-1)*c.Rows, t.Usual*c.Rows
	case levels > 1: // only a last level is worth stretching far, or cutting short
		least, most = int((t.Shortest-1)*float64(c.Rows)), t.Usual*c.Rows
	}
	if len(c.Levels) == 1 && c.Rows <= 2*c.record.Tuning.Start.SeedWhole { // no threshold made the seed
		wanted, most = 0, t.Usual*c.Rows
	}
	growth, last := c.timelyGrowth()
	if c.last = last; growth > 0 {
		wanted, most = 0, int((growth-1)*float64(c.Rows))
	}
	a, fewest = candidates(wanted, most), c.Rows/t.Fewest
	if a.Rows < least && growth == 0 {
		a = candidates(0, least)
	}
	listed := candidates(0, math.MaxInt).Rows
	for most = c.Rows / 4; a.Rows < min(fewest, listed); most *= 2 { // few gains are that large, or very many are equal
		a = candidates(0, most)
	}
	if c.record.cramped {
		fewest = c.Rows / t.FewestCramped
	}
	return a, fewest
}

// Admitted records what a Grow has taken of the candidates that were wanted. It comes before Reshaped.
func (c *Sector) Admitted(wanted, taken space.Admission) {
	c.record.cramped = taken.Rows < wanted.Rows && taken.Rows < c.Rows/2
	c.outlook = c.forecast * math.Pow(taken.Threshold/c.Threshold, c.exponent())
	c.Threshold = taken.Threshold
}
