package search

import (
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Nothing in this file changes a search.

// X returns the vectors of a sector. It has no rows if the sector was ruled out.
func (s *Search[K]) X(sector int) *sparsevec.Matrix[K] { return s.parts[sector].space.X() }

// Scales returns the factors that normalise the columns of a sector.
func (s *Search[K]) Scales(sector int) []float64 { return s.parts[sector].record.Scales }

// Largest is space.Largest for some columns of a sector, or for all if none is named.
func (s *Search[K]) Largest(sector, count int, columns ...int) ([]space.Row[K], linalg.Matrix[float64]) {
	weights := make([]float64, s.X(sector).Columns)
	for l := range weights {
		if len(columns) == 0 || slices.Contains(columns, l) {
			weights[l] = 1
		}
	}
	return space.Largest(s.env.Pool, s.parts[sector].space, count, weights)
}

// Rows returns the number of rows in all sectors.
func (s *Search[K]) Rows() int { return s.record.Rows() }

// Goal returns what is wanted.
func (s *Search[K]) Goal() Goal { return s.record.Goal }

// Shift returns what has been taken off the diagonal.
func (s *Search[K]) Shift() float64 { return s.record.Shift }

// EnergyScale returns that of the low spectrum.
func (s *Search[K]) EnergyScale() float64 { return s.record.EnergyScale }

// Large reports whether the matrix has so many rows that other orbitals may pay.
func (s *Search[K]) Large() bool { return s.record.Large() }

// SecondsLeft estimates how long the search has yet to go, after a Step. It is zero if that cannot be told.
func (s *Search[K]) SecondsLeft() float64 { return s.record.SecondsLeft() }

// HasStates reports whether all that are wanted are there. It may be called on nil.
func (s *Search[K]) HasStates() bool {
	return s != nil && len(s.record.RitzValues()) >= s.record.States
}

// Fresh reports whether the search has made no sweep since its start.
func (s *Search[K]) Fresh() bool { return s.record.Sweeps == 0 }

// StrongerPenalty is that of the policy.
func (s *Search[K]) StrongerPenalty(penalty float64) (float64, bool) {
	return s.record.StrongerPenalty(penalty)
}

// NextTrial is that of the policy.
func (s *Search[K]) NextTrial(orbitals int) (policy.Trial, bool) { return s.record.NextTrial(orbitals) }

// NextRound reports whether the orbitals are to change now, after a Step, and how.
func (s *Search[K]) NextRound(p policy.Prospect) (policy.Round, bool) { return s.record.NextRound(p) }

// Estimates returns every state that is carried, the wanted ones first.
func (s *Search[K]) Estimates() []State { return s.record.Estimates() }

// Bounds returns the Ritz values of the wanted states.
func (s *Search[K]) Bounds() []float64 {
	values := s.record.RitzValues()
	values = values[:min(s.record.States, len(values))]
	for k := range values {
		values[k] += s.record.Shift
	}
	return values
}

// Summary is an account of a search.
type Summary struct {
	Tolerance float64 // of the goal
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
	// Unscouted tells that scouts are still due, or have yet to be judged.
	Unscouted bool
	// Contested tells that some rival has left the race without being ruled out.
	Contested bool
}

// Summary returns the account of the search so far.
func (s *Search[K]) Summary() Summary {
	r := s.record
	return Summary{
		Tolerance: r.Tolerance, Sweeps: r.Sweeps, Objective: r.Tracks[r.Estimates()[0].Sector].Objective.Shifted(-r.Shift),
		Next: r.NextEnergy(), Resolution: r.Resolution(), Contested: r.Contested(), Unscouted: r.Unscouted(probe[K]{s}),
		Closed: slices.ContainsFunc(s.open(), func(p *part[K]) bool { return p.record.Closed }),
	}
}
