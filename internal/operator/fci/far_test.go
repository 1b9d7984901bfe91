package fci

import (
	"context"
	"math"
	"slices"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

func reserve(bytes int64) ([]byte, error) {
	return unix.Mmap(-1, 0, int(bytes), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON|unix.MAP_NORESERVE)
}

// moved returns s behind so many elements that are never touched, and so take no memory.
func moved[T any](t *rapid.T, s []T, by int) []T {
	n := by + len(s) + sparsevec.Padding
	mapping, err := reserve(offheap.Size[T](n))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Munmap(mapping) })
	return append(unsafe.Slice((*T)(unsafe.Pointer(&mapping[0])), n)[:by], s...)
}

func TestRowsBeyond32Bits(t *testing.T) {
	mapping, err := reserve(1 << 39)
	if err != nil {
		t.Skipf("no address space: %v", err)
	}
	_ = unix.Munmap(mapping)
	forAllWidths(t, checkFarRows, checkFarRows)
}

// checkFarRows wants the same products from rows that straddle 2³² as from those at 0.
func checkFarRows[B det.Bits](t *rapid.T, f *fixture[B]) {
	x := f.x
	if x.Parity == nil { // whose columns are as long as X
		t.Skip()
	}
	diagonals := func() (all []float64) {
		for block, span := range x.Spans {
			all = append(all, make([]float64, span.Len())...)
			f.Diagonal(0, block, span, all[len(all)-span.Len():])
		}
		return all
	}
	// The loops over all rows begin at zero, so this takes the parts of a product one by one.
	products := func() []float64 {
		defer f.Forget()
		targets, rows := f.window(f.allBlocks())
		plan, all := f.plan(cliques.Query{Targets: targets, Sources: f.sources()}), diagonals()
		sums := &totals{make([]int64, rows*x.Columns), slices.Repeat([]float64{0x1p40}, x.Columns)}
		f.share(context.Background(), loopOf(plan), sums.sums, func(worker, task int) {
			f.apply(&f.scratch[worker], plan.KindOf(task), f.find(worker, plan, task), sums)
		})
		for i := range sums.sums {
			all = append(all, sums.at(i/x.Columns, i%x.Columns))
		}
		plan.Free()
		offheap.Free(f.memory, targets.Blocks)
		offheap.Free(f.memory, targets.Starts)
		return all
	}
	want, by := products(), 1<<32-x.Rows()/2
	defer func(members []uint32, values []float64) { x.Members, x.Values = members, values }(x.Members, x.Values)
	x.Members, x.Values = moved(t, x.Members, by), moved(t, x.Values, by*x.Columns)
	for block, span := range x.Spans {
		x.Spans[block] = span.Shift(by)
	}
	f.side.Members = x.Members
	for i, got := range products() {
		if math.Abs(got-want[i]) > 0x1p-36 { // a longer X is cut into other tasks, each of which rounds to 2⁻⁴⁰
			t.Fatalf("element %d is %v, want %v", i, got, want[i])
		}
	}
}
