// Package parallel runs loops on a pool of pinned workers, with results that do
// not depend on how many there are.
//
// The one primitive is [Pool.Run], which hands numbered tasks to whichever worker
// is free. [Chunks], [Sum], [Scan] and [Sort] are built on it. They cut their work
// by its size alone and combine the pieces in a fixed order, so every bit of their
// result is the same for any number of workers.
//
// The goroutine that calls Run is itself worker 0, so a pool of n workers keeps n
// threads busy and no more. Between loops the others poll for a moment, then sleep.
package parallel

import (
	"cmp"
	"runtime"
	"slices"
	"sync"

	"github.com/wtpm-fci/wtpm/numa"
)

// Config describes a pool.
type Config struct {
	// Workers counts the workers, the caller included. Zero selects GOMAXPROCS.
	Workers int
	// CPUs pins worker i to CPUs[i%len(CPUs)]. Nil selects no pinning.
	CPUs []int
	// CPUSets, in place of CPUs, lets worker i move among CPUSets[i%len(CPUSets)].
	CPUSets [][]int
	// Nodes, if not nil, numbers the memory node of each worker, from 0 and without gaps. Of k nodes,
	// node i then takes the tasks i, i+k, … first, so that a task finds its memory near it in every loop.
	Nodes []int
	// Warn, if not nil, is called at most once, by NewPool, if the kernel refuses
	// to pin a worker. That worker then runs unpinned.
	Warn func(error)
	// Record keeps the time of every task for [Pool.Predict], in 4 bytes a task.
	Record bool
}

// Pool is a fixed set of workers. It serves one goroutine at a time, and its tasks
// must not use it.
type Pool struct {
	loop    loop
	workers []worker
	spin    bool // whether each worker has a CPU to itself, on which to wait
	unpin   func()
	stopped sync.WaitGroup
	clock   clock

	// State of the helpers, kept so that they allocate nothing.
	chunker chunker
	summer  summer
	scanner scanner
}

// NewPool starts the workers. With config.CPUs or CPUSets it pins the calling goroutine as
// worker 0, and that same goroutine must call Close.
func NewPool(config Config) *Pool {
	processors := runtime.GOMAXPROCS(0)
	n := cmp.Or(max(config.Workers, 0), processors)
	if len(config.CPUSets) == 0 {
		config.CPUSets = slices.Collect(slices.Chunk(config.CPUs, 1))
	}
	p := &Pool{
		workers: make([]worker, n),
		spin:    n <= processors && !config.sharesCPUs(n),
		clock:   clock{record: config.Record, shared: n > 1},
	}
	p.chunker.task = p.chunker.run
	p.summer.bind()
	p.scanner.bind()

	refusals := make(chan error, n)
	for id := range p.workers {
		if p.workers[id].alarm = make(chan struct{}, 1); id < len(config.Nodes) {
			p.workers[id].node = config.Nodes[id]
		}
		for len(p.loop.queues) <= p.workers[id].node {
			p.loop.queues = append(p.loop.queues, queue{})
		}
	}
	for id := 1; id < n; id++ {
		p.stopped.Go(func() {
			defer config.pin(id, refusals)()
			p.serve(id)
		})
	}
	p.unpin = config.pin(0, refusals)

	var refusal error
	for range n {
		refusal = cmp.Or(refusal, <-refusals)
	}
	if refusal != nil && config.Warn != nil {
		config.Warn(refusal)
	}
	return p
}

// pin pins the calling goroutine as the given worker, and sends the outcome.
func (c Config) pin(worker int, outcome chan<- error) (unpin func()) {
	if len(c.CPUSets) == 0 {
		outcome <- nil
		return func() {}
	}
	unpin, err := numa.Confine(c.CPUSets[worker%len(c.CPUSets)])
	outcome <- err
	return unpin
}

// sharesCPUs reports whether some workers will have to take turns on a CPU.
func (c Config) sharesCPUs(workers int) bool {
	if len(c.CPUSets) == 0 {
		return workers > runtime.NumCPU()
	}
	taken := map[int]bool{}
	for _, cpu := range slices.Concat(c.CPUSets[:min(workers, len(c.CPUSets))]...) {
		taken[cpu] = true
	}
	return len(taken) < workers
}

// Workers returns the number of workers. Tasks see them numbered from 0.
func (p *Pool) Workers() int { return len(p.workers) }

// Nodes returns the number of the workers' memory nodes.
func (p *Pool) Nodes() int { return len(p.loop.queues) }

// Node returns that of a worker.
func (p *Pool) Node(worker int) int { return p.workers[worker].node }

// Idle reports whether Run may be called: no loop is under way, and the pool is open.
func (p *Pool) Idle() bool { return !p.loop.running.Load() && !p.loop.closed.Load() }

// Close stops the workers and the clock, and gives the caller's thread its former
// CPU mask. Phases and Predict may still be called, and so may Close.
func (p *Pool) Close() {
	if p.loop.closed.Swap(true) {
		return
	}
	p.clock.stop()
	for id := range p.workers {
		p.workers[id].wake()
	}
	p.stopped.Wait()
	p.unpin()
}
