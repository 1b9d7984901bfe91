package wtpm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/paper"
	"github.com/wtpm-fci/wtpm/internal/solver/restart"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/overtime"
)

// Solve finds the lowest states of a problem.
//
// Reaching a limit is no error, and neither is the end of ctx: the result is then the
// best so far, and its Status tells why. It has no states if a large start, or the loading
// of a large checkpoint, had to be given up.
// A run that has states writes the files that are asked for, after the end of ctx too. If that fails,
// or anything else does by then, Solve returns both the result and the error.
//
// Solve runs on the calling goroutine, as one of its workers, and calls the callbacks
// of settings there.
func Solve(ctx context.Context, problem *Problem, settings Settings) (*Result, error) {
	return solveOn(ctx, problem, settings, rig.Rig{})
}

func init() { rig.Entry = solveOn }

// solveOn is Solve with attachments. The commands of this module reach it through package rigged.
func solveOn(ctx context.Context, problem *Problem, settings Settings, attached rig.Rig) (*Result, error) {
	if settings = settings.forRank(attached.Team); settings.MaxTime > 0 {
		deadline := overtime.Within(ctx, settings.MaxTime)
		defer deadline.Close()
		ctx = deadline
	}
	result, err := solveAsRank(ctx, problem, settings, attached)
	return settings.withTeam(attached.Team, result, err)
}

func solveAsRank(ctx context.Context, problem *Problem, settings Settings, attached rig.Rig) (*Result, error) {
	if problem == nil {
		return nil, errors.New("there is no problem to solve")
	}
	if err := settings.check(problem); err != nil {
		return nil, err
	}
	r, err := newRun(ctx, problem, settings, attached)
	if err != nil {
		return nil, err
	}
	defer r.close()
	grace := overtime.After(ctx)
	defer grace.Close()
	r.pauseGrace = grace.Pause
	return r.solve(ctx, grace)
}

// solver is one method's search for the states of one kind of problem.
type solver interface {
	Begin() error
	Run(ctx context.Context) error
	Conclude() error
	Outcomes() []search.Outcome
	Close()

	Summary() search.Summary
	Rows() int
	Bounds() []float64
	Estimates() []search.State
}

// batchedSolver is the solver of Batch. It also checks the other methods, and holds their
// vectors in the end.
type batchedSolver interface {
	solver
	// Either of these may take the place of Begin. If loading ends, they leave no states.
	Resume(loading context.Context, path string) error
	StartFrom(ctx, loading context.Context, path string) error

	Fingerprint() restart.Identity
	Save(path string) error
	Estimate() error
	Idle()
	// HasStates reports whether there are any of the wanted kind to conclude with.
	HasStates() bool
	SecondsLeft() float64
	// Highest estimates the largest eigenvalue.
	Highest() float64
}

// solve ends the search with ctx. It gives up what comes before and after that with grace.
func (r *run) solve(ctx, grace context.Context) (*Result, error) {
	r.grace = grace
	defer func() {
		if r.solver != nil {
			r.solver.Close()
		}
	}()
	var stop error // of the levels that a warm start makes
	err := r.budget.Attempt(grace, r.pool, func() error {
		stop = r.open(ctx)
		if limit, _ := limitOf(stop); limit != "" && !offheap.Refused(stop) && grace.Err() == nil {
			return nil
		}
		return stop
	}, func() { r.solver = nil }) // it may be in any disorder, and all its arrays are freed anyway
	if err != nil {
		return r.abandon(ctx, err, r.starting())
	}
	if stop == nil {
		r.lastSaved = time.Now()
		stop = r.budget.Catch(func() error { return r.solver.Run(ctx) })
	}
	if errors.As(stop, new(budget.Shortage)) && r.batched.HasStates() {
		r.note(stop.Error())
		stop = search.ErrMemory
	}
	if offheap.Refused(stop) {
		r.batched.Idle()
		if len(r.solver.Bounds()) < r.States {
			return r.abandon(ctx, stop, "before it had any states")
		}
	}
	var failure error
	if r.result.Status, failure = r.statusOf(stop); failure != nil {
		if !r.batches() || r.team.Failure() != nil || !r.batched.HasStates() {
			return nil, failure
		}
		r.result.Status = IterationLimit
	}
	result, err := r.conclude(ctx)
	return result, errors.Join(failure, err)
}

