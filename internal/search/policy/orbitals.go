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
	for _, c := range r.Sectors {
		total += float64(c.Dimension)
	}
	return total >= float64(r.Tuning.Orbitals.LeastDimension)
}

// NextRound reports whether the orbitals are to change now, after a Plan, and how.
func (r *Record) NextRound(p Prospect) (round Round, due bool) {
	const mostStatesCounted = 3 // further ones share most of their rows with these
	t := r.Tuning.Orbitals
	forecast, outside, strictness := 0.0, 0.0, r.strictness()
	for _, s := range r.standings() {
		forecast, outside = max(forecast, s.sector.forecast*strictness), max(outside, -s.Emphasis*s.latest().PT2)
	}
	round = Round{Advance: p.Rounds > 0, Rows: t.DraftRows * (1 + min(r.States, mostStatesCounted)) / 2 << p.Rounds, mostSteps: t.MostSteps}
	if share := float64(r.Rows()) / p.Work; share < 1 {
		round.mostSteps = max(int(share*float64(t.MostSteps)), t.FewestSteps)
	}
	if round.Advance {
		outside /= 2
	}
	outside = max(outside, r.tolerance())
	round.Precision, round.leastGain = t.Precision*outside, t.LeastGain*outside

	grown := slices.ContainsFunc(r.Sectors, func(c *Sector) bool { return c.Open() && len(c.Levels) > 1 })
	ripe := grown && r.Rows() >= t.FewestRows
	pays := !p.Done && r.Large() && forecast >= t.LeastForecast*math.Pow(t.ForecastPerRound, float64(p.Rounds)) && r.Rows() <= t.MostRows
	switch {
	case p.Rounds > 0:
		return round, pays && p.Rounds < t.Rounds
	case p.Forced:
		return round, ripe || p.Done
	}
	return round, pays && ripe && float64(r.Rows()) >= t.RowsPerWork*p.Work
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
