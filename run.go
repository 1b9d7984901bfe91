package wtpm

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"strconv"
	"sync"
	"time"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/given"
	"github.com/wtpm-fci/wtpm/internal/chemistry/observable"
	"github.com/wtpm-fci/wtpm/internal/chemistry/sector"
	"github.com/wtpm-fci/wtpm/internal/files/checkpoint"
	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/search"
	"github.com/wtpm-fci/wtpm/internal/search/policy"
	"github.com/wtpm-fci/wtpm/internal/solver/electronic"
	"github.com/wtpm-fci/wtpm/internal/solver/explicit"
	"github.com/wtpm-fci/wtpm/internal/solver/handover"
	"github.com/wtpm-fci/wtpm/internal/solver/paper"
	"github.com/wtpm-fci/wtpm/internal/space"
	"github.com/wtpm-fci/wtpm/internal/system/budget"
	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/internal/system/overtime"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/numa"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const (
	defaultTolerance       = 1e-4
	defaultCheckpointEvery = 15 * time.Minute
)

// run is one call of Solve: its workers, its memory and its account so far.
type run struct {
	Settings
	problem        *Problem
	plan           *sector.Plan // nil for a plain matrix
	pool           *parallel.Pool
	team           *ranks.Team // nil for a single process
	budget         *budget.Budget
	setAside       int64 // of the budget, for the exports
	densityWorkers int   // for whom that is enough
	solver         solver
	batched        batchedSolver         // the solver itself, or its check
	handover       *handover.Handover    // nil unless the worker asks for one
	keepsake       *handover.Keepsake    // likewise
	given          *given.Set            // nil unless the user has chosen determinants
	operators      []observable.Operator // over the correlated orbitals
	tuning         *policy.Tuning
	level          func([]search.State) // may be nil
	result         Result

	started, lastSaved time.Time
	deadline           *overtime.Deadline                // nil without a limit on time
	exporting          func(giveUp func()) (done func()) // may be nil
	grace              context.Context                   // ends some time after the run is told to stop
	pauseGrace         func() (resume func())
	placement          struct { // the first refusal to place pages, which comes from any worker
		sync.Once
		err error
	}
}

func newRun(ctx context.Context, problem *Problem, settings Settings, attached rig.Rig) (_ *run, err error) {
	r := &run{
		Settings: settings, problem: problem, started: time.Now(), pauseGrace: func() func() { return func() {} },
		team: attached.Team, handover: attached.Handover, tuning: cmp.Or(attached.Tuning, new(policy.Default())), level: attached.Level,
		exporting: attached.Exporting, keepsake: attached.Keepsake, given: attached.Given,
	}
	r.deadline, _ = ctx.(*overtime.Deadline)
	if r.States = cmp.Or(r.States, 1); r.Threads == 0 {
		r.Threads = min(host.CPUs(), runtime.GOMAXPROCS(0))
	}
	r.result = Result{Method: cmp.Or(r.Method, Batch), GapTolerance: r.GapTolerance, Source: problem.source, Unit: problem.unit, Threads: r.Threads, History: []Progress{}}
	if err := r.startWorkers(attached.Trace); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			r.pool.Close()
		}
	}()
	if err := r.chooseSector(); err != nil {
		return nil, err
	}
	if processors := runtime.GOMAXPROCS(0); r.Threads > processors {
		r.note(fmt.Sprintf("%d threads are asked for, but GOMAXPROCS lets only %d run at a time", r.Threads, processors))
	}
	if r.Checkpoint != "" {
		if err := checkpoint.Probe(r.Checkpoint); err != nil {
			return nil, err
		}
	}
	r.budget = budget.New(r.MaxMemory, r.Threads)
	r.budget.Join(r.team)
	if r.team.Employ(ctx, r.Threads, r.note); !r.batches() {
		r.team.Withdraw("the paper's methods are not divided")
	}
	if err := r.probeExports(); err != nil {
		return nil, err
	}
	r.budget.Interleave = func(mapping []byte) {
		if err := numa.Interleave(mapping); err != nil {
			r.placement.Do(func() { r.placement.err = err })
		}
	}
	r.budget.Employ(r.pool)
	return r, nil
}

func (r *run) startWorkers(trace func(*parallel.Pool)) error {
	cpus, err := numa.Allot(r.Pinning, r.Threads)
	if err != nil {
		return err
	}
	r.pool = parallel.NewPool(parallel.Config{Workers: r.Threads, CPUSets: cpus, Nodes: numa.Nodes(cpus), Warn: func(err error) { r.note(err.Error()) }, Record: trace != nil})
	if trace != nil {
		trace(r.pool)
	}
	return nil
}

func (r *run) close() {
	r.budget.Close()
	r.pool.Close()
}

