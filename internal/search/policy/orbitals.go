package policy

import (
	"math"
	"slices"
)

// Prospect is what a change of orbitals would cost, and what has been done about them.
type Prospect struct {
	Rounds int // so far
	// Work is the multiplications of one rotation of the integrals, over those of one row.
	Work float64
	// Roominess is how many times what X takes would fit in memory.
	Roominess float64
	// Forced asks for a change whether it pays or not, and Done tells that no level is to come.
	Forced, Done bool
}

// Round says how the orbitals are optimised once.
type Round struct {
	// Advance has X grow first, as the last draft is too few rows to choose the next from.
	Advance bool
	Rows    int // of the draft
	// Precision is the change in the draft's energy below which its sweeps end.
	Precision float64

	leastGain float64
	mostSteps int
}

// Large reports whether the matrix has so many rows that other orbitals may pay.
func (r *Record) Large() bool {
	total := 0.0
	for _, c := range r.Tracks {
		total += float64(c.Dimension)
	}
	return total >= float64(r.Tuning.Orbitals.LeastDimension)
}

// NextRound reports whether the orbitals are to change now, after a Plan, and how.
func (r *Record) NextRound(p Prospect) (round Round, due bool) {
	const mostStatesCounted = 3 // further ones share most of their rows with these
	t := r.Tuning.Orbitals
	forecast, outside, final := 0.0, 0.0, 0.0
	for _, s := range r.standings() {
		forecast, outside = max(forecast, s.track.forecast()), max(outside, -s.Emphasis*s.latest().PT2)
		final = max(final, float64(s.track.Rows)*r.timely(s.track.needed))
	}
	round = Round{Rows: t.DraftRows * (1 + min(r.States, mostStatesCounted)) / 2, mostSteps: t.MostSteps}
	if p.Rounds == 1 {
		round.Rows *= 2
		round.Advance = r.Rows() < round.Rows
	}
	if p.Rounds > 0 {
		round.Rows = max(round.Rows, r.Rows()/t.DraftShare)
	}
	if share := float64(r.Rows()) / p.Work; share < 1 {
		round.mostSteps = max(int(share*float64(t.MostSteps)), t.FewestSteps)
	}
	if round.Advance {
		outside /= 2
	}
	outside = max(outside, r.tolerance())
	round.Precision, round.leastGain = t.Precision*outside, t.LeastGain*outside

	grown := slices.ContainsFunc(r.Tracks, func(c *Track) bool { return c.Open() && len(c.Levels) > 1 })
	ripe := grown && r.Rows() >= t.FewestRows
	pays := !p.Done && r.Large() && forecast >= t.LeastForecast && r.Rows() <= t.MostRows
	switch {
	case p.Rounds > 0:
		far := min(final, p.Roominess*float64(r.Rows())) >= t.LaterGrowth*float64(max(round.Rows, r.Rows()))
		return round, pays && far && (p.Rounds == 1 || r.Rows() >= t.GrowthOfDraft*r.drafted())
	case p.Forced:
		return round, ripe || p.Done
	}
	return round, pays && ripe && float64(r.Rows()) >= t.RowsPerWork*p.Work
}

// drafted returns the rows with which the search began in its present orbitals.
func (r *Record) drafted() (rows int) {
	for _, c := range r.Tracks {
		if i := slices.IndexFunc(c.Levels, func(l Level) bool { return !l.Former }); i >= 0 && c.Open() {
			rows += c.Levels[i].Rows
		}
	}
	return rows
}

// Over reports whether a round ends, given the draft's energy at first and after each step.
func (r Round) Over(energies []float64) bool {
	const stepsCompared = 3 // one step may fail, or be short
	last := len(energies) - 1
	return last >= r.mostSteps || last >= stepsCompared && energies[last-stepsCompared]-energies[last] < r.leastGain
}

// Gained reports whether a round has lowered the energy by enough to go on in its orbitals.
func (r Round) Gained(energies []float64) bool {
	return energies[0]-energies[len(energies)-1] > r.leastGain
}

// Trial is a second search, in orbitals without the point group, that has to beat the first.
type Trial struct {
	mostRows int
	bound    float64 // with the shift
}

// NextTrial reports whether one is due, after a Plan. It localises at most so many orbitals together.
func (r *Record) NextTrial(orbitals int) (trial Trial, due bool) {
	t, rows := r.Tuning.Orbitals, float64(r.Rows())
	far := slices.ContainsFunc(r.Tracks, func(c *Track) bool { return c.Open() && c.needed >= t.GrowthForTrial })
	due = far && r.States == 1 && rows >= max(t.RowsForTrial, t.RowsPerLocalising*math.Pow(float64(orbitals), 5)) && r.Rows() <= t.MostRows
	return Trial{int(rows / t.TrialAdvantage), r.lastWanted() + r.Shift}, due
}

// Over reports whether a trial that has so many rows can no longer win.
func (t Trial) Over(rows int) bool { return 2*rows > t.mostRows }

// Won reports whether a trial has.
func (t Trial) Won(rows int, bound float64) bool { return rows <= t.mostRows && bound < t.bound }
