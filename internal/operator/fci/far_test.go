package fci

import (
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
	"pgregory.net/rapid"

	"github.com/wtpm-fci/wtpm/det"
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
	products := func() (all []float64) {
		for block := range x.Spans {
			if rows := x.Computed(block); rows.Len() > 0 {
				y := make([]float64, rows.Len()*(x.Columns+1))
				f.Multiply(0, block, 0, 1, x.Spans, y)
				f.Diagonal(0, block, rows, y[rows.Len()*x.Columns:])
				all = append(all, y...)
			}
		}
		return all
	}
	want, by := products(), 1<<32-x.Rows()/2
	defer func(members []uint32, values []float64) { x.Members, x.Values = members, values }(x.Members, x.Values)
	x.Members, x.Values = moved(t, x.Members, by), moved(t, x.Values, by*x.Columns)
	for block, span := range x.Spans {
		x.Spans[block] = span.Shift(by)
	}
	for i, got := range products() {
		if got != want[i] {
			t.Fatalf("element %d is %v, want %v", i, got, want[i])
		}
	}
}
