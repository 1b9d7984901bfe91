package parallel

import (
	"slices"
	"time"
)

// Prediction is a model of a recorded run on another number of workers. It takes
// every task to last as long as it did when recorded, and so leaves out memory
// bandwidth, shared caches and clock throttling.
type Prediction struct {
	// Seconds is the predicted wall time, the sum over Phases.
	Seconds float64
	// Phases are in the order of [Pool.Phases].
	Phases []Phase
	// SerialShare is the fraction of one worker's time that more workers cannot
	// share: all time outside Run, and every Run of a single task.
	SerialShare float64
}

// Predict replays the task times recorded so far through the policy of Run, for
// the given number of workers. Every Run that several workers share costs one
// barrier on top. Record with no more workers than free CPUs, or the task times
// include waiting.
//
// Repeats are recordings of the same work. Each task, and the serial time between any two
// loops, then counts with its fastest, which leaves out what other processes took from it.
// Predict panics if any pool lacks Config.Record.
func (p *Pool) Predict(workers int, barrier time.Duration, repeats ...*Pool) Prediction {
	if workers < 1 {
		panic("parallel: Predict needs at least one worker")
	}
	return predict(p.trace(repeats), workers, barrier.Seconds())
}

// trace returns the phases of a recording, with the fastest times of it and its repeats.
func (p *Pool) trace(repeats []*Pool) (phases []*phase) {
	for _, pool := range append([]*Pool{p}, repeats...) {
		if !pool.clock.record {
			panic("parallel: a model needs Config.Record")
		}
		pool.clock.book()
		phases = fastest(phases, pool.clock.phases)
	}
	return phases
}

// fastest merges two traces. A phase whose loops differ between them is the first's.
func fastest(first, second []*phase) []*phase {
	if first == nil {
		return second
	}
	merged := slices.Clone(first)
	for i, a := range first[:min(len(first), len(second))] {
		b := second[i]
		if a.name != b.name || !slices.EqualFunc(a.loops, b.loops, func(x, y []float32) bool { return len(x) == len(y) }) {
			continue
		}
		merged[i] = &phase{name: a.name}
		for j := range len(a.serial) + 1 {
			merged[i].elapsed += min(a.serialBefore(j), b.serialBefore(j))
			merged[i].serial = append(merged[i].serial, merged[i].elapsed)
		}
		merged[i].serial = merged[i].serial[:len(a.serial)]
		for j, tasks := range a.loops {
			tasks = slices.Clone(tasks)
			for k, seconds := range b.loops[j] {
				tasks[k] = min(tasks[k], seconds)
			}
			merged[i].loops = append(merged[i].loops, tasks)
		}
	}
	return merged
}

// serialBefore returns the time outside Run between a loop, or the end, and the loop before.
func (ph *phase) serialBefore(loop int) time.Duration {
	end := ph.elapsed - ph.inLoops
	if loop < len(ph.serial) {
		end = ph.serial[loop]
	}
	if loop > 0 {
		return end - ph.serial[loop-1]
	}
	return end
}

func predict(phases []*phase, workers int, barrier float64) Prediction {
	var prediction Prediction
	var serial, shared float64 // on one worker
	for _, ph := range phases {
		seconds := (ph.elapsed - ph.inLoops).Seconds()
		serial += seconds
		for _, tasks := range ph.loops {
			seconds += makespan(tasks, workers)
			if len(tasks) == 1 {
				serial += float64(tasks[0])
				continue
			}
			shared += makespan(tasks, 1)
			if workers > 1 {
				seconds += barrier
			}
		}
		prediction.Seconds += seconds
		prediction.Phases = append(prediction.Phases, Phase{ph.name, seconds})
	}
	if serial > 0 {
		prediction.SerialShare = serial / (serial + shared)
	}
	return prediction
}

// makespan is the time to finish the tasks when each, in order, goes to the worker
// that is free first.
func makespan(tasks []float32, workers int) float64 {
	free := make([]float64, min(workers, len(tasks))) // when each is free, ascending
	for _, seconds := range tasks {
		end := free[0] + float64(seconds)
		place, _ := slices.BinarySearch(free[1:], end)
		copy(free, free[1:place+1])
		free[place] = end
	}
	return free[len(free)-1]
}
