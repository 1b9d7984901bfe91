package electronic

import (
	"context"
	"errors"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/density"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/space"
)

const (
	// The density matrix comes from a first solution on at least this many rows. A seed will
	// not do, however large: it lacks the high orbitals.
	rowsForDensity = 5000
	// A fresh start pays if PT2 has yet to fall by this factor, in this many determinants.
	worthwhileForecast  = 5
	worthwhileDimension = 200_000
	// The states are carried over by this many determinants.
	projectedRows = 1500
)

// integrals returns those of the plan, rotated and with the spin penalty.
func (s *Solver[B]) integrals(rotation *linalg.Matrix[float64]) (*ham.Integrals, error) {
	in := s.Plan.Integrals
	if rotation != nil {
		if !rotatable(in) {
			return nil, errors.New("natural orbitals need restricted integrals over real orbitals")
		}
		if err := s.env.Budget.Reserve(orbital.RotationBytes(in.Orbitals)); err != nil {
			return nil, err
		}
		in = orbital.Rotate(s.env.Pool, in, s.Plan.Symmetry, *rotation)
	}
	if s.penalty == 0 {
		return in, nil
	}
	return s.penalise(in)
}

func rotatable(in *ham.Integrals) bool { return in.Restricted() && in.Mixed.Fold() == ham.EightFold }

// wantsNaturalOrbitals reports whether now is the time to try them.
func (s *Solver[B]) wantsNaturalOrbitals() bool {
	if s.chosen || s.Rows() < rowsForDensity || !s.Grown() {
		return false
	}
	in, filled := s.Plan.Integrals, 0
	for pq := range in.Orbitals * in.Orbitals {
		if !in.Mixed.Empty(pq/in.Orbitals, pq%in.Orbitals) {
			filled++
		}
	}
	large := !s.Plan.Dimension.IsInt64() || s.Plan.Dimension.Int64() >= worthwhileDimension
	lattice := 2*filled < in.Orbitals*in.Orbitals // which any rotation would fill
	// The trial holds two sets of tables, and the rotated integrals stay.
	roomy := s.env.Budget.Room() > 2*(s.env.Budget.Used()+orbital.RotationBytes(in.Orbitals))
	return rotatable(in) && roomy && large && !lattice && s.Forecast() >= worthwhileForecast
}

// tryNaturalOrbitals solves again in the natural orbitals of the wanted states, as far
// as the search has come, and keeps whichever orbitals leave less to be done. Localised
// orbitals of stretched bonds may well win. It reports whether the goal is met.
func (s *Solver[B]) tryNaturalOrbitals(ctx context.Context) (done bool, err error) {
	defer func() { s.chosen = err == nil }() // a trial that was cut short is made again
	rotation, err := s.naturalOrbitals()
	if err != nil {
		return false, err
	}
	trial, matrix, err := s.prepare(&rotation, new(s.Shift()))
	if err != nil { // for want of memory: go on as before
		return false, nil
	}
	defer func() { trial.free() }()
	trial.Search, err = s.Rebase(ctx, matrix, func(sector int, rows []space.Row[B]) linalg.Matrix[float64] {
		return orbital.Project(s.env.Pool, s.expansion(sector, projectedRows), rotation.At, determinantsOf(rows))
	})
	for err == nil && !done && (!trial.Grown() || 2*trial.Rows() < s.Rows()) {
		done, err = trial.Step(ctx)
	}
	if errors.Is(err, search.ErrLost) || errors.Is(err, search.ErrMemory) {
		return false, nil
	}
	if err != nil || !done && !trial.Beats(s.Search) {
		return false, err
	}
	s.leading = make([][]det.Det[B], len(s.Plan.Targets))
	for _, state := range s.Estimates() {
		rows, _ := s.Largest(state.Sector, 2*search.LeadingCount, state.Column)
		for _, d := range determinantsOf(rows) {
			if !slices.Contains(s.leading[state.Sector], d) {
				s.leading[state.Sector] = append(s.leading[state.Sector], d)
			}
		}
	}
	s.basis, trial = trial, s.basis
	s.family.Succeed(trial.family)
	s.Succeed(trial.Search)
	return done, nil
}

// naturalOrbitals diagonalises the mean density matrix of the wanted states.
func (s *Solver[B]) naturalOrbitals() (linalg.Matrix[float64], error) {
	s.env.Pool.Phase("integrals")
	var states []density.State[B]
	for _, state := range s.Estimates()[:s.goal.States] {
		states = append(states, density.State[B]{X: s.X(state.Sector), Column: state.Column, Scale: state.Scale})
	}
	n := s.Plan.Integrals.Orbitals
	sum := linalg.New[float64](n, n)
	err := density.OneParticle(s.densitySpace(), states, states, func(_ int, bySpin []float64) error {
		floats.Add(sum.Data, bySpin[:n*n])
		floats.Add(sum.Data, bySpin[n*n:])
		return nil
	})
	if err != nil {
		return sum, err
	}
	return orbital.Natural(sum, s.Plan.Symmetry)
}

// expansion returns the largest rows of a sector. One that the count parts from its mirror
// image is zeroed: it would break the tie between the two of other pairs, and the larger of
// those gives a state its sign.
func (s *Solver[B]) expansion(sector, count int) orbital.Expansion[B] {
	rows, values := s.Largest(sector, count)
	size := func(i int) float64 { return floats.Norm(values.Row(i), math.Inf(1)) }
	tied := sort.Search(len(rows), func(i int) bool { return size(i) == size(len(rows)-1) })
	for i := tied; i < len(rows) && s.X(sector).Parity != nil; i++ {
		if !slices.Contains(rows[tied:], space.Row[B]{Outer: rows[i].Inner, Inner: rows[i].Outer}) {
			clear(values.Row(i))
		}
	}
	return orbital.Expansion[B]{Determinants: determinantsOf(rows), Coefficients: values}
}
