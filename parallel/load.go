package parallel

import (
	"runtime/metrics"
	"slices"
)

// Load is what one phase of a recorded run has asked of the machine.
type Load struct {
	Name string
	// Longest is the seconds of the longest task, and Serial those outside any loop.
	Longest, Serial float64
	// Waiting is the seconds that a worker has spent at barriers, on average, and Locked those that
	// it has slept on locks.
	Waiting, Locked float64
	// Bytes is the sum of Moved.
	Bytes int64
}

// Moved tells a recording pool that the present phase has read or written so many bytes of large arrays.
func (p *Pool) Moved(bytes int64) {
	if p.clock.current != nil {
		p.clock.current.moved += bytes
	}
}

// Loads returns that of each phase, in the order of Phases. It needs Config.Record. Repeats are as
// for Predict, and shorten only Longest and Serial.
func (p *Pool) Loads(repeats ...*Pool) (loads []Load) {
	workers := float64(p.Workers())
	for i, ph := range p.trace(repeats) {
		own := p.clock.phases[i]
		load := Load{Name: ph.name, Serial: (ph.elapsed - ph.inLoops).Seconds(), Waiting: own.inLoops.Seconds(), Locked: own.locked / workers, Bytes: own.moved}
		for j, tasks := range ph.loops {
			load.Longest = max(load.Longest, float64(slices.Max(tasks)))
			load.Waiting -= makespan(own.loops[j], 1) / workers
		}
		loads = append(loads, load)
	}
	return loads
}

// lockSeconds returns how long all goroutines together have waited for locks.
func lockSeconds() float64 {
	sample := []metrics.Sample{{Name: "/sync/mutex/wait/total:seconds"}}
	metrics.Read(sample)
	return sample[0].Value.Float64()
}
