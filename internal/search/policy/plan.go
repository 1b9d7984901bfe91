package policy

import (
	"errors"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/internal/space"
)

// ErrRounding tells that the goal cannot be met.
var ErrRounding = errors.New("the tolerance is below the rounding error of the matrix")

// Move is the kind of an Action.
type Move int

// The moves of a sector.
const (
	Wait     Move = iota // its states meet their goals
	Converge             // sweep and explore the rows that X has
	Grow                 // add rows, and then converge
	RuleOut              // it holds no wanted state and no guard
)

// Action is what a sector does in the next level.
type Action struct {
	Move Move
	// Kept lists the columns that stay. Nil keeps all.
	Kept []int
	// Growth is the factor by which a Grow should multiply the rows.
	Growth float64
	// Crowded lists the classes that need more guards.
	Crowded []*Class
}

// Probe answers the questions that the record cannot, and that are too dear to ask each level.
type Probe interface {
	// Affords reports whether memory allows a sector so many more columns.
	Affords(sector, columns int) bool
	// Weight returns the squared norm of the largest rows of a normalised column.
	Weight(sector, column, rows int) float64
}

// Plan sets the next action of every sector and the next phase, and reports whether the
// goal is met.
func (r *Record) Plan(probe Probe) (done bool, err error) {
	all := r.standings()
	last := r.lastGuess(all)
	r.dropGuards(byGuess(all))
	all, done = r.standings(), true
	for i, c := range r.Sectors {
		own := slices.DeleteFunc(slices.Clone(all), func(s standing) bool { return s.sector != c })
		if len(own) == 0 {
			c.Next = Action{Move: RuleOut}
			c.Reshaped(space.Status{})
			continue
		}
		c.Next = c.plan(own, last, func() bool { return probe.Affords(i, r.Tuning.Guards.Scouts) })
		done = done && c.Next.Move == Wait
	}
	if done && r.Phase == Growing && (r.diffuse(probe) || r.overtaken()) {
		r.Phase, done = Rescouting, false
	}
	if done && r.finalTolerance() > r.Tolerance && slices.ContainsFunc(r.Estimates()[:r.States], func(s State) bool { return s.Error > r.Tolerance }) {
		return false, ErrRounding
	}
	return done, nil
}

// plan returns the action that a sector's roots ask for, given the last wanted energy.
func (c *Sector) plan(roots []standing, last float64, affordsScouts func() bool) (a Action) {
	r, excess := c.record, 0.0 // the largest ratio of an error bar to its goal
	c.needed = 0
	for _, s := range roots {
		goal := r.goal(s, last)
		if a.Kept, excess = append(a.Kept, s.column), max(excess, s.errorBar()/goal); s.errorBar() > goal {
			c.needed = max(c.needed, s.growthToMeet(goal))
		}
	}
	slices.Sort(a.Kept)
	r.emphasise(roots, last)
	for _, class := range c.Classes {
		if c.crowded(class, r.degenerate()) && affordsScouts() {
			a.Crowded = append(a.Crowded, class)
		}
	}
	switch {
	case excess > 1 && c.explored && !c.Complete():
		a.Move, a.Growth = Grow, c.nextGrowth()
	case excess > 1 || a.Crowded != nil:
		a.Move = Converge
	}
	return a
}

// goal returns the error that a root may have: the tolerance, and for a guard also half
// its height above the last wanted state.
func (r *Record) goal(s standing, last float64) float64 {
	return r.finalTolerance() + max(s.guess-last, 0)/2
}

// BoundSuffices reports whether a variational goal is met by the Ritz values as they
// are, next to the last extrapolation. That spares the costliest pass of all.
func (c *Sector) BoundSuffices() bool {
	r, roots := c.record, 0
	if !r.Variational || r.Phase.Scouts() || len(c.Levels) < 3 || c.Complete() {
		return false
	}
	all := r.standings()
	for _, s := range all {
		if s.sector == c && s.errorBar() <= r.goal(s, r.lastGuess(all)) {
			roots++
		}
	}
	return roots == len(c.Values)
}

// emphasise shifts the emphasis to the roots of a sector that lag behind their goals.
func (r *Record) emphasise(roots []standing, last float64) {
	lags := make([]float64, len(roots))
	for i, s := range roots {
		lags[i] = -s.latest().PT2 / r.goal(s, last)
	}
	worst, strongest := slices.Max(lags), 0.0
	if worst <= 0 {
		return
	}
	for i, s := range roots {
		s.Emphasis *= lags[i] / worst
		strongest = max(strongest, s.Emphasis)
	}
	for _, s := range roots {
		s.Emphasis = max(s.Emphasis/strongest, r.Tuning.Growth.LeastEmphasis)
	}
}

// growthToMeet returns that which a root needs for a goal that it has missed.
func (s standing) growthToMeet(goal float64) float64 {
	c, t, errorAfter := s.sector, s.sector.record.Tuning.Growth, estimate.Outlook(s.History)
	if c.record.Variational {
		expected := s.variationalOutlook(goal)
		errorAfter = func(_, reduction float64) float64 { return expected / reduction }
	}
	least := c.growthFor(min(s.errorBar()/goal, t.AfterMiss)) // the outlook may have been too bright before
	if s.provisional {
		least = c.growthFor(t.ForLine)
	}
	return max(c.growthToMeet(goal, errorAfter), min(least, t.Fastest))
}

// variationalOutlook returns the error that must fall to a goal, in proportion to PT2. The
// last level is judged by the extrapolation of the one before, whose bar spends part of the goal.
func (s standing) variationalOutlook(goal float64) float64 {
	t, guess := s.sector.record.Tuning.Growth, estimate.Extrapolate(s.History)
	excess := max(s.energy-guess.Energy, -s.latest().PT2)
	if spent := guess.Error / goal; spent <= t.MostSpent {
		return excess / (1 - spent)
	}
	later := excess / (1 - t.LaterSpent)
	if s.sector.record.levelsFor(s.sector.growthFor(later/goal)) <= 1 { // no level comes between, so the last must judge itself
		return min(later, excess+guess.Error)
	}
	return later
}
