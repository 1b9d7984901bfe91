// Package search finds the lowest states of a matrix to a given error.
//
// It works in levels. Each converges X on its rows with the batched solver, looks at
// the rows outside by perturbation theory, and extrapolates. If the error is not yet
// met, the most promising of those rows join X.
//
// The matrix may fall into sectors (irreps), and a sector into two classes (even and
// odd under spin flip). Each class carries guard states above the wanted ones, until
// they are proven to lie higher.
package search

import (
	"context"
	"errors"
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/internal/space/perturb"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// The reasons, besides its context, for which a search stops short.
var (
	ErrMemory   = errors.New("the memory cap is reached")
	ErrSweeps   = errors.New("the cap on sweeps is reached")
	ErrRounding = errors.New("the tolerance is below the rounding error of the matrix")
)

// Operator is a matrix, less a constant shift, on the rows of one X.
type Operator[K sparsevec.Key] interface {
	cd.BlockOperator
	perturb.Operator[K]
	// Bind makes x, as it is now, the subject of the other methods.
	Bind(x *sparsevec.Matrix[K])
	// Unbind frees what Bind made.
	Unbind()
	// FreeScratch frees the workers' own memory, which Unbind leaves. They take it again as they need it.
	FreeScratch()
}

// Row names a row of the matrix by its block and its member.
type Row[K sparsevec.Key] struct {
	Outer, Inner K
}

// Problem is one sector of the matrix.
type Problem[K sparsevec.Key] struct {
	Operator Operator[K]
	// Parities lists the classes to be searched. It is nil unless exchanging Outer
	// and Inner is a symmetry.
	Parities []float64
	// Dimension counts the rows. It may be capped at the largest int.
	Dimension int
	// Lowest returns the n rows of lowest diagonal, ascending, and then any that
	// the user wants in the start space.
	Lowest func(n int) (lowest, chosen []Row[K])
	// Column returns the elements of one column of the shifted matrix, by row.
	Column func(worker int, a Row[K]) func(b Row[K]) float64
	// All, if not nil, lists every row, and X is to hold them all from the start.
	All sparsevec.RowSource[K]
}

// Goal says what is wanted.
type Goal struct {
	States      int
	Tolerance   float64
	Variational bool
	StartSize   int   // zero selects it
	MaxSweeps   int64 // zero selects no cap
}

// Scale gives the sizes by which a search judges what is small.
type Scale struct {
	Shift    float64 // has been taken off the diagonal
	Coupling float64 // a large off-diagonal element
}

// Environment is what a search runs on.
type Environment struct {
	Pool   *parallel.Pool
	Budget *budget.Budget
	// Report is called after each sweep, and with assessed set after each level.
	Report func(assessed bool)
	// Between is called often, whenever a Snapshot may be taken.
	Between func()
}

// Search is a search under way. After any error of Step it still holds its best result.
type Search[K sparsevec.Key] struct {
	Goal
	Scale
	env     Environment
	sectors []*sector[K]
	// spread is the energy scale of the low spectrum: about 1 Eh for a molecule.
	spread    float64
	scouted   bool
	rescouted bool
	sweeps    int64
	baseline  int64 // bytes in use before any sector had rows
	held      int64 // bytes in use beyond those, after the last growth
	scratch   int64 // the most bytes that the workers have kept for sweeps
	cramped   bool  // the last growth was all that memory allowed
}

// New returns a search without rows. Start, Absorb or Restore gives it some.
func New[K sparsevec.Key](env Environment, goal Goal, scale Scale, problems []Problem[K]) *Search[K] {
	s := &Search[K]{Goal: goal, Scale: scale, env: env, baseline: env.Budget.Used()}
	for _, problem := range problems {
		s.sectors = append(s.sectors, newSector(s, problem))
	}
	return s
}

// Step does one level, and reports whether the goal is met.
func (s *Search[K]) Step(ctx context.Context) (done bool, err error) {
	for _, c := range s.open() {
		if err := c.enlarge(ctx); err != nil {
			return false, err
		}
	}
	if !s.scouted {
		if err := s.scout(ctx); err != nil {
			return false, err
		}
	}
	for _, c := range s.open() {
		if c.due {
			if err := c.converge(ctx); err != nil {
				return false, err
			}
			if c.boundSuffices() {
				continue
			}
			if err := c.explore(ctx); err != nil {
				return false, err
			}
		}
	}
	s.env.Report(true)
	return s.plan()
}

// Run steps until the goal is met.
func (s *Search[K]) Run(ctx context.Context) error {
	for {
		if done, err := s.Step(ctx); done || err != nil {
			return err
		}
	}
}

// Conclude puts the result in order after the last Step, and frees what only
// further steps need. A sector that has no error estimate yet gets one.
func (s *Search[K]) Conclude() error {
	for _, c := range s.open() {
		c.pass.Free()
		if c.unsettled {
			if err := c.settle(); err != nil {
				return err
			}
		}
		if !c.estimated() {
			if err := c.explore(context.Background()); err != nil {
				return err
			}
			c.pass.Free()
		}
		c.batch.Unbind()
	}
	return nil
}

// open returns the sectors that have columns.
func (s *Search[K]) open() []*sector[K] {
	var open []*sector[K]
	for _, c := range s.sectors {
		if len(c.values) > 0 {
			open = append(open, c)
		}
	}
	return open
}

// X returns the vectors of a sector. It has no rows if the sector was ruled out.
func (s *Search[K]) X(sector int) *sparsevec.Matrix[K] { return s.sectors[sector].x }

// Scales returns the factors that normalise the columns of a sector.
func (s *Search[K]) Scales(sector int) []float64 { return s.sectors[sector].scales() }

// Rows returns the number of rows in all sectors.
func (s *Search[K]) Rows() int {
	rows := 0
	for _, c := range s.sectors {
		rows += c.x.Rows()
	}
	return rows
}

// Grown reports whether any level beyond the seeds has been explored.
func (s *Search[K]) Grown() bool {
	return slices.ContainsFunc(s.open(), func(c *sector[K]) bool { return len(c.Levels) > 1 })
}

// Spread returns the energy scale of the low spectrum.
func (s *Search[K]) Spread() float64 { return s.spread }

// Free releases the search's memory.
func (s *Search[K]) Free() {
	for _, c := range s.sectors {
		c.close()
	}
}