// chooseSector settles which sector is searched, and passes on the remarks about it.
func (r *run) chooseSector() error {
	notes := r.problem.notes
	if dimension := r.problem.matrixDimension(); dimension > 0 {
		if r.States > dimension {
			return fmt.Errorf("%s: %d states are asked for, but the matrix's dimension is only %d", r.problem.source, r.States, dimension)
		}
		r.result.Dimension = strconv.Itoa(dimension)
	} else {
		if err := r.makePlan(); err != nil {
			return err
		}
		r.result.Sector, r.result.Dimension = summarise(r.plan, r.Settings), r.plan.Dimension.String()
		r.result.Sector.Fixed = r.fixed()
		notes = append(notes[:len(notes):len(notes)], r.plan.Notes...)
	}
	for _, note := range notes {
		r.note(note)
	}
	return nil
}

func (r *run) makePlan() (err error) {
	r.pool.Phase("integrals")
	if err = r.readGiven(); err == nil {
		r.plan, err = r.problem.plan(r.pool, r.Settings)
	}
	if err != nil {
		return err
	}
	if err := r.confine(); err != nil {
		return err
	}
	return r.readOperators()
}

// matrixDimension returns zero unless the problem is a plain matrix.
func (p *Problem) matrixDimension() int {
	switch {
	case p.realMatrix != nil:
		return p.realMatrix.Dimension()
	case p.complexMatrix != nil:
		return p.complexMatrix.Dimension()
	}
	return 0
}

func (r *run) newSolver() (solver, error) {
	switch {
	case r.problem.realMatrix != nil:
		return newMatrixSolver(r, r.problem.realMatrix)
	case r.problem.complexMatrix != nil:
		return newMatrixSolver(r, r.problem.complexMatrix)
	case r.plan.Integrals.Orbitals <= 32:
		return newElectronSolver[[1]uint64, [1]uint64](r)
	case r.plan.Integrals.Orbitals <= 64:
		return newElectronSolver[[1]uint64, [2]uint64](r)
	case r.plan.Integrals.Orbitals <= 128:
		return newElectronSolver[[2]uint64, [4]uint64](r)
	}
	return newElectronSolver[[4]uint64, [8]uint64](r)
}

func (r *run) environment() search.Environment {
	return search.Environment{Environment: space.Environment{Pool: r.pool, Budget: r.budget, Team: r.team, Between: r.saveIfDue}, Tuning: r.tuning, Report: r.report}
}

// batchedTask returns what the batched solver runs on, and what it is to find.
func (r *run) batchedTask() (search.Environment, search.Goal) {
	goal := search.Goal{
		States: r.States, Tolerance: r.tolerance(), GapTolerance: r.GapTolerance, Variational: r.Variational,
		StartSize: r.StartSize, MaxSweeps: r.Paper.MaxIterations,
		Kind: map[Space]search.Kind{SpaceSparse: search.Sparse, SpaceDense: search.Dense}[r.Space], // else either
	}
	if r.batches() {
		return r.environment(), goal
	}
	return paper.ForCheck(r.environment(), goal)
}

// newElectronSolver returns the solver for spin strings B, two of which fit a key K.
func newElectronSolver[B det.Bits, K sparsevec.Key](r *run) (solver, error) {
	env, goal := r.batchedTask()
	orbitals := electronic.Kind(r.orbitals())
	if r.handsOverArrays() {
		orbitals = electronic.File
	}
	batched, err := electronic.New[B](env, goal, electronic.Options{
		Plan: r.plan, Multiplicity: r.Multiplicity, Starts: r.Start, Note: r.note, Hurry: r.grace,
		Given: r.givenToSolver(), Operators: r.operators, Orbitals: orbitals, KeepSymmetry: r.handover != nil || !r.batches(),
	})
	if err != nil {
		return nil, err
	}
	if r.batched = batched; r.batches() {
		return batched, nil
	}
	return paper.ForElectrons[B, K](r.environment(), batched, r.paperOptions()), nil
}

func newMatrixSolver[T ham.Scalar](r *run, matrix ham.Operator[T]) (solver, error) {
	var starts []int
	for _, text := range r.Start {
		row, err := strconv.Atoi(text)
		if err != nil || row < 1 || row > matrix.Dimension() {
			return nil, fmt.Errorf("start %q is not a row number from 1 to %d", text, matrix.Dimension())
		}
		starts = append(starts, row-1)
	}
	env, goal := r.batchedTask()
	batched, err := explicit.New(env, goal, matrix, starts, r.Tolerance+r.GapTolerance == 0)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", r.problem.source, err)
	}
	if r.batched = batched; r.batches() {
		return batched, nil
	}
	return paper.ForMatrix(r.environment(), batched, matrix, starts, r.paperOptions()), nil
}
