package sparsevec

import "github.com/wtpm-fci/wtpm/internal/system/offheap"

// Term is a multiple of a row of X, bound for the row of Y with a key.
type Term[K Key] struct {
	Key    K
	Factor float64
	Row    int
}

// MostTerms is the most terms that an Accumulator takes at once.
const MostTerms = 256

// Accumulator sums terms into one block of Y = AX, whose members are not known
// beforehand. Each worker has its own. Terms are queued and then entered together, in
// loops without a branch that is hard to predict.
//
// To bound its memory it can keep one of 2^k classes of keys at a time. When it is
// full it drops further terms and says so; the caller then starts again with
// narrower classes.
type Accumulator[K Key] struct {
	table       Table[K]
	values      []float64
	x           *Blocks
	limit       int
	mask, class uint64
	full        bool

	queued  int
	queue   [2 * MostTerms]Term[K]
	numbers [2 * MostTerms]uint32
}

// NewAccumulator returns an accumulator of the rows of x, charged to memory.
// Memory may be nil, which selects the Go heap; other modules have no ledger to pass.
func NewAccumulator[K Key](memory *offheap.Ledger, x *Blocks) *Accumulator[K] {
	return &Accumulator[K]{table: *NewTable[K](memory), x: x}
}

// Reset empties the accumulator. From now on it keeps at most limit keys, of one class
// out of classes, which is a power of two.
func (a *Accumulator[K]) Reset(limit, class, classes int) {
	a.table.Reset(0)
	a.values, a.queued, a.limit, a.full = a.values[:0], 0, limit, false
	a.class, a.mask = uint64(class), uint64(classes-1)
}

// Room returns space for the next MostTerms terms.
func (a *Accumulator[K]) Room() *[MostTerms]Term[K] {
	if a.queued > MostTerms {
		a.flush()
	}
	return (*[MostTerms]Term[K])(a.queue[a.queued:])
}

// Commit queues the first n terms of the last Room.
func (a *Accumulator[K]) Commit(n int) { a.queued += n }

// Add queues one term.
func (a *Accumulator[K]) Add(term Term[K]) {
	a.Room()[0] = term
	a.Commit(1)
}

func (a *Accumulator[K]) flush() {
	terms, p := a.queue[:a.queued], a.x.Columns
	a.queued = 0
	if a.mask != 0 {
		kept := 0
		for _, term := range terms {
			if terms[kept] = term; Hash(term.Key)>>12&a.mask == a.class {
				kept++
			}
		}
		terms = terms[:kept]
	}
	if a.full = a.full || len(a.table.keys)+len(terms) > a.limit; a.full {
		return
	}
	a.enter(terms)
	used := len(a.values)
	if len(a.table.keys)*p > cap(a.values) {
		a.values = offheap.Resize(a.table.memory, a.values, cap(a.table.keys)*p)
	}
	a.values = a.values[:len(a.table.keys)*p]
	clear(a.values[used:])
	values, x := a.values, a.x.Values
	for i := range terms {
		sum, factor := values[int(a.numbers[i])*p:][:p], terms[i].Factor
		for l, value := range x[terms[i].Row*p:][:p] {
			sum[l] += factor * value
		}
	}
}

// enter is Table.Insert for many keys, inlined by hand. Whether a key is new is as good
// as random, so each is first written to the next free place, and then kept or not.
func (a *Accumulator[K]) enter(terms []Term[K]) {
	t := &a.table
	if needed := len(t.keys) + len(terms) + 1; 2*needed > len(t.slots) {
		t.resize(slotsFor(2 * needed))
	}
	slots, keys, count, shift := t.slots, t.keys[:len(t.slots)/2], uint32(len(t.keys)), t.shift&63
	for j := range terms {
		key := terms[j].Key
		keys[count] = key
		for i := Hash(key) >> shift; ; i = (i + 1) & uint64(len(slots)-1) {
			if number := min(slots[i]-1, count); keys[number] == key { // a free slot wraps round
				slots[i], a.numbers[j] = number+1, number
				count = max(count, number+1)
				break
			}
		}
	}
	t.keys = keys[:count]
}

// Rows returns the keys in order of first use and their values, and whether they are
// whole: nothing was dropped for want of room.
func (a *Accumulator[K]) Rows() (keys []K, values []float64, whole bool) {
	a.flush()
	return a.table.keys, a.values, !a.full
}

// Zero sets the row of key, if Rows gave one, to zero.
func (a *Accumulator[K]) Zero(key K) {
	if number := a.table.Find(key); number >= 0 {
		clear(a.values[number*a.x.Columns:][:a.x.Columns])
	}
}

// Free releases the accumulator's memory.
func (a *Accumulator[K]) Free() {
	a.table.Free()
	offheap.Free(a.table.memory, a.values)
	a.values = nil
}
