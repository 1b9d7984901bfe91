// Package paper runs the paper's two methods, single-coordinate descent and gradient
// descent, to a given error.
//
// Their own stopping rules bound no error, and their start may lack a state. So the
// batched solver goes first, as a check. It tells how many of the wanted states each
// sector holds, and their energies. The method then descends until each of its Ritz
// values is close enough to those:
//
//	error = |Ritz value - energy of the check| + error of the check
package paper

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/gd"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// ErrStalled is wrapped by the error of a method that cannot reach the tolerance.
var ErrStalled = errors.New("the descent has stalled")

// Options chooses a method and its parameters.
type Options struct {
	States    int
	StartSize int   // zero selects unit vectors
	MaxSteps  int64 // in all sectors together; zero selects no cap
	Weighting cd.Weighting
	Epsilon   float64 // zero selects it, and lowers it as needed

	Gradient bool // in place of coordinate descent
	Rule     gd.StepRule
	Step     float64

	Note func(string)
}

// shared is what the parts of a Solver have in common.
type shared struct {
	Options
	env       search.Environment
	tolerance float64
	goal      float64   // how far a Ritz value may lie above the check's energy
	doubt     float64   // the widest error bar of a check that was cut short
	energies  []float64 // the check's energies, and the next
	scale     float64   // the energy scale of the low spectrum
}

// Solver is one of the methods, with its check.
type Solver[S, K sparsevec.Key, T ham.Scalar] struct {
	shared
	view[S, K, T]
	batched batched
	parts   []*part[K, T]

	reference []search.State // the wanted states, by the check
	summary   search.Summary
	cutShort  error // the limit that the check met, if any
}

// newSolver returns a solver that has not begun. The check must be set up by ForCheck.
func newSolver[S, K sparsevec.Key, T ham.Scalar](env search.Environment, check batched, v view[S, K, T], options Options) *Solver[S, K, T] {
	return &Solver[S, K, T]{shared: shared{Options: options, env: env}, view: v, batched: check}
}

// Begin refuses what cannot fit, and starts the check.
func (s *Solver[S, K, T]) Begin() error {
	if s.Gradient { // at the least, all states lie in the smallest sector
		smallest := slices.MinFunc(s.sectors, func(a, b Submatrix[K, T]) int { return a.Dimension.Cmp(b.Dimension) })
		if err := fit(gradientBytes(smallest, s.States), smallest.Dimension, s.env.Budget.Room()); err != nil {
			return err
		}
	}
	return s.batched.Begin()
}

// Run makes the check, and descends until the tolerance is met or a limit is reached.
// The sectors take turns.
func (s *Solver[S, K, T]) Run(ctx context.Context) error {
	if err := s.check(ctx); err != nil {
		return err
	}
	s.env.Pool.Phase("descent")
	s.env.Report(true)
	defer s.env.Report(true)
	for waiting := slices.Clone(s.parts); len(waiting) > 0; waiting = waiting[1:] {
		p, most := waiting[0], cmp.Or(s.MaxSteps, math.MaxInt64)-s.steps()
		switch {
		case p.lag() <= s.goal:
			continue
		case ctx.Err() != nil:
			return ctx.Err()
		case most <= 0:
			return search.ErrSweeps
		}
		reviewed, err := p.advance(ctx, most)
		if errors.Is(err, ErrStalled) && p.lag() <= s.goal+s.doubt {
			continue // it may be the check that is wrong
		} else if err != nil {
			return err
		}
		s.env.Report(reviewed)
		waiting = append(waiting, p)
	}
	return s.verdict()
}

// verdict judges a descent that has come down to the check.
func (s *Solver[S, K, T]) verdict() error {
	if s.cutShort != nil {
		return s.cutShort
	}
	for k, state := range s.Estimates() {
		if state.Error > s.tolerance {
			return fmt.Errorf("%w below the check, which therefore cannot vouch for state %d", ErrStalled, k)
		}
	}
	return nil
}

// Conclude frees the descents, and hands their vectors to the check.
func (s *Solver[S, K, T]) Conclude() error {
	vectors, errorBars := make([]space.Vectors[S], len(s.sectors)), make([][]float64, len(s.sectors))
	for _, p := range s.parts {
		p.end()
		vectors[p.index] = s.vectors(p.start.Rows)
	}
	states := s.Estimates()
	for _, p := range s.parts {
		for _, rank := range p.ranks {
			errorBars[p.index] = append(errorBars[p.index], slices.Repeat([]float64{states[rank].Error}, copies[T]())...)
		}
	}
	if s.Gradient {
		debug.FreeOSMemory() // the check needs the room of the dense vectors
	}
	if err := s.search().Describe(vectors, errorBars); err != nil {
		return err
	}
	return s.batched.Conclude()
}

// Outcomes describes the states, after Conclude.
func (s *Solver[S, K, T]) Outcomes() []search.Outcome {
	outcomes := s.batched.Outcomes()
	for k, state := range s.Estimates() {
		o := &outcomes[k]
		o.Energy, o.Error, o.Variational = state.Energy, state.Error, state.Variational
	}
	return outcomes
}

// Close frees the solver's memory.
func (s *Solver[S, K, T]) Close() {
	for _, p := range s.parts {
		p.end()
	}
	s.batched.Close()
}

// Bounds returns the Ritz values of all sectors, ascending.
func (s *Solver[S, K, T]) Bounds() []float64 {
	var values []float64
	for _, p := range s.parts {
		values = append(values, p.ritz...)
	}
	slices.Sort(values)
	return values
}

// Estimates returns the Ritz values with their errors. It locates no vectors.
func (s *Solver[S, K, T]) Estimates() []search.State {
	var states []search.State
	for k, value := range s.Bounds() {
		states = append(states, search.State{Energy: value, Variational: value, Error: math.Abs(value-s.reference[k].Energy) + s.reference[k].Error})
	}
	return states
}

// Reference returns the check's energies of the wanted states.
func (s *Solver[S, K, T]) Reference() []float64 { return s.energies[:s.States] }

// Summary returns the account of the descents. Its objective is that of all states.
func (s *Solver[S, K, T]) Summary() search.Summary {
	summary := s.summary
	summary.Sweeps = s.steps()
	return summary
}

func (s *Solver[S, K, T]) steps() (steps int64) {
	for _, p := range s.parts {
		steps += p.steps()
	}
	return steps
}

// Rows returns the number of rows in all sectors.
func (s *Solver[S, K, T]) Rows() (rows int) {
	for _, p := range s.parts {
		rows += p.rows()
	}
	return rows
}
