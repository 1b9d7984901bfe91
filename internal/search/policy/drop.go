package policy

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

// dropGuards forgets the roots that lie above the wanted ones by a wide margin. One
// that is near a wanted state of its class stays, as it speeds that up.
func (r *Record) dropGuards(all []standing) {
	if len(all) <= r.States {
		return
	}
	for _, s := range slices.Backward(all[r.States:]) {
		roots := s.class.Roots
		stays := slices.ContainsFunc(all[:r.States], func(wanted standing) bool {
			return !r.apart(s, wanted) && !r.gapHolds(s, wanted) || s.class == wanted.class && s.guess < wanted.guess+r.near()
		})
		if s.Root == roots[len(roots)-1] && !stays {
			s.class.Roots, s.class.Next = roots[:len(roots)-1], new(s.guess)
			if s.provisional { // an early line may overshoot, and the guard would then seem overtaken
				*s.class.Next = max(s.guess, s.latest().Total())
			}
		}
	}
}

// apart reports whether a guard lies above a wanted state by more than their likely errors.
// Once they have slopes, those add as independent ones at the worst.
func (r *Record) apart(guard, wanted standing) bool {
	doubt := func(s standing) float64 {
		return max(estimate.Extrapolate(s.History).Likely, -r.Tuning.Guards.DoubtOfPT2*s.latest().PT2)
	}
	margin := doubt(guard) + doubt(wanted)
	if len(guard.History) > 1 && len(wanted.History) > 1 {
		margin = math.Hypot(doubt(guard), doubt(wanted))
	}
	return guard.guess > r.tolerance()+min(wanted.guess+margin, wanted.sector.Values[wanted.column]+r.rounding()+doubt(guard))
}

// gapHolds reports whether the gap to a guard, to second order, is too wide to close. PT2 errs
// much alike for two states, so their gap is known long before their energies are.
//
// The gap loses twice what the slopes would take off it. Its doubt is a share of PT2, and more
// where a slope shows that PT2 falls short. A guard gets few rows, so it may need the other's slope.
func (r *Record) gapHolds(guard, wanted standing) bool {
	t := r.Tuning.Guards
	wantedSlope, known := estimate.Slope(wanted.History, t.LeastProgress)
	if !known || len(guard.History) < 2 {
		return false
	}
	guardSlope, known := estimate.Slope(guard.History, t.LeastProgress)
	if !known {
		guardSlope = wantedSlope
	}
	g, w := guard.latest(), wanted.latest()
	gap := g.Total() - w.Total() + 2*min(wantedSlope*w.PT2-guardSlope*g.PT2, 0)
	doubt := (t.DoubtOfGap + 2*max(0, -guardSlope, -wantedSlope)) * math.Hypot(g.PT2, w.PT2)
	return gap > r.tolerance()+math.Hypot(doubt, 2*math.Hypot(g.Noise, w.Noise))+3*g.Remainder+g.Doubt+w.Doubt
}

// overtaken reports whether the wanted states have come up to a guard that was dropped.
func (r *Record) overtaken() bool {
	last := r.lastGuess(r.standings())
	return r.Rows() <= r.Tuning.Guards.MostRowsForScouts && slices.ContainsFunc(r.Sectors, func(c *Sector) bool {
		return c.Open() && slices.ContainsFunc(c.Classes, func(class *Class) bool { return class.Next != nil && *class.Next < last })
	})
}
