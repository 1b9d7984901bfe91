package search

import (
	"context"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

const (
	// Sweeps end when what remains is this share of the expected PT2,
	remainderOfPT2 = 0.01
	// or this share where PT2 is no part of the energy or is far above the tolerance,
	roughRemainder = 0.05
	farFromGoal    = 1000
	// or this share of the tolerance, plus a guard's height above the wanted states.
	remainderOfGoal     = 0.02
	remainderOfShedding = 0.1 // of the tolerance
	// XᵀAX gathers rounding errors as it follows X, and would in time pass rounding().
	sweepsPerRecount = 24
	// Conjugate directions take over when this many sweeps have not sufficed.
	plainSweeps = 8
	// An X of this many values has them from the start. It converges about as fast that way,
	// and its batches would be too short to share.
	mostValuesInOneBatch = 400_000
)

// converge sweeps until the rows of X have little more to give.
func (c *sector[K]) converge(ctx context.Context) error {
	s := c.search
	if c.resting {
		c.pass.Free()
		c.wake(upTo(len(c.values)))
	}
	for first := true; ; first = false {
		if c.trends == nil {
			for _, value := range c.values {
				c.trends = append(c.trends, []float64{value})
			}
		}
		sweeps := len(c.trends[0]) - 1
		moving := func(class *Class) bool { return !c.converged(class, math.Inf(1)) }
		if !first && (!slices.ContainsFunc(c.Classes, moving) || c.boundSuffices()) {
			return nil
		}
		if s.MaxSweeps > 0 && s.sweeps >= s.MaxSweeps {
			return ErrSweeps
		}
		c.slow = c.slow || sweeps == plainSweeps && len(c.Levels) > 1 && !c.shedding()
		c.conjugateIfDue(sweeps)
		c.unsettled, c.explored = true, false
		if err := c.batch.Sweep(ctx, s.env.Between); err != nil {
			return err
		}
		if sweeps%sweepsPerRecount == sweepsPerRecount-1 {
			if err := c.batch.Recount(ctx); err != nil {
				return err
			}
		}
		if err := c.settle(); err != nil {
			return err
		}
		s.sweeps++
		for l := range c.trends {
			c.trends[l] = append(c.trends[l], c.values[l])
		}
		s.env.Report(false)
		if sweeps%plainSweeps == plainSweeps-1 { // slow: are close states missing?
			crowded := slices.DeleteFunc(slices.Clone(c.Classes), func(class *Class) bool { return !c.crowded(class, s.near()) || c.converged(class, s.lastWanted()) })
			if _, err := c.addGuards(ctx, crowded); err != nil {
				return err
			}
		}
	}
}

// conjugateIfDue turns to conjugate directions, if so many sweeps call for them and they fit.
func (c *sector[K]) conjugateIfDue(sweeps int) {
	due := len(c.x.Values) <= mostValuesInOneBatch || sweeps >= plainSweeps || sweeps >= 3 && (c.slow || c.shedding())
	if due && !c.batch.Conjugated() && c.batch.ConjugateBytes() < c.search.room()/2 {
		c.batch.Conjugate()
	}
}

// remainder estimates what further sweeps would take off a column's Ritz value.
func (c *sector[K]) remainder(column int) float64 {
	if c.trends == nil || len(c.trends[column]) < 2 {
		return c.search.spread
	}
	return estimate.Remainder(c.trends[column], c.search.rounding()/256, c.slowness(column))
}

// unrest is a generous bound on the remainder, from the largest of the last few changes.
func (c *sector[K]) unrest(column int) float64 {
	if c.trends == nil {
		return c.search.spread
	}
	recent := c.trends[column][max(0, len(c.trends[column])-4):]
	return 30 * max(c.slowness(column), 1) * max(slices.Max(recent)-slices.Min(recent)-c.search.rounding()/16, 0)
}

// shedding reports whether this level should rid the states of the low ones that are not
// carried. Each growth mixes those in by about PT2²/spread. They decay slowly, and would
// hide behind the quick gains of new rows until sweeps have become costly.
func (c *sector[K]) shedding() bool {
	if c.complete() || c.outlook < 8 || c.trends == nil || float64(len(c.trends[0])) > c.outlook {
		return false
	}
	return slices.ContainsFunc(c.Classes, func(class *Class) bool {
		return slices.ContainsFunc(class.Roots, func(r *Root) bool {
			return r.latest().PT2*r.latest().PT2 > remainderOfShedding*c.search.tolerance()*c.search.spread
		})
	})
}

// slowness estimates the sweeps that a column needs to shed the lowest state that is not
// carried: the spread over the gap. While X is growing and sweeps are quick, that state
// has been shed at earlier levels, and new rows bring back little of it.
func (c *sector[K]) slowness(column int) float64 {
	class := c.Classes[slices.IndexFunc(c.Classes, func(class *Class) bool { return slices.Contains(c.columns(class), column) })]
	columns := c.columns(class)
	top := c.values[columns[len(columns)-1]]
	if class.Next != nil {
		top = max(top, *class.Next)
	}
	gap := top - c.values[column]
	if gap <= c.search.tolerance() || c.values[column] > c.search.lastWanted()+c.search.degenerate() { // a guard, or one of a level too large to carry
		return 0
	}
	slowness := min(c.search.spread/gap, 1e5)
	if !c.slow && !c.complete() && !c.shedding() {
		slowness /= 32
	}
	return slowness
}

// converged reports whether the columns of a class, up to a Ritz value, need no more sweeps.
func (c *sector[K]) converged(class *Class, highest float64) bool {
	s, last := c.search, c.search.lastWanted()
	for rank, l := range c.columns(class) {
		outside := 0.0 // what the rows outside X will be found to hold
		switch {
		case c.complete():
		case rank < len(class.Roots):
			p := class.Roots[rank].latest()
			outside = max(min(c.values[l]-p.Total(), -p.PT2), -p.PT2/8, estimate.Extrapolate(class.Roots[rank].History).Likely/4)
		default:
			outside = s.spread / 16
		}
		share := remainderOfPT2
		if s.Variational || outside > farFromGoal*s.tolerance() {
			share = roughRemainder
		}
		goal := max(share*outside, remainderOfGoal*(s.tolerance()+max(c.values[l]-last, 0)))
		if c.shedding() && c.values[l] <= last {
			goal = min(goal, max(remainderOfShedding*s.tolerance(), outside*outside/s.spread))
		}
		if c.thorough() {
			goal = min(goal, remainderOfScouts*s.spread)
		}
		if c.values[l] <= highest && c.remainder(l) > goal {
			return false
		}
	}
	return true
}

func (r *Root) latest() estimate.Point { return r.History[len(r.History)-1] }

// rounding bounds the rounding error of an energy.
func (s *Search[K]) rounding() float64 { return 0x1p-51*math.Abs(s.Shift) + 0x1p-44*s.spread }

// tolerance is the wanted one, or the least that rounding allows.
func (s *Search[K]) tolerance() float64 { return max(s.Tolerance, 4*s.rounding()) }

// lastWanted returns the highest of the wanted Ritz values.
func (s *Search[K]) lastWanted() float64 {
	values := s.ritzValues()
	return values[min(s.States, len(values))-1]
}

// ritzValues returns those of all sectors, ascending. Each is an upper bound on the
// eigenvalue of its rank.
func (s *Search[K]) ritzValues() []float64 {
	var values []float64
	for _, c := range s.sectors {
		values = append(values, c.values...)
	}
	slices.Sort(values)
	return values
}
