package policy

import (
	"cmp"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

// Rivals is what is known of the states that start high and come down late.
type Rivals struct {
	// Due tells that their race is still to be held.
	Due bool
	// Floor, if some have left it without being ruled out, is the least energy that those may have.
	Floor *float64
}

// RaceIsDue reports whether it is time for the race, before a Plan. It waits for the second level, which
// has dropped most guards and knows the energies to beat, unless the first has met the goal.
func (r *Record) RaceIsDue() bool {
	if !r.Rivals.Due {
		return false
	}
	all := r.standings()
	last := r.lastGuess(all)
	return slices.ContainsFunc(r.Tracks, func(c *Track) bool { return len(c.Levels) > 1 }) ||
		!slices.ContainsFunc(all[:min(r.States, len(all))], func(s standing) bool { return !r.meets(s, last) })
}

// Exhausted reports whether scouts have had every row of the sector, which leaves a race nothing to find.
func (c *Track) Exhausted() bool {
	return c.Estimated() && c.Levels[0].Rows == c.Dimension || c.Complete() && c.record.Phase == Finishing
}

// Distinct returns the places of the entrants that a list has room for, given their diagonal elements, whether
// the search already has their states, and how far the lowest state lies below its own element.
// Those of one element are alike by symmetry, so
// no more are needed than states are wanted.
func (r *Record) Distinct(diagonals []float64, known []bool, fall float64) (places []int) {
	ceiling := r.lastGuess(r.standings()) + r.Tuning.Race.Falls*fall
	var taken []float64
	for i, diagonal := range diagonals {
		if known[i] {
			taken = append(taken, diagonal)
		}
	}
	for i, diagonal := range diagonals {
		alike := 0
		for _, other := range taken {
			if math.Abs(other-diagonal) < r.Tuning.Guards.Resolution*r.EnergyScale {
				alike++
			}
		}
		if !known[i] && diagonal < ceiling && alike < r.States && len(places) < r.Tuning.Race.Entrants {
			places, taken = append(places, i), append(taken, diagonal)
		}
	}
	return places
}

// ForHeat returns the goal and the tuning of a heat, which is only to be compared. It is expected
// to have as much outside as the lowest state lies below its leading row.
func (r *Record) ForHeat(fall float64) (Goal, *Tuning) {
	tuning := *r.Tuning
	tuning.Start.FirstOutside = max(fall/r.EnergyScale, tuning.Start.FirstOutside)
	return Goal{States: 1, Tolerance: r.near(), Kind: Sparse}, &tuning
}

// PlanHeat has a heat grow to the rows of a round, from the second on, and reports whether it can.
// Each round is judged alone, as so few rows lie on no line.
func (c *Track) PlanHeat(round int) bool {
	t := c.record.Tuning
	growth := float64(t.Race.FirstRows) * math.Pow(t.Growth.Usual, float64(round-1)) / float64(c.Rows)
	if c.Complete() || growth <= 1 {
		return false
	}
	c.Next = Action{Move: Grow, Growth: growth}
	c.Next.Kept, _ = c.Kept()
	c.Levels = nil
	for _, class := range c.Classes {
		class.Roots = nil
	}
	return true
}

// Runner is one column of a heat.
type Runner struct {
	Heat   *Track
	Column int
}

func (u Runner) standing() standing {
	all := u.Heat.record.standings()
	return all[slices.IndexFunc(all, func(s standing) bool { return s.column == u.Column })]
}

// lowering returns what the rows outside would take off a Ritz value if they acted as one state.
// That is PT2 while the spill is small, and stays finite when it is not.
func lowering(p estimate.Point) float64 { return -2 * p.PT2 / (1 + math.Sqrt(1+4*p.Spill)) }

// outlook returns the energy that a runner is expected to reach, and the least that it may. Second order misses
// much, but alike for the pacer: a heat of the lowest state, whose energy is known. What a runner has left to
// gain beyond the pacer's may count twice.
func (r *Record) outlook(u, pacer Runner, lowest float64) (likely, least float64) {
	own, paced := u.standing().latest(), pacer.standing().latest()
	beyond := lowering(own) - min(lowering(paced), paced.Ritz-lowest)
	level := lowest + own.Ritz - paced.Ritz - beyond
	return level - beyond/2, level - max(beyond, 0) - r.Tuning.Race.Doubt*lowering(own)
}

// Sift returns the runners that go on after a round, or that join the search after the last: the best
// of those that are not ruled out. The last round has as many places as the start has guards.
func (r *Record) Sift(runners []Runner, pacer Runner, round int) []Runner {
	t, all := r.Tuning.Race, byGuess(r.standings())
	likely, least := map[Runner]float64{}, map[Runner]float64{}
	for _, u := range runners {
		likely[u], least[u] = r.outlook(u, pacer, all[0].guess)
	}
	last := r.lastGuess(all)
	runners = slices.DeleteFunc(runners, func(u Runner) bool { return least[u] > last })
	slices.SortStableFunc(runners, func(a, b Runner) int { return cmp.Compare(likely[a], likely[b]) })
	places := min(len(runners), r.guards()*int(math.Pow(t.Thinning, float64(max(t.Rounds-2-round, 0)))))
	for _, u := range runners[places:] {
		if r.Rivals.Floor == nil || least[u] < *r.Rivals.Floor {
			r.Rivals.Floor = new(least[u])
		}
	}
	return runners[:places]
}

// CallOff notes that some rivals cannot be followed, for want of memory.
func (r *Record) CallOff() { r.Rivals.Floor = new(r.RitzValues()[0] - r.EnergyScale) }

// Join gives a runner's history to the sector that has got its vector. The next level ranks it.
func (c *Track) Join(u Runner) {
	s := u.standing()
	class := c.Classes[slices.IndexFunc(c.Classes, func(class *Class) bool { return class.Parity == s.class.Parity })]
	class.Roots = append(class.Roots, &Root{History: aged(s.History), Emphasis: 1})
	slices.SortStableFunc(class.Roots, func(a, b *Root) int { return cmp.Compare(a.latest().Total(), b.latest().Total()) })
	c.Next = Action{Move: Converge}
	c.extrapolate()
}

// Contested reports whether some rival that was given up may lie below the last wanted state.
func (r *Record) Contested() bool {
	return r.Rivals.Floor != nil && *r.Rivals.Floor < r.lastGuess(r.standings())-r.tolerance()
}
