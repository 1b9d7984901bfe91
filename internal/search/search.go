// Package search finds the lowest states of a matrix to a given error.
//
// It works in levels. Each converges X on its rows, looks at the rows outside by
// perturbation theory, and extrapolates. If the error is not yet met, the most promising
// of those rows join X.
//
// The search itself only carries messages: package policy says what to do, a space.Space
// does it, and the outcome goes into the policy's record.
package search

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// The reasons, besides its context, for which a search stops short.
var (
	ErrMemory   = space.ErrMemory
	ErrSweeps   = errors.New("the cap on sweeps is reached")
	ErrRounding = policy.ErrRounding
)

type (
	// Goal says what is wanted.
	Goal = policy.Goal
	// State is the best knowledge of one eigenstate.
	State = policy.State
)

// Environment is what a search runs on.
type Environment struct {
	space.Environment
	Tuning *policy.Tuning
	// Report is called after each sweep and within a long one, and with assessed set after each level.
	Report func(assessed bool)
}

// Matrix is a Hermitian matrix, as its sectors.
type Matrix[K sparsevec.Key] struct {
	Shift    float64 // has been taken off the diagonal
	Coupling float64 // a large off-diagonal element
	Sectors  []Submatrix[K]
	Memory   space.Memory
	// Apart, if not nil, gives any sector a space in another environment, which may work beside others.
	Apart func(space.Environment) (space.Opener[K], space.Memory)
	// Entrants, if not nil, returns lists of rows that may lead rivals of the states that some rows lead.
	// Each list has rows of one kind, the lowest first.
	Entrants func(leaders []space.Row[K]) [][]Entrant[K]
}

// Submatrix is the matrix within one sector, which is coupled to no other.
type Submatrix[K sparsevec.Key] struct {
	Open space.Opener[K]
	// Dense is nil if the sector is too large for such a space.
	Dense *space.Dense[K]
	// Parities lists the classes to be searched. It is nil unless exchanging Outer
	// and Inner is a symmetry.
	Parities []float64
	// Dimension counts the rows. It may be capped at the largest int.
	Dimension int
	// Lowest returns the n rows of lowest diagonal, ascending.
	Lowest func(n int) []space.Row[K]
	// Chosen lists the user's rows. They join the start, and enter the race.
	Chosen []space.Row[K]
	// Column returns the elements of one column of the shifted matrix, by row.
	Column func(worker int, a space.Row[K]) func(b space.Row[K]) float64
	// Purity is nil if the matrix has no such symmetry.
	Purity *Purity[K]
	// All, if not nil, lists every row, and X is to hold them all from the start.
	All sparsevec.SharedSource[K]
	// Given, in place of All, lists them for after the scouts.
	Given sparsevec.SharedSource[K]
}

// Purity is an operator that commutes with the matrix, such as S², but whose symmetry the rows of X lack.
type Purity[K sparsevec.Key] struct {
	// Impurities returns for each normalised column the weight of the states that it should not mix with.
	Impurities func(x *sparsevec.Matrix[K], scales []float64) []float64
	// Column visits the elements of one column of the operator, less any constant.
	Column func(a space.Row[K], visit func(b space.Row[K], element float64))
}

// Search is a search under way. After any error of Step it still holds its best result.
type Search[K sparsevec.Key] struct {
	env    Environment
	matrix Matrix[K]
	record *policy.Record
	parts  []*part[K]

	sampling time.Duration // of this level
}

// New returns a search without rows. Load gives it some.
func New[K sparsevec.Key](env Environment, goal Goal, matrix Matrix[K]) *Search[K] {
	s := &Search[K]{env: env, matrix: matrix, record: &policy.Record{Goal: goal, Tuning: env.Tuning, Shift: matrix.Shift}}
	for _, sector := range matrix.Sectors {
		p := &part[K]{search: s, sector: sector, record: s.record.AddTrack(sector.Dimension, sector.Parities)}
		if p.record.Whole, p.record.Given = sector.All != nil, sector.Given != nil; sector.Dense != nil {
			p.record.DenseWork = sector.Dense.Work
		}
		s.parts = append(s.parts, p)
	}
	return s
}