// open makes the solver, and gives it its first states.
func (r *run) open(ctx context.Context) (err error) {
	if r.solver, err = r.newSolver(); err == nil {
		err = r.compareInputs()
	}
	switch {
	case err != nil:
		return err
	case r.Resume != "":
		return r.batched.Resume(r.grace, r.Resume)
	case r.StartFrom != "":
		return r.batched.StartFrom(ctx, r.grace, r.StartFrom)
	}
	return r.begin(r.grace)
}

// starting says what open does.
func (r *run) starting() string {
	if path := cmp.Or(r.Resume, r.StartFrom); path != "" {
		return fmt.Sprintf("while %s was still being loaded; that file is unchanged", path)
	}
	return "before it had any states"
}

// conclude saves the states, describes them, and writes the files that are asked for.
func (r *run) conclude(ctx context.Context) (*Result, error) {
	restore := r.budget.SpendHeadroom()
	var saving error
	if r.Checkpoint != "" {
		saving = r.save()
	}
	var outcomes []search.Outcome
	err := r.budget.Attempt(context.WithoutCancel(ctx), r.pool, func() (err error) {
		if r.batches() {
			if err := r.pool.Interruptible(r.grace, r.batched.Estimate); err != nil {
				return err
			}
		}
		if err = r.solver.Conclude(); err == nil {
			outcomes = r.solver.Outcomes()
		}
		return err
	}, func() { r.solver.Close(); r.solver = nil })
	if restore(); err != nil {
		result, err := r.abandon(ctx, err, "before it had error estimates")
		return result, errors.Join(saving, err)
	}
	r.describe(outcomes)
	exporting := r.export(ctx, outcomes)
	handing := r.budget.Catch(func() error { return r.handOver(outcomes) })
	return r.finish(), errors.Join(saving, exporting, handing)
}

// abandon ends a run without states, if the cause is a limit. It saves nothing, as that could
// replace a checkpoint by a part of itself.
func (r *run) abandon(ctx context.Context, cause error, when string) (*Result, error) {
	if !r.cutShort(ctx, cause) {
		return nil, cause
	}
	r.note("the run stopped " + when)
	r.result.States, r.result.Tolerance = []State{}, r.tolerance()
	return r.finish(), nil
}

// cutShort reports whether some work has met the end of its grace or a refusal, and then sets the status.
func (r *run) cutShort(ctx context.Context, cause error) bool {
	if errors.Is(cause, context.Canceled) || errors.Is(cause, context.DeadlineExceeded) {
		cause = ctx.Err()
	} else if !offheap.Refused(cause) {
		return false
	}
	r.result.Status, _ = r.statusOf(cause)
	return cause != nil
}

// statusOf tells a limit, which it notes, from a failure, which it returns.
func (r *run) statusOf(err error) (Status, error) {
	status, explained := limitOf(err)
	if status == "" {
		return "", err
	}
	if explained {
		r.note(err.Error())
	}
	return status, nil
}

// limitOf returns the status that an error stands for, if any, and whether its text tells more.
func limitOf(err error) (status Status, explained bool) {
	switch {
	case err == nil:
		return Converged, false
	case errors.Is(err, context.DeadlineExceeded):
		return TimeLimit, false
	case errors.Is(err, context.Canceled):
		return Interrupted, false
	case errors.Is(err, search.ErrMemory), offheap.Refused(err):
		return MemoryLimit, offheap.Refused(err)
	case errors.Is(err, search.ErrSweeps):
		return IterationLimit, false
	case errors.Is(err, search.ErrRounding), errors.Is(err, paper.ErrStalled):
		return IterationLimit, true
	}
	return "", false
}
