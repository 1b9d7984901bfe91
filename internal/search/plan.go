package search

import (
	"context"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

// change is what a sector does to X before its next sweeps.
type change struct {
	kept    []int    // columns
	stride  float64  // the factor by which PT2 should fall; zero adds no rows
	crowded []*Class // that need more guards
}

// demand is what the roots of one sector ask for.
type demand struct {
	excess   float64 // the largest ratio of an error bar to its goal
	forecast float64 // the factor by which PT2 is expected to have to fall
}

// plan decides what each sector does next, and reports whether nothing is left to do.
func (s *Search[K]) plan() (done bool, err error) {
	all := s.standings()
	last := all[min(s.States, len(all))-1]
	s.dropGuards(all)
	all, done = s.standings(), true
	for _, c := range s.open() {
		own := slices.DeleteFunc(slices.Clone(all), func(r standing[K]) bool { return r.sector != c })
		if len(own) == 0 {
			c.close()
			continue
		}
		d := s.weigh(own, last.energy)
		c.next = &change{}
		for _, r := range own {
			c.next.kept = append(c.next.kept, r.column)
		}
		slices.Sort(c.next.kept)
		for _, class := range c.Classes {
			if c.crowded(class, s.degenerate()) && s.affords(c, scouts) {
				c.next.crowded = append(c.next.crowded, class)
			}
		}
		if d.excess > 1 && c.explored && !c.complete() {
			c.next.stride = c.strideFor(d.forecast)
		}
		c.forecast, c.outlook = d.forecast, 0
		if c.due = d.excess > 1 || c.next.crowded != nil; c.due {
			done = false
		}
	}
	if done && !s.rescouted && s.diffuse() {
		s.scouted, s.rescouted, done = false, true, false
	}
	if done && s.tolerance() > s.Tolerance && slices.ContainsFunc(s.Estimates()[:s.States], func(x State) bool { return x.Error > s.Tolerance }) {
		return false, ErrRounding
	}
	return done, nil
}

// dropGuards forgets the roots that lie above the wanted ones by a wide margin. One
// that is close to a wanted state of its class stays, as it speeds that up.
func (s *Search[K]) dropGuards(all []standing[K]) {
	if len(all) <= s.States {
		return
	}
	doubt := func(r standing[K]) float64 {
		guess := estimate.Extrapolate(r.History)
		return max(r.energy-guess.Energy, 0) + max(guess.Likely, -r.latest().PT2/8)
	}
	ceiling, helped := math.Inf(-1), map[*Class]float64{}
	for _, r := range all[:s.States] {
		ceiling = max(ceiling, min(r.energy+doubt(r), r.sector.values[r.column]+s.rounding()))
		helped[r.class] = r.energy + s.near()
	}
	for _, r := range slices.Backward(all[s.States:]) {
		roots := r.class.Roots
		reach, helps := helped[r.class]
		if r.Root != roots[len(roots)-1] || r.energy-doubt(r) <= ceiling+s.tolerance() || helps && r.energy < reach {
			continue
		}
		r.class.Roots, r.class.Next = roots[:len(roots)-1], new(r.energy)
	}
}

// goal returns the error that a root may have: the tolerance, and for a guard also half
// its height above the last wanted state.
func (s *Search[K]) goal(r standing[K], last float64) float64 {
	return s.tolerance() + max(r.energy-last, 0)/2
}

// boundSuffices reports whether a variational goal is met by the Ritz values as they
// are, next to the last extrapolation. That spares the costliest pass of all.
func (c *sector[K]) boundSuffices() bool {
	s, roots := c.search, 0
	if !s.Variational || !s.scouted || len(c.Levels) < 3 || c.complete() {
		return false
	}
	all := s.standings()
	for _, r := range all {
		if r.sector == c && r.errorBar() <= s.goal(r, all[min(s.States, len(all))-1].energy) {
			roots++
		}
	}
	return roots == len(c.values)
}

// weigh compares each root's error with its goal, and shifts the emphasis to those that lag.
func (s *Search[K]) weigh(roots []standing[K], last float64) (d demand) {
	lags, worst := make([]float64, len(roots)), 0.0
	for i, r := range roots {
		goal, p := s.goal(r, last), r.latest()
		expected := estimate.Outlook(r.History, goal)
		if s.Variational {
			expected = r.variationalOutlook(goal)
		}
		d.excess, d.forecast = max(d.excess, r.errorBar()/goal), max(d.forecast, expected/goal)
		lags[i] = -p.PT2 / goal
		worst = max(worst, lags[i])
	}
	if worst == 0 {
		return d
	}
	strongest := 0.0
	for i, r := range roots {
		r.Emphasis *= lags[i] / worst
		strongest = max(strongest, r.Emphasis)
	}
	for _, r := range roots {
		r.Emphasis = max(r.Emphasis/strongest, 0.1)
	}
	return d
}

// variationalOutlook returns the error that must fall to a goal, in proportion to PT2. The
// last level is judged by the extrapolation of the one before, whose bar spends part of the goal.
func (r standing[K]) variationalOutlook(goal float64) float64 {
	const mostSpent, laterSpent = 0.6, 0.35
	guess := estimate.Extrapolate(r.History)
	excess := max(r.energy-guess.Energy, -r.latest().PT2)
	if spent := guess.Error / goal; spent <= mostSpent {
		return excess / (1 - spent)
	}
	later := excess / (1 - laterSpent)
	if r.sector.levelsFor(later/goal) <= 1 { // no level comes between, so the last must judge itself
		return min(later, excess+guess.Error)
	}
	return later
}

// Forecast returns the factor by which PT2 is still expected to have to fall.
func (s *Search[K]) Forecast() float64 {
	forecast := 0.0
	for _, c := range s.open() {
		forecast = max(forecast, c.forecast)
	}
	return forecast
}

// enlarge carries out the planned change.
func (c *sector[K]) enlarge(ctx context.Context) error {
	if c.next == nil || !c.due {
		return nil
	}
	next := c.next
	rows, threshold, count := noRows[K], c.Threshold, 0
	if next.stride > 0 {
		var err error
		if threshold, count, err = c.admit(ctx, next.stride); err != nil {
			return err
		}
		rows = c.pass.Candidates(threshold)
		c.outlook = c.forecast * math.Pow(threshold/c.Threshold, c.exponent())
	}
	c.next, c.Threshold = nil, threshold
	if count > 0 || len(next.kept) < len(c.values) {
		if err := c.reshape(rows, next.kept, nil); err != nil {
			return err
		}
	}
	_, err := c.addGuards(ctx, next.crowded)
	return err
}
