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

// outsidePool names the time that the pool's clock does not see: starting and releasing workers and memory.
const outsidePool = "outside"

// reading names the time that it takes to load the problem.
const reading = "read"

const defaultBandwidth = 300e9

// ScalingOptions describes a study of one problem on several numbers of threads.
type ScalingOptions struct {
	// Load makes the problem. It is called once, and its time counts as serial
	// time of every run.
	Load func() (*wtpm.Problem, error)
	// LoadOn, in place of Load, makes it anew for every run, with as many workers.
	LoadOn func(*parallel.Pool) (*wtpm.Problem, error)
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
	// Bandwidth is the bytes that the model's memory moves in a second. Zero selects 300 GB.
	Bandwidth int64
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
	if s.Load == nil && s.LoadOn == nil || s.Threads[0] < 1 || s.Barrier < 0 || s.Bandwidth < 0 {
		return fmt.Errorf("bench: a scaling study needs a problem, threads %v above zero and a barrier %v and a bandwidth of zero or more", options.Threads, s.Barrier)
	}
	s.Bandwidth = cmp.Or(s.Bandwidth, defaultBandwidth)
	out, err := newOutput(s.Out, "scaling.txt", s.Tables, s.Progress)
	if err != nil {
		return err
	}
	failure := s.measureAll(ctx, out)
	if len(s.measured) == 0 {
		return failure
	}
	tables := []*paperTable{s.timeTable(failure == nil), s.phaseTable()}
	tables = append(tables, s.loadTable())
	if len(s.measured) > 1 {
		tables = append(tables, s.comparisonTable())
	}
	figures := []figure.Figure{s.speedUpFigure(),
		s.phaseFigure("measured", "Time in each phase, measured"),
		s.phaseFigure("model", "Time in each phase, by a model")}
	if err := errors.Join(out.show(tables...), out.save(tables, figures...)); err != nil {
		return err
	}
	return failure
}

// scalingStudy is one call of Scaling.
type scalingStudy struct {
	ScalingOptions
	problem *wtpm.Problem // from Load
	loading float64       // the seconds that it took
	first   *wtpm.Result  // on one thread

	measured, modelled []timing
	serialInPool       float64         // seconds of the run on one thread
	loads              []parallel.Load // of that run
}

// timing is the wall time of a run, measured or modelled. Its last phase is outsidePool.
type timing struct {
	threads int
	phases  []parallel.Phase
	pools   []*parallel.Pool // that have recorded a measured run
}

func newTiming(threads int, inPool []parallel.Phase, outside float64) timing {
	return timing{threads: threads, phases: append(inPool, parallel.Phase{Name: outsidePool, Seconds: outside})}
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
	if start := time.Now(); s.LoadOn == nil {
		if s.problem, err = s.Load(); err != nil {
			return err
		}
		s.loading = time.Since(start).Seconds()
	}
	for _, threads := range s.Threads {
		if threads > host.CPUs() && !s.Oversubscribe {
			break
		}
		var runs []timing
		for range max(s.Repeat, 1) {
			run, err := s.measure(ctx, threads, out)
			if err != nil {
				return err
			}
			runs = append(runs, run)
		}
		s.measured = append(s.measured, slices.MinFunc(runs, func(a, b timing) int { return cmp.Compare(a.seconds(), b.seconds()) }))
		if threads == 1 {
			s.model(runs)
		}
	}
	return nil
}

// measure loads and solves the problem once.
func (s *scalingStudy) measure(ctx context.Context, threads int, out *experiment) (_ timing, err error) {
	if threads > runtime.GOMAXPROCS(0) {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
	}
	debug.FreeOSMemory() // no run pays for the garbage of the last
	settings, problem, start := s.Settings, s.problem, time.Now()
	settings.Threads = threads
	var pools []*parallel.Pool
	if s.LoadOn != nil {
		pools = append(pools, parallel.NewPool(parallel.Config{Workers: threads, Record: true}))
		pools[0].Phase(reading)
		problem, err = s.LoadOn(pools[0])
		if pools[0].Close(); err != nil {
			return timing{}, err
		}
	}
	out.progress("threads: %d", threads)
	result, err := rigged.Solve(ctx, problem, settings, rig.Rig{Trace: func(pool *parallel.Pool) { pools = append(pools, pool) }})
	seconds := s.loading + time.Since(start).Seconds()
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return timing{}, err
	}
	if result.Status != wtpm.Converged {
		return timing{}, fmt.Errorf("the run with --threads %d ended with status %s, so its time says nothing", threads, result.Status)
	}
	var inPool []parallel.Phase
	for _, pool := range pools {
		inPool = append(inPool, pool.Phases()...)
	}
	run := newTiming(threads, inPool, seconds-sumOfPhases(inPool))
	run.pools, s.first = pools, cmp.Or(s.first, result)
	return run, sameEnergies(s.first, result)
}

// model replays the runs on one thread.
func (s *scalingStudy) model(runs []timing) {
	outside, phases := math.Inf(1), make([][]parallel.Phase, len(s.Threads))
	for i, pool := range runs[0].pools {
		var repeats []*parallel.Pool
		for _, run := range runs[1:] {
			repeats = append(repeats, run.pools[i])
		}
		loads := pool.Loads(repeats...)
		for j, threads := range s.Threads {
			prediction := pool.Predict(threads, s.Barrier, repeats...)
			for k, load := range loads {
				prediction.Phases[k].Seconds = max(prediction.Phases[k].Seconds, s.moving(load))
			}
			if phases[j] = append(phases[j], prediction.Phases...); threads == 1 {
				s.serialInPool += prediction.SerialShare * prediction.Seconds
			}
		}
		s.loads = append(s.loads, loads...)
	}
	for _, run := range runs {
		outside = min(outside, run.phase(outsidePool))
	}
	for j, threads := range s.Threads {
		s.modelled = append(s.modelled, newTiming(threads, phases[j], outside))
	}
}

// moving returns the least seconds that the bytes of a phase allow.
func (s *scalingStudy) moving(load parallel.Load) float64 {
	return load.Serial + float64(load.Bytes)/float64(s.Bandwidth)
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
