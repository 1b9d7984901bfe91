package parallel

import (
	"context"
	"runtime/pprof"
	"slices"
	"time"
)

// Phase is the wall time spent on one kind of work.
type Phase struct {
	Name    string
	Seconds float64
}

// Phase books the time from now on to the named phase, and makes the name the pprof
// label "phase" of the caller and the workers. The clock starts at the first call,
// or at the first Run, which then opens a phase called "other".
func (p *Pool) Phase(name string) {
	p.clock.enter(name)
	p.workers[0].phase = p.clock.current
	pprof.SetGoroutineLabels(p.clock.current.labels)
}

// Phases returns the time of each phase so far, in order of first use.
func (p *Pool) Phases() []Phase {
	p.clock.book()
	phases := make([]Phase, len(p.clock.phases))
	for i, ph := range p.clock.phases {
		phases[i] = Phase{ph.name, ph.elapsed.Seconds()}
	}
	return phases
}

// phase is the account of one kind of work.
type phase struct {
	name    string
	labels  context.Context
	elapsed time.Duration
	moved   int64

	// The trace, kept when recording.
	inLoops time.Duration   // the part of elapsed spent inside Run
	loops   [][]float32     // for each Run, the seconds of each task
	serial  []time.Duration // for each Run, the rest of elapsed when it began
	locked  float64         // the seconds that all workers have waited for locks
}

// clock divides wall time among phases.
type clock struct {
	record  bool
	shared  bool    // by several workers, who may wait for locks
	locked  float64 // the lockSeconds that have been booked
	phases  []*phase
	current *phase        // nil while the clock is stopped
	booked  time.Duration // the moment up to which time has been booked
}

var origin = time.Now()

// now reads the monotonic clock alone, at half the cost of time.Now.
func now() time.Duration { return time.Since(origin) }

func (c *clock) book() {
	t := now()
	if c.current != nil {
		c.current.elapsed += t - c.booked
	}
	c.booked = t
}

func (c *clock) bookLocks() {
	if c.record && c.shared {
		total := lockSeconds()
		if c.current != nil {
			c.current.locked += total - c.locked
		}
		c.locked = total
	}
}

func (c *clock) enter(name string) {
	c.book()
	c.bookLocks()
	i := slices.IndexFunc(c.phases, func(ph *phase) bool { return ph.name == name })
	if i < 0 {
		i = len(c.phases)
		labels := pprof.WithLabels(context.Background(), pprof.Labels("phase", name))
		c.phases = append(c.phases, &phase{name: name, labels: labels})
	}
	c.current = c.phases[i]
}

func (c *clock) stop() {
	if c.current != nil {
		c.book()
		c.bookLocks()
		c.current = nil
		pprof.SetGoroutineLabels(context.Background())
	}
}

// beginLoop returns the phase of a loop of n tasks and, when recording, the place
// for their times.
func (c *clock) beginLoop(n int) (*phase, []float32) {
	if c.current == nil {
		c.enter("other")
	}
	if !c.record {
		return c.current, nil
	}
	c.book()
	c.current.serial = append(c.current.serial, c.current.elapsed-c.current.inLoops)
	seconds := make([]float32, n)
	c.current.loops = append(c.current.loops, seconds)
	return c.current, seconds
}

func (c *clock) endLoop() {
	if c.record {
		c.current.inLoops += now() - c.booked
	}
}
