package sparsevec

import (
	"sync/atomic"
	"testing"

	"github.com/wtpm-fci/wtpm/parallel"
)

const filterKeys, filterRepeats = 2000, 50

func filterKey(i int) [2]uint64 { return [2]uint64{uint64(i % 7), uint64(i / 7)} }

func TestAFilterPassesFewRepeats(t *testing.T) {
	f, passed := newFilter[[2]uint64](nil, filterKeys), 0
	for i := range filterRepeats * filterKeys {
		if !f.met(filterKey(i % filterKeys)) {
			passed++
		}
	}
	if passed > 2*filterKeys {
		t.Errorf("%d keys were passed %d times", filterKeys, passed)
	}
}

// How many repeats pass depends on the order of the workers. These two facts do not.
func TestASharedFilterPassesEveryKeyAndHoldsNoneTwice(t *testing.T) {
	pool := parallel.NewPool(parallel.Config{Workers: 3})
	defer pool.Close()
	for _, room := range []int{filterKeys, 0} {
		f, passed := newFilter[[2]uint64](nil, room), make([]atomic.Bool, filterKeys)
		pool.Run(filterRepeats, func(_, _ int) {
			for i := range passed {
				if !f.met(filterKey(i)) {
					passed[i].Store(true)
				}
			}
		})
		for i := range passed {
			if !passed[i].Load() {
				t.Fatalf("with room for %d keys, key %d was never passed", room, i)
			}
		}
		held := map[[2]uint64]bool{}
		for i := range f {
			if p := &f[i]; p.state.Load() == filled {
				if held[p.key] {
					t.Fatalf("with room for %d keys, %v has two places", room, p.key)
				}
				held[p.key] = true
			}
		}
	}
}

func TestAKeyThatAnotherWorkerIsWritingTakesNoSecondPlace(t *testing.T) {
	f, key := newFilter[[2]uint64](nil, filterKeys), filterKey(1)
	f[Hash(key)>>shiftFor(len(f))].state.Store(claimed)
	if f.met(key) {
		t.Error("a key was met before it was written")
	}
	for i := range f {
		if f[i].state.Load() == filled {
			t.Errorf("it was written to place %d too", i)
		}
	}
}
