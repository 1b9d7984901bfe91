package parallel

import (
	"bytes"
	"errors"
	"fmt"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func newPool(t testing.TB, config Config) *Pool {
	p := NewPool(config)
	t.Cleanup(p.Close)
	return p
}

// forWorkers runs test on pools that spin, that sleep, and that are oversubscribed.
func forWorkers(t *testing.T, test func(t *testing.T, p *Pool)) {
	for _, workers := range []int{1, 2, 7, 128} {
		t.Run(fmt.Sprint("workers=", workers), func(t *testing.T) {
			test(t, newPool(t, Config{Workers: workers}))
		})
	}
}

// onEveryWorker calls f once on each worker, while all of them hold a task.
func onEveryWorker(p *Pool, f func(worker int)) {
	var arrived, done sync.WaitGroup
	arrived.Add(p.Workers())
	done.Add(p.Workers())
	p.Run(p.Workers(), func(worker, _ int) {
		arrived.Done()
		arrived.Wait()
		f(worker)
		done.Done()
		done.Wait()
	})
}

func recovered(f func()) (value any) {
	defer func() { value = recover() }()
	f()
	return nil
}

func TestRunCallsEveryTaskOnceInOrder(t *testing.T) {
	forWorkers(t, func(t *testing.T, p *Pool) {
		for round := range 1500 {
			n := round % 150
			seen := make([][]int, p.Workers())
			p.Run(n, func(worker, index int) {
				seen[worker] = append(seen[worker], index)
				if (round+index)%97 == 0 {
					runtime.Gosched()
				}
			})
			for _, indices := range seen {
				if !slices.IsSorted(indices) {
					t.Fatalf("a worker ran %v", indices)
				}
			}
			all := slices.Concat(seen...)
			slices.Sort(all)
			if len(all) != n || len(slices.Compact(all)) != n || n > 0 && all[n-1] != n-1 {
				t.Fatalf("Run(%d) ran %v", n, all)
			}
		}
	})
}

func TestEveryWorkerWakes(t *testing.T) {
	for _, processors := range []int{1, 4} {
		before := runtime.GOMAXPROCS(processors)
		forWorkers(t, func(t *testing.T, p *Pool) {
			for round := range 20 {
				time.Sleep(time.Duration(round) * spinTime / 10)
				calls := make([]int, p.Workers())
				onEveryWorker(p, func(worker int) { calls[worker]++ })
				if slices.Min(calls) != 1 {
					t.Fatalf("calls by worker: %v", calls)
				}
			}
		})
		runtime.GOMAXPROCS(before)
	}
}

func TestPanicReachesCaller(t *testing.T) {
	cause := errors.New("cause")
	forWorkers(t, func(t *testing.T, p *Pool) {
		value := recovered(func() {
			p.Run(1000, func(_, index int) {
				if index%300 == 299 {
					panic(cause)
				}
			})
		})
		err, _ := value.(error)
		if !errors.Is(err, cause) || !strings.Contains(err.Error(), "pool_test.go") {
			t.Fatalf("recovered %v, want the cause and the task's stack", value)
		}
		var calls atomic.Int64
		onEveryWorker(p, func(int) { calls.Add(1) })
		if int(calls.Load()) != p.Workers() {
			t.Errorf("%d workers ran after the panic", calls.Load())
		}
	})
}

func TestMisusePanics(t *testing.T) {
	p := newPool(t, Config{Workers: 2})
	nothing := func(_, _ int) {}
	if recovered(func() { p.Run(1, func(_, _ int) { p.Run(1, nothing) }) }) == nil {
		t.Error("a nested Run did not panic")
	}
	if recovered(func() { p.Predict(2, 0) }) == nil {
		t.Error("Predict without a trace did not panic")
	}
	p.Close()
	if recovered(func() { p.Run(1, nothing) }) == nil {
		t.Error("Run after Close did not panic")
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	p := newPool(t, Config{Workers: 2})
	out, values := make([]float64, 100), make([]int, 5*scanGrain)
	allocations := testing.AllocsPerRun(20, func() {
		p.Phase("steady")
		p.Run(100, func(_, _ int) {})
		Chunks(p, 100, 7, func(_, _, _ int) {})
		Sum(p, 300, out, func(_, _ int, _ []float64) {})
		Scan(p, values)
	})
	if allocations != 0 {
		t.Errorf("%v allocations a round", allocations)
	}
}

func TestPhasesAccumulateInOrderOfFirstUse(t *testing.T) {
	p := newPool(t, Config{Workers: 2})
	p.Run(1, func(_, _ int) {})
	for _, name := range []string{"sweep", "pt2", "sweep"} {
		p.Phase(name)
		time.Sleep(time.Millisecond)
	}
	p.Close()
	phases := p.Phases()
	if len(phases) != 3 || phases[0].Name != "other" || phases[1].Name != "sweep" || phases[2].Name != "pt2" {
		t.Fatalf("phases %v", phases)
	}
	if phases[1].Seconds < 2e-3 || phases[2].Seconds < 1e-3 {
		t.Errorf("phases %v hold less than was slept", phases)
	}
	if later := p.Phases(); !slices.Equal(later, phases) {
		t.Errorf("the clock ran on after Close: %v, then %v", phases, later)
	}
}

func TestWorkersCarryThePhaseLabel(t *testing.T) {
	p := newPool(t, Config{Workers: 5})
	for _, name := range []string{"sweep", "pt2"} {
		p.Phase(name)
		var profile bytes.Buffer
		onEveryWorker(p, func(worker int) {
			if worker == 0 {
				if err := pprof.Lookup("goroutine").WriteTo(&profile, 1); err != nil {
					t.Error(err)
				}
			}
		})
		labelled := 0
		for stack := range strings.SplitSeq(profile.String(), "\n\n") {
			if strings.Contains(stack, `"phase":"`+name+`"`) {
				head, _, _ := strings.Cut(stack, " @")
				var count int
				if _, err := fmt.Sscan(head[strings.LastIndex(head, "\n")+1:], &count); err != nil {
					t.Fatal(err)
				}
				labelled += count
			}
		}
		if labelled != p.Workers() {
			t.Errorf("%d goroutines carry %q, want %d", labelled, name, p.Workers())
		}
	}
}

func TestAWorkerTakesTheTasksOfItsNodeFirst(t *testing.T) {
	p := newPool(t, Config{Workers: 3, Nodes: []int{1, 0, 2}})
	var order []int
	restore := p.Restrict(1)
	p.Run(8, func(_, task int) { order = append(order, task) })
	if want := []int{1, 4, 7, 2, 5, 0, 3, 6}; !slices.Equal(order, want) || p.Nodes() != 3 {
		t.Errorf("the worker of node 1 of %d took %v, want %v", p.Nodes(), order, want)
	}
	restore()
	calls := make([]int, 1000)
	if p.Run(len(calls), func(_, task int) { calls[task]++ }); slices.Min(calls) != 1 || slices.Max(calls) != 1 {
		t.Errorf("the tasks ran from %d to %d times", slices.Min(calls), slices.Max(calls))
	}
}
