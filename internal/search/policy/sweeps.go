package policy

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// NextSweep says how the next sweep is made, and opens its entry in the record.
func (c *Sector) NextSweep() space.Sweep {
	if c.IsDense() {
		return c.nextDenseSweep()
	}
	t := c.record.Tuning.Sweeps
	c.beginTrends()
	sweeps := c.sweeps()
	c.slow = c.slow || sweeps == t.Slow && len(c.Levels) > 1 && !c.shedding()
	c.explored = false
	return space.Sweep{Slow: c.slow || sweeps >= t.Quick, Recount: sweeps%t.PerRecount == t.PerRecount-1}
}

func (c *Sector) beginTrends() {
	if c.trends == nil {
		for _, value := range c.Values {
			c.trends = append(c.trends, []estimate.Sweep{{Ritz: value}})
		}
	}
}

// sweeps counts those on the present rows and columns.
func (c *Sector) sweeps() int { return len(c.trends[0]) - 1 }

// Moved records the Ritz values after a sweep that may not have come to its end.
func (c *Sector) Moved(status space.Status) {
	if c.Status = status; len(status.Values) < len(c.trends) { // dependent columns were dropped
		c.trends = nil
	}
}

// Swept records the outcome of a sweep. When sweeps are slow it returns, now and then, the
// classes in which that may be for want of a near state among the columns.
func (c *Sector) Swept(status space.Status) (crowded []*Class) {
	r, sweeps := c.record, c.sweeps()+1
	r.Sweeps++
	c.Moved(status)
	for l := range c.trends {
		swept := estimate.Sweep{Ritz: c.Values[l]}
		if c.Promises != nil {
			swept.Promise = c.Promises[l]
		}
		c.trends[l] = append(c.trends[l], swept)
	}
	if sweeps%r.Tuning.Sweeps.Slow != 0 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(c.Classes), func(class *Class) bool { return !c.crowded(class, c.slowing()) || c.converged(class, r.lastWanted()) })
}

// Converged reports whether the rows of X have little more to give.
func (c *Sector) Converged() bool {
	c.beginTrends()
	return !slices.ContainsFunc(c.Classes, func(class *Class) bool { return !c.converged(class, math.Inf(1)) }) || c.BoundSuffices()
}

// converged reports whether the columns of a class, up to a Ritz value, need no more sweeps.
func (c *Sector) converged(class *Class, highest float64) bool {
	if c.IsDense() {
		return c.denseConverged(class, highest)
	}
	for rank, l := range c.Columns(class) {
		if c.Values[l] <= highest && c.remainder(l) > c.allowedRemainder(c.Values[l], c.outside(class, rank, c.Values[l])) {
			return false
		}
	}
	return true
}

// outside guesses the energy that the rows outside X will be found to hold for a state.
func (c *Sector) outside(class *Class, rank int, value float64) float64 {
	t := c.record.Tuning.Sweeps
	switch {
	case c.Complete():
		return 0
	case rank >= len(class.Roots):
		return t.FirstOutside * c.record.EnergyScale
	}
	p := class.Roots[rank].latest()
	return max(min(value-p.Total(), -p.PT2), -p.PT2/t.MostReduction, estimate.Extrapolate(class.Roots[rank].History).Likely/t.MostOfLikely)
}

func (c *Sector) allowedRemainder(value, outside float64) float64 {
	r, t := c.record, c.record.Tuning.Sweeps
	share, last := t.RemainderOfOutside, r.lastWanted()
	if r.Variational || outside > t.FarFromGoal*r.tolerance() {
		share = t.RoughRemainder
	}
	allowed := max(share*outside, t.RemainderOfGoal*(r.tolerance()+max(value-last, 0)))
	if c.shedding() && value <= last {
		allowed = min(allowed, max(t.RemainderOfShedding*r.tolerance(), t.ShareOfMixing*outside*outside/r.EnergyScale))
	}
	if c.thorough() {
		allowed = min(allowed, r.Tuning.Guards.RemainderOfScouts*r.EnergyScale)
	}
	return allowed
}

// remainder estimates what further sweeps would take off a column's Ritz value.
func (c *Sector) remainder(column int) float64 {
	if c.trends == nil || c.sweeps() == 0 {
		return c.record.EnergyScale
	}
	return estimate.Remainder(c.trends[column], c.record.rounding()/256, c.slowness(column))
}

// unrest is a generous bound on the remainder, from the largest of the last few changes.
func (c *Sector) unrest(column int) float64 {
	r, t := c.record, c.record.Tuning.Sweeps
	if c.trends == nil {
		return r.EnergyScale
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, swept := range c.trends[column][max(0, len(c.trends[column])-t.UnrestSweeps):] {
		low, high = min(low, swept.Ritz), max(high, swept.Ritz)
	}
	return t.Unrest * max(c.slowness(column), 1) * max(high-low-r.rounding()/16, 0)
}

// shedding reports whether this level should rid the states of the low ones that are not
// carried. Each growth mixes those in by about PT2² over the energy scale. They decay slowly,
// and would hide behind the quick gains of new rows until sweeps have become costly.
func (c *Sector) shedding() bool {
	r, t := c.record, c.record.Tuning.Sweeps
	if c.Complete() || c.forecast() < t.SheddingOutlook || c.trends == nil || float64(c.sweeps()+1) > c.forecast() {
		return false
	}
	return c.anyRoot(func(root *Root) bool {
		return root.latest().PT2*root.latest().PT2 > t.RemainderOfShedding*r.tolerance()*r.EnergyScale
	})
}

// wary reports whether slow modes are to be expected: they have been seen or are being shed, or the
// last growth has mixed in more of them than sweeps may leave, for a PT2 that it has halved.
func (c *Sector) wary() bool {
	r, t := c.record, c.record.Tuning.Sweeps
	return c.slow || c.shedding() || !r.Variational && c.anyRoot(func(root *Root) bool {
		return -t.ShareOfMixing*root.latest().PT2/r.EnergyScale > 0.005
	})
}

// slowness estimates the sweeps that a column needs to shed the lowest state that is not
// carried: the energy scale over the gap. While X is growing and sweeps are quick, that state
// has been shed at earlier levels, and new rows bring back little of it.
func (c *Sector) slowness(column int) float64 {
	r, t := c.record, c.record.Tuning.Sweeps
	class := c.Classes[slices.IndexFunc(c.Classes, func(class *Class) bool { return class.Parity == c.Parities[column] })]
	columns := c.Columns(class)
	top := c.Values[columns[len(columns)-1]]
	if class.Next != nil {
		top = max(top, *class.Next)
	}
	gap := top - c.Values[column]
	if gap <= r.tolerance() || c.Values[column] > r.lastWanted()+r.degenerate() { // a guard, or one of too many degenerate states to carry
		return 0
	}
	slowness := min(r.EnergyScale/gap, t.MostSlowness)
	if !c.Complete() && !c.wary() {
		slowness /= t.QuickSlowness
	}
	return slowness
}
