package parallel

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
)

func TestInterruptedWorkEndsWithinATask(t *testing.T) {
	const workers, last = 3, 100
	p := newPool(t, Config{Workers: workers})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var late atomic.Int64
	unwound := false
	err := p.Interruptible(ctx, func() error {
		defer func() { unwound = true }()
		p.Run(1<<30, func(_, i int) {
			if ctx.Err() != nil {
				late.Add(1)
			} else if i >= last {
				cancel()
			}
		})
		return errors.New("the work went on after its loop")
	})
	if !errors.Is(err, context.Canceled) || !unwound || late.Load() >= workers {
		t.Errorf("got %v after %d late tasks; unwound: %v", err, late.Load(), unwound)
	}
	onEveryWorker(p, func(int) {})
}

func TestNestedInterruptions(t *testing.T) {
	p := newPool(t, Config{Workers: 2})
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	var tasks atomic.Int64
	loop := func() error { p.Run(10, func(_, _ int) { tasks.Add(1) }); return nil }
	err := p.Interruptible(t.Context(), func() error {
		if err := p.Interruptible(ended, loop); !errors.Is(err, context.Canceled) {
			t.Errorf("the inner work gave %v", err)
		}
		return loop()
	})
	if err != nil || tasks.Swap(0) != 10 {
		t.Errorf("the end of an inner context stopped the outer work: %v", err)
	}
	err = p.Interruptible(ended, func() error {
		p.Uninterrupted(func() { _ = loop() })
		t.Errorf("the outer work went on after %v", p.Interruptible(t.Context(), loop))
		return nil
	})
	if !errors.Is(err, context.Canceled) || tasks.Load() != 10 {
		t.Errorf("got %v after %d tasks, want the 10 that were uninterrupted", err, tasks.Load())
	}
}

func TestInterruptibleHidesNoOtherPanic(t *testing.T) {
	defer func() {
		if failure := recover(); failure != "a fault" {
			t.Errorf("recovered %v", failure)
		}
	}()
	_ = newPool(t, Config{Workers: 1}).Interruptible(t.Context(), func() error { panic("a fault") })
}

func TestRestrictedWorkersTakeNoTasks(t *testing.T) {
	const workers = 7
	p := newPool(t, Config{Workers: workers})
	for round := range 300 {
		onEveryWorker(p, func(int) {})
		allowed := round % workers
		restore := p.Restrict(allowed)
		p.Restrict(workers)()
		p.Run(200, func(worker, _ int) {
			if worker >= max(allowed, 1) {
				t.Errorf("worker %d ran with %d allowed", worker, allowed)
			}
		})
		restore()
	}
}
