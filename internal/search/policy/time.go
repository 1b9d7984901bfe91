package policy

import "math"

// Clock is what a search knows of time, in seconds.
type Clock struct {
	Level float64 // what the last one took
	Left  float64 // until the run is stopped; zero if it has no limit
}

// secondsFor returns what the levels take that multiply the rows by a factor. The last costs
// most, and each before it the usual share of the next.
func (r *Record) secondsFor(growth float64) (seconds float64) {
	for ; growth > 1; growth /= r.Tuning.Growth.Fastest {
		seconds += r.Clock.Level * math.Pow(growth, r.Tuning.Time.CostExponent)
	}
	return seconds
}

// SecondsLeft estimates how long the run has yet to go, after a Plan, if nothing stops it. It is
// zero while that cannot be told.
func (r *Record) SecondsLeft() float64 {
	growth := 0.0
	for _, c := range r.Sectors {
		if c.Open() && c.Next.Move == Grow {
			if n := len(c.Levels); n < 3 || c.Levels[n-2].Former {
				return 0
			}
			growth = max(growth, min(c.needed, float64(c.Dimension)/float64(c.Rows)))
		}
	}
	return r.secondsFor(growth)
}

// timelyRows returns the most rows that a level can have in the time that is left.
func (r *Record) timelyRows() float64 {
	if r.Clock.Left <= 0 || r.Clock.Level <= 0 {
		return math.Inf(1)
	}
	return float64(r.Rows()) * math.Pow(r.Tuning.Time.Usable*r.Clock.Left/r.Clock.Level, 1/r.Tuning.Time.CostExponent)
}

// timelyGrowth returns the factor by which the rows should grow next if the goal cannot be met
// in time, so that the last level to be finished is as large as can be. It is zero where the
// goal sets the growth, and in a variational run, which gains from every sweep of a level.
func (c *Sector) timelyGrowth() float64 {
	r, t := c.record, c.record.Tuning.Time
	usable, fastest := t.Usable*r.Clock.Left, r.Tuning.Growth.Fastest
	if r.Variational || usable <= 0 || r.Clock.Level <= 0 || r.secondsFor(c.needed) <= r.Clock.Left {
		return 0
	}
	switch reach := math.Pow(usable/r.Clock.Level, 1/t.CostExponent); {
	case reach < t.LeastGrowth || reach > fastest*float64(r.Tuning.Growth.Usual):
		return 0
	case reach <= fastest:
		return reach
	default:
		return max(reach/(fastest-1), t.LeastGrowth)
	}
}
