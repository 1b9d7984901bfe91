package offheap

import (
	"math/bits"
	"os"
	"sync/atomic"
	"unsafe"
)

const (
	// Freed arrays wait until they are worth a loop of the pool.
	mostRetired = 1 << 20
	// Each piece that is given back interrupts every core, so the pieces are few.
	mostPieces       = 256
	smallestOccupied = 16 << 10
	smallestCleared  = 32 << 10
	smallestDiscard  = 128 << 10
)

// Occupy makes the pages of s[from:to] resident, on all workers at once.
func Occupy[T any](l *Ledger, s []T, from, to int) {
	l.Release()
	overPages(l, s, from, to, smallestOccupied, occupy)
}

func occupy(pages []byte) {
	populate(pages)
	for i := 0; i < len(pages); i += os.Getpagesize() { // a hypervisor may still fault
		atomic.AddUint32((*uint32)(unsafe.Pointer(&pages[i])), 0)
	}
}

// Discard gives the pages of s[:to] back to the system ahead of Free, given that those of
// s[:from] have gone. Those elements must not be read again.
func Discard[T any](l *Ledger, s []T, from, to int) {
	overPages(l, s, from, to, smallestDiscard, discard)
	if checking {
		spoil(l, s, from, to)
	}
}

// overPages rounds both ends down. It does nothing for an array without a mapping of its own.
func overPages[T any](l *Ledger, s []T, from, to, smallest int, work func([]byte)) {
	if mapping := l.find(unsafe.Pointer(unsafe.SliceData(s))); mapping != nil {
		if len(mapping) >= l.smallestSharedHuge() {
			smallest = hugePage
		}
		whole := func(n int) int { return int(Size[T](n)) &^ (os.Getpagesize() - 1) }
		l.share(work, smallest, mapping[whole(from):whole(to)])
	}
}

// Release gives back the pages of freed arrays, unless they are few. Every allocation from
// this ledger does so first, but one within a task has no workers to help it.
func (l *Ledger) Release() {
	if l != nil && l.retiredBytes.Load() >= mostRetired {
		l.release(nil)
	}
}

// release discards some pages, and those of the retired mappings. The workers share that, but
// only one can unmap, so that waits until many mappings can go at once.
func (l *Ledger) release(pages [][]byte) {
	l.mutex.Lock()
	retired := l.retired
	l.retired = nil
	l.retiredBytes.Store(0)
	l.mutex.Unlock()
	l.shareAll(discard, smallestDiscard, append(pages, retired...)...)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.emptied = append(l.emptied, retired...); int64(totalLength(l.emptied)) > l.spareSpace {
		unmap(l.emptied...)
		l.emptied = nil
	}
}

func totalLength(areas [][]byte) (total int) {
	for _, area := range areas {
		total += len(area)
	}
	return total
}

// retire takes a mapping out of use. A task unmaps it at once, as others go on allocating.
func (l *Ledger) retire(mapping []byte) {
	if l = l.root(); !l.canShare() {
		unmap(mapping)
		return
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.retired = append(l.retired, mapping)
	l.retiredBytes.Add(int64(len(mapping)))
}

func (l *Ledger) canShare() bool { return l.Pool != nil && l.Pool.Idle() }

// shareAll is share for the ledger's own upkeep, which an interruption would leave half done.
func (l *Ledger) shareAll(work func([]byte), smallest int, areas ...[]byte) {
	if !l.canShare() {
		l.share(work, smallest, areas...)
		return
	}
	l.Pool.Uninterrupted(func() { l.share(work, smallest, areas...) })
}

// share has the pool, if it is free, do some work on pieces of the areas. No cut lies within
// a page, and smallest must be a power of two.
func (l *Ledger) share(work func([]byte), smallest int, areas ...[]byte) {
	total := totalLength(areas)
	if total <= min(4*smallest, hugePage) || !l.canShare() {
		for _, area := range areas {
			work(area)
		}
		return
	}
	pieces := l.pieces[:0]
	for _, area := range areas {
		page := os.Getpagesize()
		if len(area) >= l.smallestSharedHuge() || smallest == hugePage {
			page = hugePage
		}
		size := max(smallest, page, 1<<bits.Len(uint(total/mostPieces/2)))
		for len(area) > 0 {
			length := min(size-int(uintptr(unsafe.Pointer(&area[0]))%uintptr(page)), len(area))
			pieces, area = append(pieces, area[:length]), area[length:]
		}
	}
	l.pieces = pieces
	l.Pool.Run(len(pieces), func(_, i int) { work(pieces[i]) })
}
