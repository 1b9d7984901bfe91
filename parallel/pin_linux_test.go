package parallel

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/wtpm-fci/wtpm/numa"
)

func threadMask(t *testing.T) (mask unix.CPUSet) {
	if err := unix.SchedGetaffinity(0, &mask); err != nil {
		t.Error(err)
	}
	return mask
}

func TestWorkersArePinnedUntilClose(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	before := threadMask(t)
	cpus, err := numa.Place("spread", min(4, runtime.NumCPU()))
	if err != nil {
		t.Fatal(err)
	}
	p := newPool(t, Config{Workers: 5, CPUs: cpus, Warn: func(err error) { t.Skip(err) }})
	onEveryWorker(p, func(worker int) {
		if mask, cpu := threadMask(t), cpus[worker%len(cpus)]; mask.Count() != 1 || !mask.IsSet(cpu) {
			t.Errorf("worker %d is not pinned to CPU %d", worker, cpu)
		}
	})
	bystander := make(chan unix.CPUSet)
	go func() { bystander <- threadMask(t) }()
	if <-bystander != before {
		t.Error("a goroutine outside the pool is pinned")
	}
	p.Close()
	if threadMask(t) != before {
		t.Error("the caller is still pinned")
	}
}

func TestRefusedPinningWarnsOnceAndGoesOn(t *testing.T) {
	warnings := 0
	p := newPool(t, Config{Workers: 4, CPUs: []int{1 << 20}, Warn: func(error) { warnings++ }})
	before := threadMask(t)
	onEveryWorker(p, func(worker int) {
		if threadMask(t) != before {
			t.Errorf("worker %d has another mask", worker)
		}
	})
	if warnings != 1 {
		t.Errorf("%d warnings", warnings)
	}
}

func TestWorkersMayMoveWithinTheirSets(t *testing.T) {
	all, err := numa.Place("compact", runtime.NumCPU())
	if err != nil {
		t.Fatal(err)
	}
	sets := [][]int{all[:1], all}
	p := newPool(t, Config{Workers: 3, CPUSets: sets, Warn: func(err error) { t.Skip(err) }})
	onEveryWorker(p, func(worker int) {
		if mask, set := threadMask(t), sets[worker%2]; mask.Count() != len(set) || !mask.IsSet(set[0]) {
			t.Errorf("worker %d may use %d CPUs, want %v", worker, mask.Count(), set)
		}
	})
}
