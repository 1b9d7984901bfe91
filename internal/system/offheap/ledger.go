package offheap

import (
	"cmp"
	"maps"
	"os"
	"slices"
	"unsafe"

	"github.com/dustin/go-humanize"

	"github.com/wtpm-fci/wtpm/internal/system/toll"
	"github.com/wtpm-fci/wtpm/parallel"
)

const (
	// Smaller arrays stay on the heap: where there is an arena, and where there is none.
	smallestInArena = 1 << 10
	smallestMapping = 32 << 10

	mostForAll, mostForWorker = 32 * hugePage, 4 * hugePage // the sizes of arenas
	mostEmptied               = 1 << 30
	// An arena with fewer bytes resident is quicker to unmap at once than to empty in pieces.
	fewestDiscarded = mostForWorker
)

// Ledger owns a set of arrays. Its zero value is ready, and is safe for
// concurrent use. A nil Ledger allocates on the heap and counts nothing.
type Ledger struct {
	// Interleave, if not nil, spreads an untouched mapping over the memory nodes.
	Interleave func([]byte)
	// Pool, if not nil, shares the work of taking pages and giving them back. The ledger
	// then serves only the pool's tasks and the goroutine that runs them.
	Pool *parallel.Pool
	// Admit, if not nil, is asked before each mapping, by any worker.
	Admit func(bytes int64) bool
	// Refused, if not nil, is told of each Refusal that Catch or Attempt returns.
	Refused func(error)

	workers []Ledger // nil unless they have arenas
	parent  *Ledger  // of a worker's

	journal  journal
	forsaken bool // a Refusal may have left arrays that nobody will free

	used     toll.Counter
	mutex    toll.Mutex
	arena    arena
	mappings map[unsafe.Pointer][]byte

	retired      [][]byte // freed, but still mapped
	retiredBytes toll.Counter
	emptied      [][]byte // retired, and without pages
	spareSpace   int64    // the bytes that those may have
	pieces       [][]byte // the tasks of share

	quarantine quarantine // empty unless checking
}

// OpenArenas makes one for all and one for each worker, out of an allowance. It returns
// their size, by which the resident memory may then pass Used.
func (l *Ledger) OpenArenas(workers int, allowance int64) int64 {
	own := int(min(allowance/2/int64(workers), mostForWorker)) &^ (hugePage - 1)
	shared := int(min(allowance-int64(workers*own), mostForAll)) &^ (stretch - 1)
	l.arena = newArena(l.newMapping(shared, false, true))
	if l.Admit == nil { // else address space is scarce
		l.spareSpace = min(allowance, mostEmptied)
	}
	if own > 0 || checking { // which must tell the ledgers apart under any cap
		l.workers = make([]Ledger, workers)
	}
	for i := range l.workers { // a worker takes its faults alone, so they had better be few
		l.workers[i].parent = l
		l.workers[i].arena = newArena(l.newMapping(own, true, false))
	}
	return int64(shared + workers*own)
}

// OpenArena makes one for a ledger that has no pool.
func (l *Ledger) OpenArena(size int) {
	l.arena = newArena(l.newMapping(size&^(stretch-1), false, false))
}

// Trim gives back the pages of the arena that hold nothing.
func (l *Ledger) Trim() {
	page := os.Getpagesize()
	for _, hole := range l.arena.holes {
		if start, end := roundUp(hole.start, page), hole.end&^(page-1); end-start >= 16*page {
			discard(l.arena.memory[start:end])
		}
	}
}

// Of returns the ledger for a worker's own arrays, which land on its memory node. They
// count in l, but must be freed through that ledger.
func (l *Ledger) Of(worker int) *Ledger {
	if l == nil || l.workers == nil {
		return l
	}
	return &l.workers[worker]
}

func (l *Ledger) root() *Ledger { return cmp.Or(l.parent, l) }

// Used returns the bytes in live arrays.
func (l *Ledger) Used() int64 {
	if l == nil {
		return 0
	}
	used := l.used.Load()
	for i := range l.workers {
		used += l.workers[i].Used()
	}
	return used
}

// Close frees every array. None may be touched afterwards. The checking build takes
// one that is still live for a leak.
func (l *Ledger) Close() {
	if l != nil {
		if checking {
			l.checkClose()
		}
		l.surrender(l)
		l.spareSpace = 0
		l.release(nil)
	}
}

// surrender forgets all arrays, and leaves the mappings that held them for a ledger to release.
func (l *Ledger) surrender(to *Ledger) {
	to.retired = slices.AppendSeq(to.retired, maps.Values(l.mappings))
	if l.arena.resident() >= fewestDiscarded {
		to.retired = append(to.retired, l.arena.memory)
	} else if l.arena.memory != nil {
		to.emptied = append(to.emptied, l.arena.memory)
	}
	for i := range l.workers {
		l.workers[i].surrender(to)
	}
	l.mappings, l.arena = nil, arena{}
	l.used.Store(0)
}

// obtain returns size zero bytes, or nil if the heap is to give them.
func (l *Ledger) obtain(size int, shared bool) []byte {
	if size < smallestInArena || heapOnly {
		return nil
	}
	if memory := l.fromArena(size); memory != nil || size < smallestMapping {
		return memory
	}
	if l.canShare() { // before a new mapping adds to the peak
		l.release(l.arena.idle())
	}
	mapping := l.newMapping(size, size >= l.smallestSharedHuge() || size >= smallestHuge && !shared, shared)
	if mapping == nil {
		panic(Refusal("the system refuses " + humanize.IBytes(uint64(size)) + " more memory"))
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.mappings == nil {
		l.mappings = map[unsafe.Pointer][]byte{}
	}
	l.mappings[unsafe.Pointer(&mapping[0])] = mapping
	return mapping
}

// fromArena returns nil if there is no room. It also refuses a task anything large, which
// that would have to clear alone while the others wait.
func (l *Ledger) fromArena(size int) []byte {
	if size >= smallestMapping && l.Pool != nil && !l.Pool.Idle() {
		return nil
	}
	l.mutex.Lock()
	memory, fresh := l.arena.take(size)
	l.mutex.Unlock()
	if l.canShare() {
		l.shareAll(occupy, smallestOccupied, fresh...)
	}
	l.shareAll(func(piece []byte) { clear(piece) }, smallestCleared, memory)
	return memory
}

// newMapping returns nil if the system refuses: out of mappings, say.
func (l *Ledger) newMapping(size int, huge, shared bool) []byte {
	if admit := l.root().Admit; size <= 0 || admit != nil && !admit(int64(size)) {
		return nil
	}
	mapping := mapZeros(size, huge)
	if mapping != nil && shared && l.Interleave != nil {
		l.Interleave(mapping)
	}
	return mapping
}

// relinquish undoes obtain.
func (l *Ledger) relinquish(base unsafe.Pointer, size int) {
	if size < smallestInArena {
		return
	}
	l.mutex.Lock()
	mapping := l.mappings[base]
	if delete(l.mappings, base); mapping == nil {
		l.arena.giveBack(base, size)
	}
	l.mutex.Unlock()
	if mapping != nil {
		l.retire(mapping)
	}
}

// find returns nil for an array that has no mapping of its own.
func (l *Ledger) find(base unsafe.Pointer) []byte {
	if l == nil {
		return nil
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.mappings[base]
}
