package policy

import "slices"

// guards returns how many states beyond the wanted ones the start takes.
func (r *Record) guards() int { return max(r.Tuning.Guards.Fewest, 2+r.States/2) }

// near returns the gap below which a state slows the convergence of the one before.
func (r *Record) near() float64 { return r.Tuning.Guards.Near * r.EnergyScale }

// degenerate returns the gap below which two states may be degenerate.
func (r *Record) degenerate() float64 {
	t := r.Tuning.Guards
	return min(t.Degenerate*r.tolerance(), r.near()) + t.Resolution*r.EnergyScale
}

// countLow counts the Ritz values of a class up to a margin above the wanted ones.
func (c *Track) countLow(class *Class, margin float64) int {
	limit, count := c.record.lastWanted()+margin, 0
	for _, l := range c.Columns(class) {
		if c.Values[l] <= limit {
			count++
		}
	}
	return count
}

// crowded reports whether a class needs more columns to see a margin past the wanted states.
func (c *Track) crowded(class *Class, margin float64) bool {
	r, columns := c.record, c.Columns(class)
	if class.Next != nil || len(columns) == 0 || c.vacancies(class) == 0 || c.countLow(class, margin) < len(columns) {
		return false
	}
	if len(columns) <= r.States && c.Values[columns[len(columns)-1]] <= r.lastWanted() {
		return true // it has no guard at all
	}
	return c.resolved(class) && (c.Rows <= r.Tuning.Guards.CheapRows || c.Whole)
}

// impure reports whether a state is mixed with one of another spin that is no column, by more than rows would mend.
func (s standing) impure() bool { return s.track.explored && s.latest().Impurity > -s.latest().PT2 }

// resolved reports whether X has the rows to tell near states from distant ones.
func (c *Track) resolved(class *Class) bool {
	return c.Complete() || len(class.Roots) > 0 && -class.Roots[0].latest().PT2 < c.record.near()/4
}

// vacancies returns how many more columns a class may have.
func (c *Track) vacancies(class *Class) int {
	return max(0, min(class.Capacity, c.record.States+c.record.Tuning.Guards.MostNear)-len(c.Columns(class)))
}

// dropGuards forgets the roots that are shown to lie above the wanted ones. One
// that is near a wanted state of its class stays, as it speeds that up.
func (r *Record) dropGuards(all []standing) {
	for _, s := range slices.Backward(all[min(r.States, len(all)):]) {
		roots := s.class.Roots
		stays := func(wanted standing) bool {
			return !r.above(s, wanted) || s.class == wanted.class && s.guess < wanted.guess+r.near()
		}
		if s.Root == roots[len(roots)-1] && !slices.ContainsFunc(all[:r.States], stays) {
			s.class.Roots, s.class.Next = roots[:len(roots)-1], new(s.guess)
		}
	}
}

// above reports whether one state is shown to lie higher than another.
func (r *Record) above(upper, lower standing) bool {
	return upper.low-lower.high > r.tolerance() || r.gap(upper, lower).low > r.tolerance()
}
