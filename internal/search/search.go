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
	// Report is called after each sweep and within a long one, and with assessed set after each level.
	Report func(assessed bool)
}

// Matrix is a Hermitian matrix, as its sectors.
type Matrix[K sparsevec.Key] struct {
	Shift    float64 // has been taken off the diagonal
	Coupling float64 // a large off-diagonal element
	Sectors  []Sector[K]
	Memory   space.Memory
}

// Sector is a part of the matrix that is coupled to no other.
type Sector[K sparsevec.Key] struct {
	Open space.Opener[K]
	// Dense is nil if the sector is too large for such a space.
	Dense *space.Dense[K]
	// Parities lists the classes to be searched. It is nil unless exchanging Outer
	// and Inner is a symmetry.
	Parities []float64
	// Dimension counts the rows. It may be capped at the largest int.
	Dimension int
	// Lowest returns the n rows of lowest diagonal, ascending, and then any that
	// the user wants in the start space.
	Lowest func(n int) (lowest, chosen []space.Row[K])
	// Column returns the elements of one column of the shifted matrix, by row.
	Column func(worker int, a space.Row[K]) func(b space.Row[K]) float64
	// Impurity, if not nil, returns for each normalised column the weight of states that a
	// symmetry forbids it to mix with.
	Impurity func(x *sparsevec.Matrix[K], scales []float64) []float64
	// All, if not nil, lists every row, and X is to hold them all from the start.
	All sparsevec.RowSource[K]
}

// Search is a search under way. After any error of Step it still holds its best result.
type Search[K sparsevec.Key] struct {
	env    Environment
	matrix Matrix[K]
	record *policy.Record
	parts  []*part[K]
}

// New returns a search without rows. Start or Restore gives it some.
func New[K sparsevec.Key](env Environment, goal Goal, matrix Matrix[K]) *Search[K] {
	s := &Search[K]{env: env, matrix: matrix, record: &policy.Record{Goal: goal, Tuning: &policy.Default, Shift: matrix.Shift}}
	for _, sector := range matrix.Sectors {
		p := &part[K]{search: s, sector: sector, record: s.record.AddSector(sector.Dimension, sector.Parities)}
		if p.record.Whole = sector.All != nil; sector.Dense != nil {
			p.record.DenseWork = sector.Dense.Work
		}
		s.parts = append(s.parts, p)
	}
	return s
}

// openSpaces sets the energy scale, and gives each sector its space.
func (s *Search[K]) openSpaces(energyScale float64) {
	s.record.EnergyScale = energyScale
	for _, p := range s.parts {
		p.space = p.sector.Open(space.Layout{Mirrored: p.sector.Parities != nil, EnergyScale: energyScale})
	}
}

// open returns the parts that have columns.
func (s *Search[K]) open() []*part[K] {
	return slices.DeleteFunc(slices.Clone(s.parts), func(p *part[K]) bool { return !p.record.Open() })
}

// Step does one level, and reports whether the goal is met.
func (s *Search[K]) Step(ctx context.Context) (done bool, err error) {
	began := time.Now()
	if deadline, limited := ctx.Deadline(); limited {
		s.record.Clock.Left = deadline.Sub(began).Seconds()
	}
	s.record.Clock.Left = s.env.Team.Leaders(s.record.Clock.Left)
	if err := s.each(ctx, (*part[K]).change); err != nil {
		return false, err
	}
	if s.record.Phase.Scouts() {
		if err := s.scout(ctx); err != nil {
			return false, err
		}
	}
	if err := s.each(ctx, (*part[K]).assess); err != nil {
		return false, err
	}
	s.record.Clock.Level = s.env.Team.Leaders(time.Since(began).Seconds())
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

func (s probe[K]) Affords(sector, columns int) bool { return s.parts[sector].space.Affords(0, columns) }

func (s probe[K]) Weight(sector, column, rows int) (weight float64) {
	_, values := s.Largest(sector, rows, column)
	for i := range values.Rows {
		weight += values.At(i, column) * values.At(i, column)
	}
	return weight
}
