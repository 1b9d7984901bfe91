package policy

import (
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// descent is the sweeper of a sparse space. Its sweeps end on the measured residual.
type descent struct {
	*Track
	slow bool // they have been slow beyond the first levels
}

// A descent gets one scout that favours low diagonals, and one that does not.
const scoutsOfDescent = 2

func (*descent) scoutsAtOnce() int { return scoutsOfDescent }

func (c *descent) slowing() float64 { return c.record.near() }

func (c *descent) next() space.Sweep {
	const stretch = 24
	t := c.record.Tuning.Precision
	c.slow, c.explored = c.slow || c.sweeps() == t.Slow && len(c.Levels) > 1, false
	return space.Sweep{Slow: c.slow || c.sweeps() >= t.Quick, Recount: c.recounts(stretch)}
}

func (c *descent) converged(class *Class, highest float64) bool {
	for rank, l := range c.Columns(class) {
		if _, most := c.remainder(l, c.slowness(class, l)); c.Values[l] <= highest && most > c.allowed(c.Values[l], c.outside(class, rank)) {
			return false
		}
	}
	return true
}

// allowed returns the remainder that a column may have, given the energy that the rows outside X hold.
func (c *descent) allowed(value, outside float64) float64 {
	r, t := c.record, c.record.Tuning
	share := r.precision(c.Rows) / 2
	if r.Variational {
		share = t.Precision.RemainderOfBound
	}
	allowed := max(share*outside, t.Precision.RemainderOfGoal*(r.strictest()+max(value-r.lastWanted(), 0)/2))
	if c.thorough() {
		return min(allowed, t.Guards.RemainderOfScouts*r.EnergyScale)
	}
	return allowed
}

// thorough reports whether scouts are held to RemainderOfScouts, which is worth it where X is
// complete and not large.
func (c *descent) thorough() bool {
	p := len(c.Values)
	return c.record.Phase.Scouts() && c.Complete() && c.sweeps()+1 < c.record.Tuning.Guards.ScoutingWork/max(c.Rows, c.record.Tuning.Start.SeedWhole)/p/p
}

// slowness returns how many times its promise the lowest state that is not carried may hold of a
// column's excess: the energy scale over the gap.
func (c *descent) slowness(class *Class, column int) float64 {
	r, columns := c.record, c.Columns(class)
	top := c.Values[columns[len(columns)-1]]
	if class.Next != nil {
		top = max(top, *class.Next)
	}
	gap := top - c.Values[column]
	if gap <= r.tolerance() || c.Values[column] > r.lastWanted()+r.degenerate() { // a guard, or one of too many degenerate states to carry
		return 0
	}
	return r.EnergyScale / max(gap, r.degenerate())
}

func (c *descent) points() []estimate.Point {
	r, points := c.record, make([]estimate.Point, len(c.Values))
	for _, class := range c.Classes {
		for _, l := range c.Columns(class) {
			likely, most := c.remainder(l, c.slowness(class, l))
			points[l] = estimate.Point{Rows: c.Rows, Ritz: c.Values[l], Remainder: likely, Doubt: r.rounding() + r.Tuning.Precision.Caution*most}
		}
	}
	return points
}
