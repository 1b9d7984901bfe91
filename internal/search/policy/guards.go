package policy

import (
	"slices"
	"sort"
)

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
func (c *Sector) countLow(class *Class, margin float64) int {
	limit, count := c.record.lastWanted()+margin, 0
	for _, l := range c.Columns(class) {
		if c.Values[l] <= limit {
			count++
		}
	}
	return count
}

// crowded reports whether a class needs more columns to see a margin past the wanted states.
func (c *Sector) crowded(class *Class, margin float64) bool {
	r, columns := c.record, c.Columns(class)
	if class.Next != nil || len(columns) == 0 || c.vacancies(class) == 0 || c.countLow(class, margin) < len(columns) {
		return false
	}
	if len(columns) <= r.States && c.Values[columns[len(columns)-1]] <= r.lastWanted() {
		return true // it has no guard at all
	}
	return c.resolved(class) && (c.Rows <= r.Tuning.Guards.MostRowsForNear || c.Whole)
}

// resolved reports whether X has the rows to tell near states from distant ones.
func (c *Sector) resolved(class *Class) bool {
	return c.Complete() || len(class.Roots) > 0 && -class.Roots[0].latest().PT2 < c.record.near()/4
}

// vacancies returns how many more columns a class may have.
func (c *Sector) vacancies(class *Class) int {
	return max(0, min(class.Capacity, c.record.States+c.record.Tuning.Guards.MostNear)-len(c.Columns(class)))
}

// ScoutsFor returns the parities of the random columns that some classes are to get.
func (c *Sector) ScoutsFor(classes []*Class) (parities []float64) {
	for _, class := range classes {
		count := c.scoutsAtOnce()
		if c.crowded(class, c.slowing()) {
			count = max(count, len(c.Columns(class))/2)
		}
		parities = append(parities, slices.Repeat([]float64{class.Parity}, min(count, c.vacancies(class)))...)
	}
	return parities
}

// Scout notes what some classes hold before they get scouts. Once those have descended, the
// result tells which classes need more: those in which they came near the wanted states.
func (c *Sector) Scout(classes []*Class) (again func() []*Class) {
	r, before := c.record, map[*Class]int{}
	c.iteration.scouted = true
	for _, class := range classes {
		before[class] = c.countLow(class, r.degenerate())
	}
	return func() []*Class {
		return slices.DeleteFunc(slices.Clone(classes), func(class *Class) bool {
			found := c.countLow(class, r.degenerate()) > before[class] && (c.resolved(class) || len(c.Columns(class)) < 2*(r.States+r.guards()))
			return !found && !c.crowded(class, r.degenerate())
		})
	}
}

// NeedsAllRows reports whether scouts are to have every row of the sector, as selection
// reaches only those that are coupled to the states.
func (c *Sector) NeedsAllRows() bool {
	return c.record.Phase == Rescouting && !c.Complete() && c.Dimension <= c.record.Tuning.Guards.MostRowsToComplete
}

// SurveyRows returns on how many of the largest rows scouts are tried first, or zero if they go
// straight to X. A guard that was overtaken is too close a call for fewer rows.
func (r *Record) SurveyRows() int {
	t := r.Tuning.Guards
	rows := max(r.Rows()/t.CostOfScouts, t.FewestRowsForSurvey)
	whole := func(c *Sector) bool {
		return c.Open() && (c.Dimension <= t.MostRowsToComplete || c.IsDense() || c.Closed)
	}
	if r.Phase != Rescouting || r.Rows() < r.Tuning.Growth.Usual*rows || r.overtaken() || slices.ContainsFunc(r.Sectors, whole) {
		return 0
	}
	return rows
}

// CountLow notes how many states lie near the wanted ones or below. The result tells, for a sector in
// which more have come since, how many columns each class needs to hold them too. It is else nil.
func (r *Record) CountLow() (finds func(sector int) (quotas []int)) {
	limit := r.lastWanted() + r.degenerate()
	count := func(c *Sector, class *Class) int {
		columns := c.Columns(class)
		return sort.Search(len(columns), func(rank int) bool { return c.Values[columns[rank]] > limit })
	}
	low, high := map[*Class]int{}, map[*Class]int{}
	for _, c := range r.Sectors {
		for _, class := range c.Classes {
			low[class] = count(c, class)
			high[class] = len(c.Columns(class)) - low[class]
		}
	}
	return func(sector int) (quotas []int) {
		c, more := r.Sectors[sector], false
		for _, class := range c.Classes {
			quotas, more = append(quotas, max(count(c, class), low[class])+high[class]), more || count(c, class) > low[class]
		}
		if !more {
			return nil
		}
		return quotas
	}
}

// Scouted ends a phase of scouting. Every sector that has moved must then be explored.
func (r *Record) Scouted() {
	r.Phase++
	for _, c := range r.Sectors {
		if c.Open() && !c.explored {
			c.Next = Action{Move: Converge}
		}
	}
}

// thorough reports whether scouts are held to RemainderOfScouts, which is worth it where X is
// complete and not large.
func (c *Sector) thorough() bool {
	t, p := c.record.Tuning.Guards, len(c.Values)
	return c.record.Phase.Scouts() && c.Complete() && c.trends != nil && c.sweeps()+1 < min(t.ScoutingWork/c.Rows/p/p, t.MostScoutingSweeps)
}

// diffuse reports whether the lowest state is so spread out that the first scouts, on the
// seed, may have missed a state, and X is small enough for a second scouting.
func (r *Record) diffuse(probe Probe) bool {
	t, lowest := r.Tuning.Guards, r.standings()[0]
	c := lowest.sector
	if len(c.Levels) == 1 && c.Complete() || r.Rows() > t.MostRowsForScouts && !c.IsDense() {
		return false
	}
	return probe.Weight(slices.Index(r.Sectors, c), lowest.column, t.DiffuseRows) < t.DiffuseWeight || c.Closed
}

// Unscouted reports whether scouts are still due, or have yet to be judged.
func (r *Record) Unscouted(probe Probe) bool {
	return r.Phase.Scouts() || r.Phase == Growing && r.diffuse(probe) || len(r.standings()) < len(r.RitzValues())
}
