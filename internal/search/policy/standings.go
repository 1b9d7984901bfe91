package policy

import (
	"cmp"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/internal/search/estimate"
)

// State is the best knowledge of one eigenstate. Energies include the shift.
type State struct {
	// Sector and Column locate its vector, which Scale normalises.
	Sector, Column int
	Scale          float64
	// The exact energy of this rank is estimated to lie within Error of Energy, and
	// is never above Variational.
	Energy, Error, Variational float64
	// GapError is that of its height above the first state. Only wanted states have one.
	GapError float64
	// Provisional tells that Error is only a guess.
	Provisional bool
	// PT2 is nil if the vector has changed since the last sample.
	PT2 *float64
	// History has the levels that the estimate rests on. Their energies lack the Shift.
	History []estimate.Point
	Shift   float64
}

// interval is where an exact value is thought to lie.
type interval struct {
	low, high   float64
	provisional bool
}

// around returns the bar that reaches from a value to both ends.
func (i interval) around(value float64) estimate.Bar {
	return estimate.Bar{Error: max(value-i.low, i.high-value), Provisional: i.provisional}
}

// ranked returns the interval of the k-th lowest of some values, for each k. Where theirs overlap they may
// change places, so it reaches from the k-th lowest of the lower ends to the k-th lowest of the upper.
func ranked(own []interval) []interval {
	lows := slices.SortedStableFunc(slices.Values(own), func(a, b interval) int { return cmp.Compare(a.low, b.low) })
	highs := slices.SortedStableFunc(slices.Values(own), func(a, b interval) int { return cmp.Compare(a.high, b.high) })
	for k, low := range lows {
		lows[k] = interval{low.low, highs[k].high, own[k].provisional || low.provisional || highs[k].provisional}
	}
	return lows
}

// standing is a root with what is known of its exact energy.
type standing struct {
	*Root
	interval
	track  *Track
	class  *Class
	column int
	energy float64
	guess  float64 // the best estimate, which in a variational run is not the energy
}

func (s standing) bar() estimate.Bar { return s.around(s.energy) }

// cautious returns the error by which a bar is held against a goal.
func (r *Record) cautious(bar estimate.Bar) float64 {
	if bar.Provisional {
		return r.Tuning.Precision.Caution * bar.Error
	}
	return bar.Error
}

// standings returns the roots of all sectors in ascending order of energy.
func (r *Record) standings() []standing {
	var all []standing
	for _, c := range r.Tracks {
		for _, class := range c.Classes {
			columns := c.Columns(class)
			for rank, root := range class.Roots[:min(len(class.Roots), len(columns))] {
				bound := c.Values[columns[rank]] + r.rounding()/2
				energy, bar := min(root.estimate.Energy, bound), root.ownBar
				s := standing{root, interval{energy - bar.Error, min(energy+bar.Error, bound), bar.Provisional}, c, class, columns[rank], energy, energy}
				if c.explored {
					s.column = columns[root.Column]
				}
				if r.Variational {
					s.energy = bound
				}
				all = append(all, s)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b standing) int { return cmp.Compare(a.energy, b.energy) })
	return all
}

// lastGuess returns the best estimate of the last wanted energy.
func (r *Record) lastGuess(all []standing) float64 {
	return byGuess(all)[min(r.States, len(all))-1].guess
}

// byGuess returns the standings in the order that they are expected to end in.
func byGuess(all []standing) []standing {
	return slices.SortedStableFunc(slices.Values(all), func(a, b standing) int { return cmp.Compare(a.guess, b.guess) })
}

// gap returns where the height of one state above another is thought to lie.
func (r *Record) gap(upper, lower standing) interval {
	height, bar := upper.guess-lower.guess, r.Tuning.Model.GapError(upper.estimate, lower.estimate)
	return interval{max(height-bar, upper.low-lower.high), min(height+bar, upper.high-lower.low), upper.provisional || lower.provisional}
}

// gapBars returns that of each wanted state's height above the first.
func (r *Record) gapBars(all []standing) []estimate.Bar {
	bars := make([]estimate.Bar, min(r.States, len(all)))
	if len(bars) < 2 {
		return bars
	}
	heights := make([]interval, len(all))
	for k, s := range all[1:] {
		heights[k+1] = r.gap(s, all[0])
	}
	heights = ranked(heights)
	for k := 1; k < len(bars); k++ {
		h, first := heights[k], heights[0]
		bars[k] = interval{h.low - first.high, h.high - first.low, h.provisional || first.provisional}.around(all[k].energy - all[0].energy)
	}
	return bars
}

// Estimates returns every state that is carried, the wanted ones first.
func (r *Record) Estimates() []State {
	all, bounds := r.standings(), r.RitzValues()
	intervals, states := make([]interval, len(all)), make([]State, len(all))
	for k, s := range all {
		intervals[k] = s.interval
	}
	for k, interval := range ranked(intervals) {
		s := all[k]
		c, bar := s.track, interval.around(s.energy)
		bound := max(c.Values[s.column], bounds[k]) + r.rounding()/2
		if r.Variational {
			bound = s.energy
		}
		states[k] = State{
			Sector: slices.Index(r.Tracks, c), Column: s.column, Scale: c.Scales[s.column],
			Energy: s.energy + r.Shift, Error: bar.Error, Variational: bound + r.Shift,
			Provisional: bar.Provisional, History: s.History, Shift: r.Shift,
		}
		if c.explored {
			states[k].PT2 = new(s.latest().PT2)
		}
	}
	for k, bar := range r.gapBars(all) {
		states[k].GapError = bar.Error
	}
	return states
}

// NextEnergy estimates that of the first state beyond the wanted ones, with the shift. It is
// infinite if none is known.
func (r *Record) NextEnergy() float64 {
	next := math.Inf(1)
	if all := r.standings(); len(all) > r.States {
		next = all[r.States].energy
	}
	for _, c := range r.Tracks {
		for _, class := range c.Classes {
			if class.Next != nil {
				next = min(next, *class.Next)
			}
		}
	}
	return next + r.Shift
}

// Resolution returns the gap below which states are reported as degenerate.
func (r *Record) Resolution() float64 {
	return min(r.tolerance(), r.Tuning.Guards.Resolution*r.EnergyScale)
}
