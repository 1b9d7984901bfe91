package policy

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// iteration is the sweeper of a dense space. Its sweeps take one class at a time, and
// only the columns that have not met their goals.
type iteration struct {
	*Track
	work, scouting float64  // of all sweeps, and of those for scouts, in nanoseconds
	scouted        bool     // scouts have been sent
	class          *Class   // of the last one
	stalled        []*Class // those that rounding keeps from their goals

	// The least sums so far of the class's Ritz values and squared residuals, and the sweeps
	// since either fell.
	values, residuals float64
	futile            int
}

// excess bounds how far a Ritz value lies above its eigenvalue.
type excess struct {
	bound, allowed float64
	active         bool // a sweep should improve the column, for its own sake or a lower one's
}

// excesses returns one for each column of a class, by rank.
//
// An eigenvalue lies within the norm r of the residual. If no other state is below ρ, the columns
// from i up to ρ are together too high by at most Σ r²/(ρ - θ) (Temple, Kato). The next column
// gives a ρ, by its own bound. Where that is not yet met the result is what it will be then.
func (c *iteration) excesses(class *Class) []excess {
	columns, widest := c.Columns(class), c.record.Tuning.Dense.WidestGap*c.record.EnergyScale
	n, last := len(columns), c.record.lastWanted()
	all, ends, floors := make([]excess, n), make([]int, n), make([]float64, n+1) // floors[k] is ρ for the ranks below k
	term := func(rank, end int) float64 {
		l := columns[rank]
		return c.Residuals[l] * (c.Residuals[l] / min(floors[end]-c.Values[l], widest))
	}
	for rank, l := range columns {
		all[rank] = excess{bound: c.Residuals[l], allowed: c.allowedExcess(c.Values[l]-last, n-rank)}
	}
	for end := n; end > 0; end-- {
		if floors[end] = math.Inf(-1); end < n {
			floors[end] = c.Values[columns[end]] - min(all[end].bound, all[end].allowed)
		} else if class.Next != nil { // which is only an estimate
			floors[end] = (c.Values[columns[n-1]] + *class.Next) / 2
		}
		for rank, sum := end-1, 0.0; rank >= 0 && floors[end] > c.Values[columns[rank]]; rank-- {
			if sum += term(rank, end); sum < all[rank].bound {
				all[rank].bound, ends[rank] = sum, end
			}
		}
	}
	for rank, e := range all {
		if e.bound <= e.allowed {
			continue
		}
		all[rank].active = all[rank].active || ends[rank] == 0
		for k := rank; k < ends[rank]; k++ {
			all[k].active = all[k].active || term(k, ends[rank])*float64(ends[rank]-rank) >= e.allowed
		}
	}
	return all
}

// allowedExcess returns that of a column at a height above the last wanted state, and at a place
// counted from the top of its class.
func (c *iteration) allowedExcess(height float64, place int) float64 {
	r, t := c.record, c.record.Tuning.Dense
	share := t.ExcessOfGuards
	if c.scouts(place) {
		if share = t.ExcessOfScouts; c.scouting < t.ThoroughWork || c.Whole && c.scouting < t.ThoroughWorkOfMatrix {
			share = t.ThoroughExcess
		}
	}
	return min(t.ExcessOfGoal*r.strictest(), t.MostExcess*r.EnergyScale) + share*min(max(height, 0), t.WidestGap*r.EnergyScale)
}

// scouts reports whether the column at a place, counted from the top of its class, is a scout.
func (c *iteration) scouts(place int) bool {
	return c.record.Phase.Scouts() && c.scouted && place <= c.scoutsAtOnce()
}

// scoutsAtOnce is one for electrons, whose states on rows of high diagonal are rare.
func (c *iteration) scoutsAtOnce() int {
	if c.Whole {
		return scoutsOfDescent
	}
	return 1
}

// active returns the columns of a class that need sweeps, in ascending order.
func (c *iteration) active(class *Class) (active []int) {
	if c.trends != nil && slices.Contains(c.stalled, class) {
		return nil
	}
	columns := c.Columns(class)
	for rank, e := range c.excesses(class) {
		if e.active {
			active = append(active, columns[rank])
		}
	}
	return active
}

// nextClass returns that of the next sweep, with its active columns, if any has some. Sweeps stay with a
// class, as a change forgets its basis, until it is done or far ahead of a rival.
func (c *iteration) nextClass() (class *Class, active []int) {
	last := c.record.lastWanted()
	if class = c.class; class != nil {
		active = c.active(class)
	}
	stays := active != nil
	for _, other := range c.Classes {
		own := c.active(other)
		if other == class || own == nil {
			continue
		}
		l := own[0]
		if !stays && (active == nil || l < active[0]) {
			class, active = other, own
		}
		rival := c.Values[l] > last && c.Values[l]-c.Residuals[l] < last
		if stays && rival && c.Values[active[0]] <= last && c.Residuals[l] > c.record.Tuning.Dense.Ahead*c.Residuals[active[0]] {
			return other, own
		}
	}
	return class, active
}

func (c *iteration) next() space.Sweep {
	const stretch = 64
	t := c.record.Tuning
	if c.sweeps() == 0 {
		*c = iteration{Track: c.Track, work: c.work, scouting: c.scouting, scouted: c.scouted}
	}
	sweep, before := space.Sweep{Ceiling: c.record.lastWanted(), Recount: c.recounts(stretch)}, c.class
	c.class, sweep.Active = c.nextClass()
	if sweep.Active != nil {
		work, columns := t.Dense.WorkPerSweep+c.DenseWork*float64(len(sweep.Active)), c.Columns(c.class)
		c.explored, c.work, sweep.Floor = false, c.work+work, t.Dense.Floor*c.record.EnergyScale
		if c.scouts(len(columns) - slices.Index(columns, sweep.Active[0])) {
			c.scouting, sweep.Floor = c.scouting+work, t.Dense.FloorOfScouts*c.record.EnergyScale
		}
		c.watchForStall(c.class != before)
	}
	return sweep
}

func (c *iteration) watchForStall(begins bool) {
	var values, residuals float64
	for _, l := range c.Columns(c.class) {
		values += c.Values[l]
	}
	for _, l := range c.active(c.class) {
		residuals += c.Residuals[l] * c.Residuals[l]
	}
	if c.futile++; begins || values < c.values-c.record.rounding()/256 || residuals < c.residuals/2 {
		c.values, c.residuals, c.futile = values, residuals, 0
	}
	if c.futile == c.record.Tuning.Dense.MostFutile {
		c.stalled = append(c.stalled, c.class)
	}
}

// converged also holds the higher columns to their bounds, which the others rely on, unless they lie far enough above.
func (c *iteration) converged(class *Class, highest float64) bool {
	active := c.active(class)
	return active == nil || c.Values[active[0]] > highest+c.slowing()
}

// slowing is small, as the basis holds the next states unbidden.
func (c *iteration) slowing() float64 { return c.record.degenerate() }

func (c *iteration) points() []estimate.Point {
	points := make([]estimate.Point, len(c.Values))
	for _, class := range c.Classes {
		columns, converged := c.Columns(class), c.active(class) == nil
		for rank, e := range c.excesses(class) {
			l := columns[rank]
			points[l] = estimate.Point{Rows: c.Rows, Ritz: c.Values[l], Doubt: c.record.rounding() + min(e.bound, e.allowed)}
			if !converged { // so the bounds do not hold
				_, most := c.remainder(l, 0)
				points[l].Doubt += c.Residuals[l] + most
			}
		}
	}
	return points
}
