package wtpm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/solver/handover"
	"github.com/wtpm-fci/wtpm/internal/solver/paper"
	"github.com/wtpm-fci/wtpm/internal/system/tracing"
)

// Solve finds the lowest states of a problem.
//
// Reaching a limit is no error, and neither is the end of ctx: the result is then the
// best so far, and its Status tells why. It has no states if a large checkpoint was still
// being loaded. If the states were found but a file could not be written, Solve returns
// both the result and the error.
//
// Solve runs on the calling goroutine, as one of its workers, and calls the callbacks
// of settings there.
func Solve(ctx context.Context, problem *Problem, settings Settings) (*Result, error) {
	if problem == nil {
		return nil, errors.New("there is no problem to solve")
	}
	if err := settings.check(problem); err != nil {
		return nil, err
	}
	if settings.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, settings.MaxTime)
		defer cancel()
	}
	trace := tracing.From(ctx)
	r, err := newRun(problem, settings, trace != nil)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if trace != nil {
		trace.Pool = r.pool
	}
	r.handover = handover.From(ctx)
	loading, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(loadingGrace, abandon) })()
	return r.solve(ctx, loading)
}

// loadingGrace is how long a checkpoint may go on loading once the run is told to stop.
// Until it is loaded there are no states to report.
const loadingGrace = 3 * time.Second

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

	Save(path string) error
	// Highest estimates the largest eigenvalue.
	Highest() float64
}

func (r *run) solve(ctx, loading context.Context) (*Result, error) {
	var err error
	if r.solver, err = r.newSolver(); err != nil {
		return nil, err
	}
	defer r.solver.Close()
	switch {
	case r.Resume != "":
		err = r.batched.Resume(loading, r.Resume)
	case r.StartFrom != "":
		err = r.batched.StartFrom(ctx, loading, r.StartFrom)
	default:
		err = r.begin(loading)
	}
	if errors.Is(err, context.Canceled) && loading.Err() != nil {
		return r.abandon(ctx.Err())
	}
	if err == nil {
		r.lastSaved = time.Now()
		err = r.solver.Run(ctx)
	}
	if r.result.Status, err = r.statusOf(err); err != nil {
		return nil, err
	}
	var saving error
	if r.Checkpoint != "" {
		saving = r.save()
	}
	if err := r.solver.Conclude(); err != nil {
		return nil, err
	}
	outcomes := r.solver.Outcomes()
	r.describe(outcomes)
	exporting := r.export(outcomes)
	return r.finish(), errors.Join(saving, exporting, r.handOver(outcomes))
}

// abandon ends a run that was stopped, by cause, while it was loading. It saves nothing,
// as that would replace the checkpoint by a part of itself.
func (r *run) abandon(cause error) (_ *Result, err error) {
	r.note(fmt.Sprintf("stopped while %s was still being loaded; that file is unchanged", cmp.Or(r.Resume, r.StartFrom)))
	r.result.Status, err = r.statusOf(cause)
	r.result.States, r.result.Tolerance = []State{}, cmp.Or(r.Tolerance, defaultTolerance)
	return r.finish(), err
}

// statusOf tells a limit, which it notes, from a failure, which it returns.
func (r *run) statusOf(err error) (Status, error) {
	switch {
	case err == nil:
		return Converged, nil
	case errors.Is(err, context.DeadlineExceeded):
		return TimeLimit, nil
	case errors.Is(err, context.Canceled):
		return Interrupted, nil
	case errors.Is(err, search.ErrMemory):
		return MemoryLimit, nil
	case errors.Is(err, search.ErrSweeps):
		return IterationLimit, nil
	case errors.Is(err, search.ErrRounding), errors.Is(err, paper.ErrStalled):
		r.note(err.Error())
		return IterationLimit, nil
	}
	return "", err
}

// describe puts the states into the result.
func (r *run) describe(outcomes []search.Outcome) {
	for _, o := range outcomes {
		state := State{Energy: o.Energy, ErrorEstimate: o.Error, Variational: o.Variational, PT2: o.PT2, S2: o.S2, Irrep: o.Label}
		for _, c := range o.Leading {
			state.Leading = append(state.Leading, Determinant{c.Name, real(c.Value), imag(c.Value)})
		}
		r.result.States = append(r.result.States, state)
	}
	summary, last := r.solver.Summary(), outcomes[len(outcomes)-1]
	r.result.Determinants, r.result.Iterations, r.result.Tolerance = int64(r.solver.Rows()), summary.Sweeps, summary.Tolerance
	r.result.Objective = &Objective{Mu: summary.Objective.Mu, Weights: summary.Objective.Weights, Condition: r.condition(summary, outcomes)}
	if solver, has := r.batched.(orbitalWriter); has {
		r.result.Orbitals = Orbitals(solver.Kind())
	}
	if summary.Closed {
		r.note("the states are coupled to none of the determinants that were left out, so a lower state among those cannot be ruled out; a start determinant there would tell")
	}
	if summary.Unscouted && r.result.Status != Converged {
		r.note("the run stopped before its search for missed states had ended: the errors do not allow for a lower state that it has not found")
	}
	if gap := summary.Next - last.Energy; r.result.Status == Converged && gap <= max(2*last.Error, summary.Resolution) {
		r.note(fmt.Sprintf("the next state lies within %.1e of the last one reported: the two are degenerate or too close to tell apart; ask for more states to see the whole degenerate set",
			max(gap, last.Error)))
	}
}
