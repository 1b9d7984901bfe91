package offheap

import (
	"runtime"
	"slices"
	"testing"

	"github.com/wtpm-fci/wtpm/internal/system/host"
	"github.com/wtpm-fci/wtpm/parallel"
)

func TestArraysKeepTheirContentAndAreCounted(t *testing.T) {
	for _, allowance := range []int64{0, 3 << 20, 1 << 30} {
		var ledger Ledger
		ledger.OpenArenas(2, allowance)
		checkGrowth(t, &ledger)
		checkGrowth(t, ledger.Of(1))
		ledger.Close()
	}
}

func checkGrowth(t *testing.T, ledger *Ledger) {
	var s, want []uint64
	for _, n := range []int{3, 100, smallestMapping, 1 << 19, 1 << 21} {
		if s = Resize(ledger, s, n); !slices.Equal(s[:len(want)], want) || slices.Max(s[len(want):]) != 0 {
			t.Fatalf("growing to %d changed the content, or left no zeros", n)
		}
		for i := range s {
			s[i] = uint64(i + n)
		}
		if want = slices.Clone(s); ledger.Used() != Size[uint64](cap(s)) {
			t.Fatalf("%d bytes are counted for a capacity of %d", ledger.Used(), cap(s))
		}
	}
	if Occupy(ledger, s, 1, len(s)); !slices.Equal(s, want) {
		t.Error("Occupy changed the content")
	}
	const discarded = 100_001 // not a whole number of pages
	if Discard(ledger, s, 0, discarded); !slices.Equal(s[discarded:], want[discarded:]) {
		t.Error("Discard reached past its prefix")
	}
	Free(ledger, s[:0])
	if ledger.shortenQuarantine(0, 0); ledger.Used() != 0 || len(ledger.mappings) != 0 {
		t.Errorf("%d bytes and %d mappings are left", ledger.Used(), len(ledger.mappings))
	}
}

func TestOnlySharedMappingsAreInterleaved(t *testing.T) {
	interleaved := 0
	ledger := Ledger{Interleave: func(mapping []byte) { interleaved += len(mapping) }}
	defer ledger.Close()
	Free(&ledger, Make[byte](&ledger, 1<<20))
	Free(&ledger, Shared[byte](&ledger, 1<<21))
	if interleaved != 1<<21 && !heapOnly {
		t.Errorf("%d bytes were interleaved", interleaved)
	}
}

func TestWorkersHaveArenasOnTheirOwnNodesWithinTheAllowance(t *testing.T) {
	for _, workers := range []int{1, 3, 128} {
		for allowance := int64(1); allowance < 1<<36; allowance *= 5 {
			interleaved := 0
			ledger := Ledger{Interleave: func(mapping []byte) { interleaved += len(mapping) }}
			size := ledger.OpenArenas(workers, allowance)
			if size > allowance || interleaved != len(ledger.arena.memory) {
				t.Errorf("of %d bytes, %d workers took %d and interleaved %d", allowance, workers, size, interleaved)
			}
			own := Make[byte](ledger.Of(workers-1), 5000)
			if ledger.Used() != 5000 {
				t.Errorf("a worker's 5000 bytes count as %d", ledger.Used())
			}
			Free(ledger.Of(workers-1), own)
			ledger.Close()
		}
	}
}

func TestFreedPagesAreGoneBeforeMoreAreTaken(t *testing.T) {
	if heapOnly || runtime.GOOS != "linux" {
		t.Skip("the resident size does not follow the ledger here")
	}
	const size = 32 << 20
	pool := parallel.NewPool(parallel.Config{Workers: 3})
	defer pool.Close()
	ledger, before := Ledger{Pool: pool}, host.Resident()
	expect := func(when string, arrays int64) {
		if got := host.Resident() - before; got < arrays*size-size/4 || got > arrays*size+size/4 {
			t.Errorf("%s, %d bytes more are resident; want %d", when, got, arrays*size)
		}
	}
	Free(&ledger, Resident[byte](&ledger, size))
	second := Resident[byte](&ledger, size)
	expect("after the second array", 1)
	pool.Run(2, func(_, _ int) { Free(&ledger, Resident[byte](&ledger, size)) })
	expect("after tasks that free their own", 1)
	Discard(&ledger, second, 0, size)
	expect("after Discard", 0)
	if third := Resident[byte](&ledger, size); checking { // there Close refuses live arrays
		Free(&ledger, second)
		Free(&ledger, third)
	}
	ledger.Close()
	expect("after Close", 0)
}

func TestEachNodeGetsACopyOfALargeTable(t *testing.T) {
	pool := parallel.NewPool(parallel.Config{Workers: 4, Nodes: []int{0, 1, 0, 1}})
	defer pool.Close()
	ledger, table := &Ledger{Pool: pool}, make([]int, largestInArena/8+1001)
	for i := range table {
		table[i] = i
	}
	copies := Copies(ledger, table)
	if len(copies) != 2 || Copies(ledger, table[:9]) != nil {
		t.Errorf("there are %d copies, or a small table has any", len(copies))
	}
	for node, own := range copies {
		if !slices.Equal(own, table) {
			t.Errorf("the copy of node %d differs", node)
		}
		Free(ledger, own)
	}
}
