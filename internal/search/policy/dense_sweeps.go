package policy

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// iteration is the record of the sweeps in a dense space. They take one class at a time, and
// only the columns that have not met their goals.
type iteration struct {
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
func (c *Sector) excesses(class *Class) []excess {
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
func (c *Sector) allowedExcess(height float64, place int) float64 {
	r, t := c.record, c.record.Tuning.Dense
	share := t.ExcessOfGuards
	if c.scouts(place) {
		if share = t.ExcessOfScouts; c.iteration.scouting < t.ThoroughWork || c.Whole && c.iteration.scouting < t.ThoroughWorkOfMatrix {
			share = t.ThoroughExcess
		}
	}
	return min(t.ExcessOfGoal*r.tolerance(), t.MostExcess*r.EnergyScale) + share*min(max(height, 0), t.WidestGap*r.EnergyScale)
}

// scouts reports whether the column at a place, counted from the top of its class, is a scout.
func (c *Sector) scouts(place int) bool {
	return c.record.Phase.Scouts() && c.iteration.scouted && place <= c.scoutsAtOnce()
}

// scoutsAtOnce returns how many scouts a class gets at a time.
func (c *Sector) scoutsAtOnce() int {
	if c.IsDense() && !c.Whole {
		return c.record.Tuning.Dense.Scouts
	}
	return c.record.Tuning.Guards.Scouts
}

// active returns the columns of a class that need sweeps, in ascending order.
func (c *Sector) active(class *Class) (active []int) {
	if c.trends != nil && slices.Contains(c.iteration.stalled, class) {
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
func (c *Sector) nextClass() (class *Class, active []int) {
	last := c.record.lastWanted()
	if class = c.iteration.class; class != nil {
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

func (c *Sector) nextDenseSweep() space.Sweep {
	it, t := &c.iteration, c.record.Tuning
	if c.beginTrends(); c.sweeps() == 0 {
		*it = iteration{work: it.work, scouting: it.scouting, scouted: it.scouted}
	}
	sweep, before := space.Sweep{Ceiling: c.record.lastWanted(), Recount: c.sweeps()%t.Dense.PerRecount == t.Dense.PerRecount-1}, it.class
	it.class, sweep.Active = c.nextClass()
	if sweep.Active != nil {
		work, columns := t.Dense.WorkPerSweep+c.DenseWork*float64(len(sweep.Active)), c.Columns(it.class)
		c.explored, it.work, sweep.Floor = false, it.work+work, t.Dense.Floor*c.record.EnergyScale
		if c.scouts(len(columns) - slices.Index(columns, sweep.Active[0])) {
			it.scouting, sweep.Floor = it.scouting+work, t.Dense.FloorOfScouts*c.record.EnergyScale
		}
		c.watchForStall(it.class != before)
	}
	return sweep
}

func (c *Sector) watchForStall(begins bool) {
	it := &c.iteration
	var values, residuals float64
	for _, l := range c.Columns(it.class) {
		values += c.Values[l]
	}
	for _, l := range c.active(it.class) {
		residuals += c.Residuals[l] * c.Residuals[l]
	}
	if it.futile++; begins || values < it.values-c.record.rounding()/256 || residuals < it.residuals/2 {
		it.values, it.residuals, it.futile = values, residuals, 0
	}
	if it.futile == c.record.Tuning.Dense.MostFutile {
		it.stalled = append(it.stalled, it.class)
	}
}

// denseConverged reports whether the columns of a class, up to a Ritz value, need no more sweeps.
// They rely on the others' bounds, so those must be met too unless they lie far enough above.
func (c *Sector) denseConverged(class *Class, highest float64) bool {
	active := c.active(class)
	return active == nil || c.Values[active[0]] > highest+c.slowing()
}

// slowing returns the gap below which a state that is no column slows the sweeps of the space.
func (c *Sector) slowing() float64 {
	if c.IsDense() {
		return c.record.degenerate() // its basis holds the next states unbidden
	}
	return c.record.near()
}

// densePoints returns where the columns of a dense space stand.
func (c *Sector) densePoints() []estimate.Point {
	points := make([]estimate.Point, len(c.Values))
	for _, class := range c.Classes {
		columns, converged := c.Columns(class), c.active(class) == nil
		for rank, e := range c.excesses(class) {
			l := columns[rank]
			points[l] = estimate.Point{Rows: c.Rows, Ritz: c.Values[l], Doubt: c.record.rounding() + min(e.bound, e.allowed)}
			if !converged { // so the bounds do not hold
				points[l].Doubt, points[l].Remainder = points[l].Doubt+c.Residuals[l], c.remainder(l)
			}
		}
	}
	return points
}
