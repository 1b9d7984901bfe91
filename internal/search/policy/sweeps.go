package policy

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// sweeper decides on the sweeps in one kind of space.
type sweeper interface {
	// next says how the next one is made.
	next() space.Sweep
	// converged reports whether the columns of a class, up to a Ritz value, need no more.
	converged(class *Class, highest float64) bool
	// points returns where each column stands, without the rows outside X.
	points() []estimate.Point
	// slowing returns the gap below which a state that is no column slows the sweeps.
	slowing() float64
	// scoutsAtOnce returns how many scouts a class gets at a time.
	scoutsAtOnce() int
}

// NextSweep says how the next sweep is made, and opens its entry in the record.
func (c *Track) NextSweep() space.Sweep {
	c.beginTrends()
	return c.sweeper().next()
}

// recounts reports whether the next sweep ends a stretch, after which rounding errors would soon pass the bound on them.
func (c *Track) recounts(stretch int) bool { return c.sweeps()%stretch == stretch-1 }

func (c *Track) sweeper() sweeper {
	if c.Dense {
		return &c.dense
	}
	return &c.sparse
}

func (c *Track) beginTrends() {
	if c.trends == nil {
		for _, value := range c.Values {
			c.trends = append(c.trends, []estimate.Sweep{{Ritz: value}})
		}
	}
}

// sweeps counts those on the present rows and columns.
func (c *Track) sweeps() int { return len(c.trends[0]) - 1 }

// Moved records the Ritz values after a sweep that may not have come to its end.
func (c *Track) Moved(status space.Status) {
	if c.Status = status; len(status.Values) < len(c.trends) { // dependent columns were dropped
		c.trends = nil
	}
}

// Swept records the outcome of a sweep. When sweeps are slow it returns, now and then, the
// classes in which that may be for want of a near state among the columns.
func (c *Track) Swept(status space.Status) (crowded []*Class) {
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
	if sweeps%r.Tuning.Precision.Slow != 0 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(c.Classes), func(class *Class) bool {
		return !c.crowded(class, c.sweeper().slowing()) || c.sweeper().converged(class, r.lastWanted())
	})
}

// Converged reports whether the rows of X have little more to give.
func (c *Track) Converged() bool {
	c.beginTrends()
	return !slices.ContainsFunc(c.Classes, func(class *Class) bool { return !c.sweeper().converged(class, math.Inf(1)) }) || c.BoundSuffices()
}

// remainder estimates what further sweeps would take off a column's Ritz value, and what that is at most.
func (c *Track) remainder(column int, slowness float64) (likely, most float64) {
	if c.trends == nil || c.sweeps() == 0 {
		return c.record.EnergyScale, c.record.EnergyScale
	}
	return estimate.Remainder(c.trends[column], c.record.rounding()/256, slowness)
}
