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
	// Provisional tells that Error is no estimate yet, but only wide.
	Provisional bool
	// PT2 is nil if the vector has changed since the last perturbative pass.
	PT2 *float64
}

// standing is a root with the interval in which its exact energy is thought to lie.
type standing struct {
	*Root
	sector            *Sector
	class             *Class
	column            int
	energy, low, high float64
	guess             float64 // the best estimate, which in a variational run is not the energy
	provisional       bool
}

func (s standing) errorBar() float64 { return max(s.energy-s.low, s.high-s.energy) }

// standings returns the roots of all sectors in ascending order of energy.
func (r *Record) standings() []standing {
	var all []standing
	for _, c := range r.Sectors {
		for _, class := range c.Classes {
			columns := c.Columns(class)
			for rank, root := range class.Roots[:min(len(class.Roots), len(columns))] {
				guess := estimate.Extrapolate(root.History)
				bound := c.Values[columns[rank]] + r.rounding()/2
				energy, errorBar := min(guess.Energy, bound), guess.Error
				s := standing{root, c, class, columns[rank], energy, energy - errorBar, min(energy+errorBar, bound), energy, guess.Provisional}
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

// Estimates returns every state that is carried, the wanted ones first.
//
// Where intervals overlap the states may yet change places, so the error of rank k
// reaches from the k-th lowest of the lower ends to the k-th lowest of the upper.
func (r *Record) Estimates() []State {
	all, bounds := r.standings(), r.RitzValues()
	var lows, highs []float64
	for _, s := range all {
		lows, highs = append(lows, s.low), append(highs, s.high)
	}
	slices.Sort(lows)
	slices.Sort(highs)
	states := make([]State, len(all))
	for k, s := range all {
		c := s.sector
		bound := max(c.Values[s.column], bounds[k]) + r.rounding()/2
		if r.Variational {
			bound = s.energy
		}
		states[k] = State{
			Sector: slices.Index(r.Sectors, c), Column: s.column, Scale: c.Scales[s.column],
			Energy: s.energy + r.Shift, Error: max(s.energy-lows[k], highs[k]-s.energy), Variational: bound + r.Shift,
			Provisional: s.provisional,
		}
		if c.explored {
			states[k].PT2 = new(s.latest().PT2)
		}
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
	for _, c := range r.Sectors {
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
	return min(r.finalTolerance(), r.Tuning.Guards.Resolution*r.EnergyScale)
}
