// Package offheap allocates large arrays outside the Go heap, and counts them.
//
// The collector neither scans such memory nor keeps headroom for it, and what is freed
// returns to the system before more is taken, so resident size follows what is in use. Only
// the arenas, whose size is fixed, keep pages for the next small array.
// Element types must hold no pointers. An array that the system refuses gives a Refusal.
//
// With the build tag checkmem, freed memory is poisoned, and a bad free or a leak panics.
package offheap

import "unsafe"

// Size returns the bytes in n elements.
func Size[T any](n int) int64 {
	var element T
	return int64(n) * int64(unsafe.Sizeof(element))
}

// Make returns n zeroed elements. Each page of a large array lands on the memory node of
// the thread that first writes it.
func Make[T any](l *Ledger, n int) []T { return allocate[T](l, n, false) }

// Shared is Make for an array that all workers read: its pages are interleaved.
func Shared[T any](l *Ledger, n int) []T { return allocate[T](l, n, true) }

// Resident is Shared and then Occupy. It is for large arrays, and for those that are
// filled in scattered order, where the first tasks would take every page fault.
func Resident[T any](l *Ledger, n int) []T {
	s := Shared[T](l, n)
	Occupy(l, s, 0, n)
	return s
}

// Copies returns one of a table for each memory node of the pool, or nil where the table itself
// serves as well: on one node, or if it is so small that it stays in the caches.
func Copies[T any](l *Ledger, table []T) (copies [][]T) {
	if l == nil || l.Pool == nil || l.Pool.Nodes() == 1 || Size[T](len(table)) <= largestInArena {
		return nil
	}
	nodes, piece := l.Pool.Nodes(), hugePage/int(Size[T](1))
	for range nodes {
		copies = append(copies, Make[T](l, len(table)))
	}
	l.Pool.Run(nodes*(len(table)/piece+1), func(_, task int) { // a task belongs to the node of its copy
		first := task / nodes * piece
		copy(copies[task%nodes][first:], table[first:min(first+piece, len(table))])
	})
	return copies
}

func allocate[T any](l *Ledger, n int, shared bool) []T {
	if l == nil {
		return make([]T, n)
	}
	l.Release()
	size := Size[T](n)
	var s []T
	if memory := l.obtain(int(size), shared); memory != nil {
		s = unsafe.Slice((*T)(unsafe.Pointer(&memory[0])), n)
	} else {
		s = make([]T, n)
	}
	l.used.Add(size)
	l.root().journal.enter(l, bytesOf(s))
	if checking {
		l.track(bytesOf(s))
	}
	return s
}

// Resize returns an array of length n that starts with the elements of s. It is
// s itself if that has the capacity, and then the rest is not zeroed.
func Resize[T any](l *Ledger, s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	return grow(l, s, n)
}

// grow stands apart so that Resize, which hot loops call, is inlined.
func grow[T any](l *Ledger, s []T, n int) []T {
	capacity := max(n, cap(s)+cap(s)/4)
	if len(s) == 0 && Size[T](capacity) < smallestMapping { // its place may serve again, and no Refusal can follow
		Free(l, s)
		s = nil
	}
	larger := Make[T](l, capacity)[:n]
	copy(larger, s)
	Free(l, s)
	return larger
}

// Free releases an array. Only its length may have changed since it was made.
func Free[T any](l *Ledger, s []T) {
	if l != nil && cap(s) > 0 {
		l.root().journal.strike(unsafe.Pointer(unsafe.SliceData(s)))
	}
	if checking {
		l.checkedFree(bytesOf(s[:cap(s)]))
	} else if l != nil && cap(s) > 0 {
		size := Size[T](cap(s))
		l.used.Add(-size)
		l.relinquish(unsafe.Pointer(unsafe.SliceData(s)), int(size))
	}
}

// AsIntegers returns the same memory as another type.
func AsIntegers(s []float64) []int64 {
	return unsafe.Slice((*int64)(unsafe.Pointer(unsafe.SliceData(s))), len(s))
}

func bytesOf[T any](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), Size[T](len(s)))
}
