package offheap

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/wtpm-fci/wtpm/parallel"
)

// Every array is filled with its own byte, so an overlap or a lost page shows when it is freed.
func TestRecycledArraysAreZeroAndNeverOverlap(t *testing.T) {
	pool := parallel.NewPool(parallel.Config{Workers: 3})
	defer pool.Close()
	ledger, random := Ledger{Pool: pool}, rand.New(rand.NewPCG(1, 2))
	ledger.OpenArenas(3, 8<<20)
	defer ledger.Close()
	var live [][]byte
	free := func(i int) {
		if s := live[i]; s[0] == 0 || bytes.Count(s, s[:1]) != len(s) {
			t.Fatalf("an array of %d bytes was overwritten", len(s))
		}
		Free(&ledger, live[i])
		live = slices.Delete(live, i, i+1)
	}
	for step := range 1000 {
		s := Shared[byte](&ledger, 1+random.IntN(1<<random.IntN(24)))
		if bytes.Count(s, []byte{0}) != len(s) {
			t.Fatalf("a new array of %d bytes is not zero", len(s))
		}
		s[0] = byte(1 + step%255)
		for n := 1; n < len(s); n *= 2 {
			copy(s[n:], s[:n])
		}
		for live = append(live, s); len(live) > random.IntN(200); {
			free(random.IntN(len(live)))
		}
	}
	for len(live) > 0 {
		free(0)
	}
	ledger.shortenQuarantine(0, 0)
	if want := []extent{{0, 8 << 20}}; ledger.Used() != 0 || !slices.Equal(ledger.arena.holes, want) {
		t.Errorf("%d bytes are left, and the holes are %v", ledger.Used(), ledger.arena.holes)
	}
}

func TestOnlyEmptyStretchesAreIdle(t *testing.T) {
	a := newArena(make([]byte, 8*stretch))
	first, fresh := a.take(2*stretch + 1)
	if _, more := a.take(1); len(fresh) != 3 || len(more) != 0 || a.idle() != nil {
		t.Fatalf("%d and %d stretches were fresh", len(fresh), len(more))
	}
	a.giveBack(unsafe.Pointer(&first[0]), len(first))
	if idle := a.idle(); len(idle) != 2 || &idle[1][0] != &first[stretch] || a.idle() != nil {
		t.Errorf("%d stretches are idle; want the first two, once", len(idle))
	}
}

func TestASecondFreeIsCaught(t *testing.T) {
	a := newArena(make([]byte, stretch))
	s, _ := a.take(2000)
	a.giveBack(unsafe.Pointer(&s[0]), len(s))
	defer func() {
		if recover() == nil {
			t.Error("no panic")
		}
	}()
	a.giveBack(unsafe.Pointer(&s[0]), len(s))
}
