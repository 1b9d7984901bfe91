package policy

import (
	"slices"
	"sort"
)

// ScoutsFor returns the parities of the random columns that some classes are to get.
func (c *Track) ScoutsFor(classes []*Class) (parities []float64) {
	for _, class := range classes {
		count := c.sweeper().scoutsAtOnce()
		if c.crowded(class, c.sweeper().slowing()) {
			count = max(count, len(c.Columns(class))/2)
		}
		parities = append(parities, slices.Repeat([]float64{class.Parity}, min(count, c.vacancies(class)))...)
	}
	return parities
}

// Scout notes what some classes hold before they get scouts. Once those have descended, the
// result tells which classes need more: those in which they came near the wanted states.
func (c *Track) Scout(classes []*Class) (again func() []*Class) {
	r, before := c.record, map[*Class]int{}
	c.dense.scouted = true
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
func (c *Track) NeedsAllRows() bool {
	return c.record.Phase == Rescouting && !c.Complete() && c.Dimension <= c.record.Tuning.Guards.CheapRows
}

// SurveyRows returns on how many of the largest rows scouts are tried first, or zero if they go
// straight to X. A guard that was overtaken is too close a call for fewer rows.
func (r *Record) SurveyRows() int {
	t := r.Tuning.Guards
	rows := max(r.Rows()/t.SurveyShare, 2*r.Tuning.Start.SeedWhole)
	whole := func(c *Track) bool {
		return c.Open() && (c.Dimension <= t.CheapRows || c.Dense || c.Closed)
	}
	if r.Phase != Rescouting || float64(r.Rows()) < r.Tuning.Growth.Usual*float64(rows) || r.overtaken() || slices.ContainsFunc(r.Tracks, whole) {
		return 0
	}
	return rows
}

// CountLow notes how many states lie near the wanted ones or below. The result tells, for a sector in
// which more have come since, how many columns each class needs to hold them too. It is else nil.
func (r *Record) CountLow() (finds func(sector int) (quotas []int)) {
	limit := r.lastWanted() + r.degenerate()
	count := func(c *Track, class *Class) int {
		columns := c.Columns(class)
		return sort.Search(len(columns), func(rank int) bool { return c.Values[columns[rank]] > limit })
	}
	low, high := map[*Class]int{}, map[*Class]int{}
	for _, c := range r.Tracks {
		for _, class := range c.Classes {
			low[class] = count(c, class)
			high[class] = len(c.Columns(class)) - low[class]
		}
	}
	return func(sector int) (quotas []int) {
		c, more := r.Tracks[sector], false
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
	for _, c := range r.Tracks {
		if c.Open() && !c.explored {
			c.Next = Action{Move: Converge}
		}
	}
}

// affordsScouts reports whether X is small enough for a second scouting.
func (r *Record) affordsScouts() bool { return r.Rows() <= 10*r.Tuning.Guards.CheapRows }

// overtaken reports whether the wanted states have come up to a guard that was dropped.
func (r *Record) overtaken() bool {
	last := r.lastGuess(r.standings())
	return r.affordsScouts() && slices.ContainsFunc(r.Tracks, func(c *Track) bool {
		return c.Open() && slices.ContainsFunc(c.Classes, func(class *Class) bool { return class.Next != nil && *class.Next < last })
	})
}

// diffuse reports whether the lowest state is so spread out that the first scouts, on the
// seed, may have missed a state, and X is small enough for a second scouting.
func (r *Record) diffuse(probe Probe) bool {
	t, lowest := r.Tuning.Guards, r.standings()[0]
	c := lowest.track
	if len(c.Levels) == 1 && c.Complete() && (!c.Given || c.Dimension <= r.Tuning.Start.SeedWhole) || !r.affordsScouts() && !c.Dense {
		return false
	}
	return probe.Weight(slices.Index(r.Tracks, c), lowest.column, t.DiffuseRows) < 0.5 || c.Closed
}

// Unscouted reports whether the race or scouts are still due, or have yet to be judged.
func (r *Record) Unscouted(probe Probe) bool {
	return r.Rivals.Due || r.Phase.Scouts() || r.Phase == Growing && r.diffuse(probe) || len(r.standings()) < len(r.RitzValues())
}
