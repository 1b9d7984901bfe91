package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/internal/search/estimate"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// State is the best knowledge of one eigenstate. Energies include the shift.
type State struct {
	// Sector and Column locate its vector, which Scale normalises.
	Sector, Column int
	Scale          float64
	// The exact energy of this rank is estimated to lie within Error of Energy, and
	// is never above Variational.
	Energy, Error, Variational float64
	// PT2 is nil if the vector has changed since the last perturbative pass.
	PT2 *float64
}

// standing is a root with the interval in which its exact energy is thought to lie.
type standing[K sparsevec.Key] struct {
	*Root
	sector            *sector[K]
	class             *Class
	column            int
	energy, low, high float64
}

func (r standing[K]) errorBar() float64 { return max(r.energy-r.low, r.high-r.energy) }

// standings returns the roots of all sectors in ascending order of energy.
func (s *Search[K]) standings() []standing[K] {
	var all []standing[K]
	for _, c := range s.open() {
		for _, class := range c.Classes {
			columns := c.columns(class)
			for rank, root := range class.Roots[:min(len(class.Roots), len(columns))] {
				guess := estimate.Extrapolate(root.History)
				bound := c.values[columns[rank]] + s.rounding()/2
				energy, errorBar := min(guess.Energy, bound), guess.Error
				r := standing[K]{root, c, class, columns[rank], energy, energy - errorBar, min(energy+errorBar, bound)}
				if c.explored {
					r.column = columns[root.Column]
				}
				if s.Variational {
					r.energy = bound
				}
				all = append(all, r)
			}
		}
	}
	slices.SortStableFunc(all, func(a, b standing[K]) int { return cmp.Compare(a.energy, b.energy) })
	return all
}

// Estimates returns every state that is carried, the wanted ones first.
//
// Where intervals overlap the states may yet change places, so the error of rank k
// reaches from the k-th lowest of the lower ends to the k-th lowest of the upper.
func (s *Search[K]) Estimates() []State {
	all, bounds := s.standings(), s.ritzValues()
	var lows, highs []float64
	for _, r := range all {
		lows, highs = append(lows, r.low), append(highs, r.high)
	}
	slices.Sort(lows)
	slices.Sort(highs)
	states := make([]State, len(all))
	for k, r := range all {
		c := r.sector
		bound := max(c.values[r.column], bounds[k]) + s.rounding()/2
		if s.Variational {
			bound = r.energy
		}
		states[k] = State{
			Sector: slices.Index(s.sectors, c), Column: r.column, Scale: c.scales()[r.column],
			Energy: r.energy + s.Shift, Error: max(r.energy-lows[k], highs[k]-r.energy), Variational: bound + s.Shift,
		}
		if c.explored {
			states[k].PT2 = new(r.latest().PT2)
		}
	}
	return states
}

// Bounds returns the Ritz values of the wanted states.
func (s *Search[K]) Bounds() []float64 {
	values := s.ritzValues()
	values = values[:min(s.States, len(values))]
	for k := range values {
		values[k] += s.Shift
	}
	return values
}

// Summary is an account of a search.
type Summary struct {
	Tolerance float64
	Sweeps    int64
	// Objective is that of the lowest state's sector, for the unshifted matrix.
	Objective cd.Objective
	// Next estimates the energy of the first state beyond the wanted ones. It is
	// infinite if none is known.
	Next float64
	// States closer than Resolution count as degenerate.
	Resolution float64
	// Closed tells that A couples X to none of the rows that it lacks.
	Closed bool
	// Unscouted tells that a round of scouts is still due, or has yet to be judged.
	Unscouted bool
}

// Summary returns the account of the search so far.
func (s *Search[K]) Summary() Summary {
	all, next := s.standings(), math.Inf(1)
	if len(all) > s.States {
		next = all[s.States].energy
	}
	for _, c := range s.sectors {
		for _, class := range c.Classes {
			if class.Next != nil {
				next = min(next, *class.Next)
			}
		}
	}
	objective := all[0].sector.batch.Objective().Shifted(-s.Shift)
	return Summary{
		Tolerance: s.Tolerance, Sweeps: s.sweeps, Objective: objective,
		Next: next + s.Shift, Resolution: min(s.tolerance(), 1e-6*s.spread), Closed: slices.ContainsFunc(s.open(), (*sector[K]).closed),
		Unscouted: !s.scouted || !s.rescouted && s.diffuse() || len(all) < len(s.ritzValues()),
	}
}
