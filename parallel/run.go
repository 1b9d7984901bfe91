package parallel

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"sync/atomic"
	"time"

	"github.com/wtpm-fci/wtpm/internal/system/pause"
	"github.com/wtpm-fci/wtpm/internal/system/toll"
)

const (
	// spinTime is how long an idle worker polls before it sleeps: a few times what
	// it costs to put a pinned goroutine to sleep and wake it again.
	spinTime = 200 * time.Microsecond
	// fanOut is the number of others that each worker wakes. Waking spreads as a
	// tree, which costs the caller little and stops when the tasks run out.
	fanOut = 4
)

// padding keeps fields off each other's cache lines, which are fetched in pairs.
type padding [128]byte

// loop is the call of Run in progress.
//
// A worker claims a task by decrementing unclaimed. While it holds a claim the loop
// cannot end, so it may read the plain fields. Run waits for tasks and never for
// workers: one that is asleep, or off its CPU, without a claim delays nobody.
type loop struct {
	n       int
	task    func(worker, index int)
	phase   *phase
	seconds []float32 // time of each task, when recording
	watch   *watch    // the innermost
	queues  []queue   // by memory node

	_          padding
	begun      atomic.Int64 // counts the loops. Idle workers poll this, and leave unclaimed to the busy.
	_          padding
	unclaimed  atomic.Int64 // zero or less when there is nothing to claim
	_          padding
	unfinished atomic.Int64
	_          padding
	failure    atomic.Pointer[taskPanic]
	resting    atomic.Int64 // how many of the last workers take no tasks
	running    atomic.Bool
	closed     atomic.Bool
	_          padding
}

// queue counts the tasks that have been taken of one node's.
type queue struct {
	taken atomic.Int64
	_     padding
}

// worker is the private state of one goroutine.
type worker struct {
	asleep atomic.Bool
	busy   atomic.Bool   // it may claim tasks without another look at resting
	alarm  chan struct{} // gets one value each time another worker clears asleep
	node   int
	phase  *phase // whose pprof label it carries
	_      padding
}

// Run calls task once for every index below n, and returns when all calls have. Each
// free worker takes the lowest index left (of its node's, if there are several), so long tasks should come first. Calls
// with the same worker never overlap.
//
// Run allocates nothing, but task escapes: a hot caller builds its closure once.
//
// If a task panics, those not yet begun are dropped, and Run panics with an error
// that holds the task's stack and wraps its value. The pool remains usable.
func (p *Pool) Run(n int, task func(worker, index int)) {
	l := &p.loop
	if l.closed.Load() || l.running.Swap(true) {
		panic("parallel: Run on a pool that is closed or already running")
	}
	defer l.running.Store(false)
	if n <= 0 {
		return
	}
	l.n, l.task = n, task
	l.phase, l.seconds = p.clock.beginLoop(n)
	for i := range l.queues {
		l.queues[i].taken.Store(0)
	}
	l.unfinished.Store(int64(n))
	l.unclaimed.Store(int64(n))
	if n > 1 {
		l.begun.Add(1)
	}

	p.work(0)
	p.await(0, func() bool { return l.unfinished.Load() == 0 })

	l.task = nil
	p.clock.endLoop()
	if failure := l.failure.Load(); failure != nil {
		l.failure.Store(nil)
		panic(failure)
	}
}

// serve is the life of every worker but the caller.
func (p *Pool) serve(id int) {
	l := &p.loop
	for seen := int64(0); !l.closed.Load(); {
		p.await(id, func() bool { return l.begun.Load() > seen && id < p.active() || l.closed.Load() })
		seen = l.begun.Load()
		if p.workers[id].busy.Store(true); id < p.active() {
			p.work(id)
		}
		p.workers[id].busy.Store(false)
	}
}

// Restrict gives tasks only to the first n workers, and at least to one, until restore is
// called. That bounds memory which is taken by worker.
func (p *Pool) Restrict(n int) (restore func()) {
	before := p.loop.resting.Load()
	p.loop.resting.Store(max(before, int64(len(p.workers)-max(n, 1))))
	for id := p.active(); id < len(p.workers); id++ {
		for p.workers[id].busy.Load() { // on its way out of the last loop
			runtime.Gosched()
		}
	}
	return func() { p.loop.resting.Store(before) }
}

func (p *Pool) active() int { return len(p.workers) - int(p.loop.resting.Load()) }

// work runs tasks until none is left to claim.
func (p *Pool) work(id int) {
	l := &p.loop
	left := l.unclaimed.Add(-1)
	if left < 0 {
		return
	}
	if left > 0 {
		p.wakeChildren(id)
	}
	if w := &p.workers[id]; w.phase != l.phase {
		w.phase = l.phase
		pprof.SetGoroutineLabels(l.phase.labels)
	}

	var claimed int64
	defer func() {
		if left >= 0 {
			l.failure.CompareAndSwap(nil, &taskPanic{recover(), debug.Stack()})
			claimed += max(l.unclaimed.Swap(0), 0)
		}
		if l.unfinished.Add(-claimed) == 0 {
			p.workers[0].wake()
		}
	}()
	for ; left >= 0; left = l.unclaimed.Add(-1) {
		claimed++
		p.Poll()
		l.call(id, l.index(p.workers[id].node, left))
	}
}

// index returns the task of a claim that has left so many. Some queue has one for every claim.
func (l *loop) index(node int, left int64) int {
	toll.Pay()
	nodes := len(l.queues)
	if nodes == 1 {
		return l.n - 1 - int(left)
	}
	for ; ; node = (node + 1) % nodes {
		if index := int(l.queues[node].taken.Add(1)-1)*nodes + node; index < l.n {
			return index
		}
	}
}

func (l *loop) call(worker, index int) {
	if l.seconds == nil {
		l.task(worker, index)
		return
	}
	start := now()
	l.task(worker, index)
	l.seconds[index] = float32((now() - start).Seconds())
}

// wakeChildren wakes the workers next below id in the tree.
func (p *Pool) wakeChildren(id int) {
	first := fanOut*id + 1
	for child := first; child < min(first+fanOut, p.active()); child++ {
		p.workers[child].wake()
	}
}

// await returns once ready holds. Whoever makes it hold must then wake the worker.
func (p *Pool) await(id int, ready func() bool) {
	if ready() {
		return
	}
	if p.spin {
		for deadline := now() + spinTime; now() < deadline; pause.Briefly() {
			if ready() {
				return
			}
		}
	}
	for w := &p.workers[id]; !ready(); {
		w.asleep.Store(true)
		if ready() && w.asleep.Swap(false) {
			return
		}
		<-w.alarm
	}
}

func (w *worker) wake() {
	if w.asleep.Load() && w.asleep.Swap(false) {
		w.alarm <- struct{}{}
	}
}

// taskPanic carries a panic from a worker to the caller of Run.
type taskPanic struct {
	value any
	stack []byte
}

func (t *taskPanic) Error() string {
	return fmt.Sprintf("parallel: task failed: %v\n\n%s", t.value, t.stack)
}

func (t *taskPanic) Unwrap() error {
	err, _ := t.value.(error)
	return err
}
