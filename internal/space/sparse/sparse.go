// Package sparse is the space that holds only selected rows of its sector.
//
// Sweeps, a pass and a growth each need much memory beside X, and never at the same time. So
// they take turns with the same pages, and this package alone knows whose turn it is.
package sparse

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/cd"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/space/perturb"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Operator is a matrix, less a constant shift, on the rows of one X.
type Operator[K sparsevec.Key] interface {
	cd.BatchOperator
	perturb.Operator[K]
	// Bind makes x, as it is now, the subject of the other methods.
	Bind(x *sparsevec.Matrix[K])
	// Unbind frees what Bind made.
	Unbind()
	// Keep lets products hold so many more bytes, of what would speed up the next.
	Keep(bytes int64)
	// Kept returns how many they hold.
	Kept() int64
	// Forget frees all that products have made.
	Forget()
	// ProductBytes bounds the memory that a product needs, for a batch with a share of the rows.
	ProductBytes(share float64) int64
	// FreeScratch frees the workers' own memory, which Unbind leaves. They take it again as they need it.
	FreeScratch()
	// ScratchBytes bounds that memory for one worker.
	ScratchBytes() int64
	// LongestIndex returns the length of the longest list that is numbered in 32 bits.
	LongestIndex() int
}

// mode tells what a space holds beside X. Each has all that the one before has.
type mode int

const (
	idle     mode = iota
	indexed       // the operator's indexes
	sweeping      // the buffers of sweeps
)

// selected implements space.Selecting.
type selected[K sparsevec.Key] struct {
	*Family[K]
	space.Layout
	operator      Operator[K]
	newOperator   func() Operator[K]
	leading       *leading[K] // nil unless sweeps are slow
	x             *sparsevec.Matrix[K]
	values        []float64 // by column: the Ritz values, ascending
	batch         *cd.Batch
	promises      []float64   // by column
	outside       *outside[K] // the last sample of these rows
	cut           float64     // of the next pass, as a share of the size of its last rows
	scatter       float64     // of the last sample, on any rows
	mode          mode
	workerScratch int64 // as the operator bounds it
	buffers       int64 // the bytes of plain sweeps
	directions    int64 // those that conjugate directions have added
}

func (s *selected[K]) Status() space.Status {
	status := space.Status{Rows: s.x.Rows(), Values: s.values, Parities: space.ParitiesOf(s.x), Objective: s.batch.Objective(), Promises: s.promises, Closed: s.outside.closed()}
	for l := range s.values {
		status.Scales = append(status.Scales, 1/math.Sqrt(s.batch.SquaredNorm(l)))
	}
	return status
}

func (s *selected[K]) X() *sparsevec.Matrix[K] { return s.x }

func (s *selected[K]) Sweep(ctx context.Context, sweep space.Sweep) error {
	if err := s.enter(ctx, sweeping); err != nil {
		return err
	}
	s.conjugateIfItFits()
	if sweep.Slow {
		if err := s.leadIfItPays(ctx); err != nil {
			return err
		}
	}
	between := func() {
		if s.env.Between(); sweep.Show != nil {
			if values := s.batch.Interim(); values != nil {
				sweep.Show(values)
			}
		}
	}
	err := s.multiplying(func() error { return s.batch.Sweep(ctx, between) })
	if err == nil && sweep.Recount {
		err = s.multiplying(func() error { return s.batch.Recount(ctx) })
	}
	return errors.Join(err, s.settle(ctx))
}

// conjugateIfItFits makes all of X one batch, with conjugate directions. Only then are couplings kept.
func (s *selected[K]) conjugateIfItFits() {
	if !s.batch.Conjugated() && s.env.Team.All(s.batch.ConjugateBytes()+s.operator.ProductBytes(1) < s.room()/4*3) {
		s.shed()
		used := s.env.Budget.Used()
		s.batch.Conjugate()
		s.directions = s.env.Budget.Used() - used
	}
}

// settle turns the columns into Ritz vectors, and drops any that depend on others.
func (s *selected[K]) settle(ctx context.Context) error {
	values, err := s.batch.Settle()
	if err != nil {
		return err
	}
	if s.values = values; len(values) == s.x.Columns {
		s.promises = s.batch.Promises()
		return nil
	}
	s.keepColumns(len(values))
	if err := s.recount(ctx); !errors.Is(err, ctx.Err()) && !offheap.Refused(err) { // else the values stand
		return err
	}
	return nil
}

// keepColumns drops all but the first, which are settled. It cannot fail.
func (s *selected[K]) keepColumns(p int) {
	s.Idle()
	s.x.KeepColumns(s.env.Pool, p)
	s.batch.Follow(&s.x.Blocks, space.UpTo(p))
	s.values, s.promises, s.outside = s.values[:p], nil, nil
}

// recount takes stock of columns that have been written from outside.
func (s *selected[K]) recount(ctx context.Context) error {
	if err := s.enter(ctx, sweeping); err != nil {
		return err
	}
	if s.sectors == 1 { // else the room may be meant for sectors that are still to be loaded
		s.conjugateIfItFits()
	}
	if err := s.multiplying(func() error { return s.batch.Recount(ctx) }); err != nil {
		return err
	}
	return s.settle(ctx)
}

// enter makes what a mode needs and the space lacks. X must be settled, but for rows and columns
// of zeros. After an error the space is idle.
func (s *selected[K]) enter(ctx context.Context, wanted mode) error {
	if s.mode >= wanted {
		return nil
	}
	return s.env.Budget.Attempt(ctx, s.env.Pool, func() error {
		if s.mode == idle {
			s.operator.Bind(s.x)
			s.workerScratch = s.operator.ScratchBytes()
		}
		if s.mode = wanted; wanted == sweeping {
			used := s.env.Budget.Used()
			s.batch.BindBatches(&s.x.Blocks, s.operator, space.UpTo(len(s.values)))
			s.buffers = s.env.Budget.Used() - used
		}
		return nil
	}, s.Idle)
}

// leaveSweeping frees what only sweeps need, so that a pass or a growth can have its pages.
func (s *selected[K]) leaveSweeping() {
	s.batch.Unbind()
	s.freeLeading()
	s.operator.Forget()
	used := s.env.Budget.Used()
	s.operator.FreeScratch()
	s.mode, s.scratch = min(s.mode, indexed), max(s.scratch, min(used-s.env.Budget.Used(), s.plannedScratch()))
}

func (s *selected[K]) Idle() {
	s.leaveSweeping()
	s.operator.Unbind()
	s.mode = idle
}

func (s *selected[K]) Close() {
	s.Idle()
	s.x.Free()
	s.values, s.promises, s.outside, s.buffers = nil, nil, nil, 0
	s.members = slices.DeleteFunc(s.members, func(other *selected[K]) bool { return other == s })
}