// open returns the parts that have columns.
func (s *Search[K]) open() []*part[K] {
	return slices.DeleteFunc(slices.Clone(s.parts), func(p *part[K]) bool { return !p.record.Open() })
}

// Step does one level, and reports whether the goal is met.
func (s *Search[K]) Step(ctx context.Context) (done bool, err error) {
	began := time.Now()
	s.sampling = 0
	if err := s.each(ctx, (*part[K]).change); err != nil {
		return false, err
	}
	if s.record.Phase.Scouts() {
		if err := s.scout(ctx); err != nil {
			return false, err
		}
	}
	if err := s.takeGiven(ctx); err != nil {
		return false, err
	}
	if err := s.each(ctx, (*part[K]).assess); err != nil {
		return false, err
	}
	s.compareRanks()
	s.record.Clock.Level, s.record.Clock.Sample = s.env.Team.Leaders(time.Since(began).Seconds()), s.env.Team.Leaders(s.sampling.Seconds())
	if s.record.RaceIsDue() {
		if err := s.race(ctx); err != nil {
			return false, err
		}
		if err := s.each(ctx, (*part[K]).assess); err != nil { // where runners have joined
			return false, err
		}
	}
	if deadline, limited := ctx.Deadline(); limited {
		s.record.Clock.Left = time.Until(deadline).Seconds()
	}
	s.record.Clock.Left = s.env.Team.Leaders(s.record.Clock.Left)
	done, err = s.record.Plan(probe[K]{s})
	s.env.Report(true)
	for _, p := range s.parts {
		if p.record.Next.Move == policy.RuleOut {
			p.space.Close()
		}
	}
	return done, err
}

func (s *Search[K]) each(ctx context.Context, work func(*part[K], context.Context) error) error {
	for _, p := range s.open() {
		if err := work(p, ctx); err != nil {
			return err
		}
	}
	return nil
}

// Advance does the first part of the next level: X grows and converges, and is not explored.
// A Step then finishes that level.
func (s *Search[K]) Advance(ctx context.Context) error {
	if err := s.each(ctx, (*part[K]).change); err != nil {
		return err
	}
	return s.each(ctx, func(p *part[K], ctx context.Context) error {
		if p.record.Next.Move == policy.Wait {
			return nil
		}
		return p.converge(ctx)
	})
}

// Run steps until the goal is met.
func (s *Search[K]) Run(ctx context.Context) error {
	for {
		if done, err := s.Step(ctx); done || err != nil {
			return err
		}
	}
}

// Conclude frees what only further steps need, after Estimate.
func (s *Search[K]) Conclude() error {
	defer s.Idle()
	return s.Estimate()
}

// Estimate makes a pass in each sector that has no error estimate yet.
func (s *Search[K]) Estimate() error {
	return s.each(context.Background(), func(p *part[K], ctx context.Context) error {
		if p.record.Estimated() {
			return nil
		}
		defer p.space.Idle()
		return p.explore(ctx)
	})
}

// Idle frees all that can be made again.
func (s *Search[K]) Idle() {
	for _, p := range s.open() {
		p.space.Idle()
	}
}

// Free releases the search's memory.
func (s *Search[K]) Free() {
	for _, p := range s.parts {
		if p.space != nil {
			p.space.Close()
			p.observe()
		}
	}
}

// probe implements policy.Probe.
type probe[K sparsevec.Key] struct{ *Search[K] }

func (s probe[K]) Affords(sector, columns int) bool { return s.parts[sector].space.Affords(columns) }

func (s probe[K]) Weight(sector, column, rows int) (weight float64) {
	_, values := s.Largest(sector, rows, column)
	for i := range values.Rows {
		weight += values.At(i, column) * values.At(i, column)
	}
	return weight
}
