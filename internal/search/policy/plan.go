package policy

import (
	"errors"
	"slices"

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
	// Impure lists the columns that are to get their partner of another spin.
	Impure []int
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
	r.dropGuards(byGuess(r.standings()))
	all := r.standings()
	last, done := r.lastGuess(all), !r.Rivals.Due
	r.allowForGaps(all)
	for i, c := range r.Tracks {
		own := slices.DeleteFunc(slices.Clone(all), func(s standing) bool { return s.track != c })
		if len(own) == 0 {
			c.Next = Action{Move: RuleOut}
			c.Reshaped(space.Status{})
			continue
		}
		c.Next = c.plan(own, last, func() bool { return probe.Affords(i, scoutsOfDescent) })
		done = done && c.Next.Move == Wait
	}
	if r.GapTolerance > 0 {
		r.keepInStep(all[:min(r.States, len(all))])
	}
	if done && r.Phase == Growing && (r.diffuse(probe) || r.overtaken()) {
		r.Phase, done = Rescouting, false
	}
	if done && r.tolerance() == 4*r.rounding() && slices.ContainsFunc(r.Estimates()[:r.States], r.misses) {
		return false, ErrRounding
	}
	return done, nil
}

// misses reports whether a state's bars are wider than is wanted.
func (r *Record) misses(s State) bool {
	return r.Tolerance > 0 && s.Error > r.Tolerance || r.GapTolerance > 0 && s.GapError > r.GapTolerance
}

// plan returns the action that a sector's roots ask for, given the last wanted energy.
func (c *Track) plan(roots []standing, last float64, affordsScouts func() bool) (a Action) {
	r := c.record
	c.needed = 0
	for _, s := range roots {
		if a.Kept = append(a.Kept, s.column); !r.meets(s, last) {
			c.needed = max(c.needed, s.growthToMeet(r.goal(s, last)))
		}
	}
	slices.Sort(a.Kept)
	r.emphasise(roots, last)
	for _, class := range c.Classes {
		if c.crowded(class, r.degenerate()) && affordsScouts() {
			a.Crowded = append(a.Crowded, class)
		}
		if i := slices.IndexFunc(roots, func(s standing) bool { return s.class == class && s.impure() && !r.meets(s, last) }); i >= 0 && c.vacancies(class) > 0 && affordsScouts() {
			a.Impure = append(a.Impure, roots[i].column)
		}
	}
	switch {
	case c.needed > 0 && c.explored && !c.Complete():
		a.Move, a.Growth = Grow, c.nextGrowth()
	case c.needed > 0 || a.Crowded != nil:
		a.Move = Converge
	}
	return a
}

// goal returns the error that a root may have: the tolerance, and for a guard also half
// its height above the last wanted state.
func (r *Record) goal(s standing, last float64) float64 {
	return r.tolerance() + max(s.guess-last, 0)/2
}

func (r *Record) meets(s standing, last float64) bool { return r.cautious(s.bar()) <= r.goal(s, last) }

// BoundSuffices reports whether a variational goal is met by the Ritz values as they
// are, next to the last extrapolation. That spares the costliest pass of all.
func (c *Track) BoundSuffices() bool {
	r, roots := c.record, 0
	if !r.Variational || r.Phase.Scouts() || !c.Estimated() || c.Complete() {
		return false
	}
	all := r.standings()
	for _, s := range all {
		if s.track == c && !s.provisional && r.meets(s, r.lastGuess(all)) {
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
