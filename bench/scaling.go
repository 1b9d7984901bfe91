package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/wtpm-fci/wtpm"
	"github.com/wtpm-fci/wtpm/internal/display/figure"
	"github.com/wtpm-fci/wtpm/internal/rig"
	"github.com/wtpm-fci/wtpm/internal/rig/rigged"
	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/parallel"
)

// outsidePool names the time that the pool's clock does not see: loading the
// problem, choosing the sector, and starting and releasing workers and memory.
const outsidePool = "outside"

// ScalingOptions describes a study of one problem on several numbers of threads.
type ScalingOptions struct {
	// Load makes the problem. It is called once, and its time counts as serial
	// time of every run.
	Load func() (*wtpm.Problem, error)
	// Settings are those of every run, but for their Threads.
	Settings wtpm.Settings
	// Threads lists the numbers of threads. One thread is always among them.
	Threads []int
	// Oversubscribe runs the numbers beyond the CPUs too, which are otherwise
	// only modelled.
	Oversubscribe bool
	// Repeat is the number of times that each run is made. The fastest run counts, and in
	// the model the fastest time of each task. Zero selects 1.
	Repeat int
	// Barrier is what the model charges for each loop that workers share.
	Barrier time.Duration
	// Out is the directory for tables and figures. Empty selects the current one.
	Out string
	// Tables, if not nil, receives the text of the tables.
	Tables io.Writer
	// Progress, if not nil, receives one line at the start of each run.
	Progress func(string)
}

// Scaling solves a problem on each number of threads that has CPUs, and predicts the
// time on every number by replaying the task times of the run on one thread. It writes
// tables as text and CSV, and figures as SVG, PNG and CSV.
//
// It is an error if a run does not converge, or if its energies differ in any bit
// from those on one thread. What was measured until then is still written.
func Scaling(ctx context.Context, options ScalingOptions) error {
	s := &scalingStudy{ScalingOptions: options}
	s.Threads = slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.Threads, []int{1}))))
	if s.Load == nil || s.Threads[0] < 1 || s.Barrier < 0 {
		return fmt.Errorf("bench: a scaling study needs a problem, threads %v above zero and a barrier %v of zero or more", options.Threads, s.Barrier)
	}
	out, err := newOutput(s.Out, "scaling.txt", s.Tables, s.Progress)
	if err != nil {
		return err
	}
	failure := s.measureAll(ctx, out)
	if len(s.measured) == 0 {
		return failure
	}
	tables := []*paperTable{s.timeTable(failure == nil), s.phaseTable()}
	figures := []figure.Figure{s.speedUpFigure(),
		s.phaseFigure("measured", "Time in each phase, measured"),
		s.phaseFigure("model", "Time in each phase, by a model that leaves out memory bandwidth")}
	if err := errors.Join(out.show(tables...), out.save(tables, figures...)); err != nil {
		return err
	}
	return failure
}

// scalingStudy is one call of Scaling.
type scalingStudy struct {
	ScalingOptions
	problem *wtpm.Problem
	loading float64      // seconds
	first   *wtpm.Result // on one thread

	measured, modelled []timing
	serialInPool       float64 // seconds of the run on one thread
}

// timing is the wall time of a run, measured or modelled. Its last phase is outsidePool.
type timing struct {
	threads int
	phases  []parallel.Phase
}

func newTiming(threads int, inPool []parallel.Phase, outside float64) timing {
	return timing{threads, append(inPool, parallel.Phase{Name: outsidePool, Seconds: outside})}
}

func (t timing) seconds() float64 { return sumOfPhases(t.phases) }

func (t timing) phase(name string) float64 {
	if i := slices.IndexFunc(t.phases, func(p parallel.Phase) bool { return p.Name == name }); i >= 0 {
		return t.phases[i].Seconds
	}
	return 0
}

func sumOfPhases(phases []parallel.Phase) (seconds float64) {
	for _, p := range phases {
		seconds += p.Seconds
	}
	return seconds
}

func (s *scalingStudy) measureAll(ctx context.Context, out *experiment) (err error) {
	start := time.Now()
	if s.problem, err = s.Load(); err != nil {
		return err
	}
	s.loading = time.Since(start).Seconds()
	for _, threads := range s.Threads {
		if threads > host.CPUs() && !s.Oversubscribe {
			break
		}
		var runs []timing
		var pools []*parallel.Pool
		for range max(s.Repeat, 1) {
			out.progress("threads: %d", threads)
			run, pool, err := s.measure(ctx, threads)
			if err != nil {
				return err
			}
			runs, pools = append(runs, run), append(pools, pool)
		}
		s.measured = append(s.measured, slices.MinFunc(runs, func(a, b timing) int { return cmp.Compare(a.seconds(), b.seconds()) }))
		if threads == 1 {
			s.model(runs, pools)
		}
	}
	return nil
}

// measure solves the problem once. On one thread it returns the pool, which has
// recorded every task.
func (s *scalingStudy) measure(ctx context.Context, threads int) (timing, *parallel.Pool, error) {
	var pool *parallel.Pool
	var attached rig.Rig
	if threads == 1 {
		attached.Trace = func(traced *parallel.Pool) { pool = traced }
	}
	if threads > runtime.GOMAXPROCS(0) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
	}
	debug.FreeOSMemory() // no run pays for the garbage of the last
	settings := s.Settings
	settings.Threads = threads
	start := time.Now()
	result, err := rigged.Solve(ctx, s.problem, settings, attached)
	seconds := s.loading + time.Since(start).Seconds()
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return timing{}, nil, err
	}
	if result.Status != wtpm.Converged {
		return timing{}, nil, fmt.Errorf("the run with --threads %d ended with status %s, so its time says nothing", threads, result.Status)
	}
	var inPool []parallel.Phase
	for _, p := range result.Phases {
		inPool = append(inPool, parallel.Phase(p))
	}
	s.first = cmp.Or(s.first, result)
	return newTiming(threads, inPool, seconds-sumOfPhases(inPool)), pool, sameEnergies(s.first, result)
}

// model replays the runs on one thread, whose pools these were.
func (s *scalingStudy) model(runs []timing, pools []*parallel.Pool) {
	outside := math.Inf(1)
	for i, run := range runs {
		outside = min(outside, run.seconds()-sumOfPhases(pools[i].Phases()))
	}
	for _, threads := range s.Threads {
		prediction := pools[0].Predict(threads, s.Barrier, pools[1:]...)
		s.modelled = append(s.modelled, newTiming(threads, prediction.Phases, outside))
		if threads == 1 {
			s.serialInPool = prediction.SerialShare * prediction.Seconds
		}
	}
}

func sameEnergies(want, got *wtpm.Result) error {
	for k, a := range want.States {
		if b := got.States[k]; a.Energy != b.Energy || a.Variational != b.Variational {
			return fmt.Errorf("the result depends on the threads: state %d has energy %v and bound %v on %d, but %v and %v on %d",
				k, a.Energy, a.Variational, want.Threads, b.Energy, b.Variational, got.Threads)
		}
	}
	return nil
}
