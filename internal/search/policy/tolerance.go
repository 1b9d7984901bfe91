package policy

import (
	"cmp"
	"math"
)

// rounding bounds the rounding error of an energy: two units in the last place of the shift,
// and what long sums at the energy scale gather.
func (r *Record) rounding() float64 { return 0x1p-51*math.Abs(r.Shift) + 0x1p-44*r.EnergyScale }

// tolerance returns the error that each wanted energy may have, for its own sake and for that of the
// gaps, or the least that rounding allows.
func (r *Record) tolerance() float64 {
	none := math.Inf(1)
	return max(min(cmp.Or(r.Tolerance, none), cmp.Or(r.forGaps, r.GapTolerance/2, none), cmp.Or(r.refined, none)), 4*r.rounding())
}

// Refine asks for smaller errors than the goal does, as far as rounding allows.
func (r *Record) Refine(tolerance float64) { r.refined = tolerance }

// strictest returns the tolerance for errors that do not cancel in a gap.
func (r *Record) strictest() float64 {
	return min(r.tolerance(), max(cmp.Or(r.GapTolerance, math.Inf(1))/math.Sqrt2, 4*r.rounding()))
}

// allowForGaps turns the gaps' tolerance into one for the energies. Their errors have a ratio that
// changes little from level to level, so the worst energy meets this one when the worst gap meets its own.
func (r *Record) allowForGaps(all []standing) {
	if r.GapTolerance == 0 {
		return
	}
	last, energy, gap := r.lastGuess(all), 0.0, 0.0
	for _, s := range all {
		energy = max(energy, r.cautious(s.bar())-max(s.guess-last, 0)/2)
	}
	for _, bar := range r.gapBars(all) {
		gap = max(gap, r.cautious(bar))
	}
	if gap > 0 {
		r.forGaps = energy * (r.GapTolerance / gap)
	}
}

// precision returns the share of PT2 that its noise may be, in an X of so many rows.
func (r *Record) precision(rows int) float64 {
	t := r.Tuning.Precision
	share := min(t.OfPT2*math.Pow(float64(rows), -t.Exponent), t.Roughest)
	if r.GapTolerance > 0 { // which has the noise of two states
		return share / math.Sqrt2
	}
	return share
}
