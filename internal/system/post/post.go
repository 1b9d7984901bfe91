// Package post lets all workers write to one structure, in any order, with no lock for each write.
//
// The structure falls into districts. A worker drops each letter into a bag of its own for that
// district, and locks the district only to deliver a full bag. Its bags have a fixed size, so
// they stay in its cache however large the structure is.
package post

import (
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/toll"
	"github.com/wtpm-fci/wtpm/parallel"
)

const (
	// Districts is their number. Two workers then seldom want the same.
	Districts = 128
	// bagSize is no power of two, or the bags would compete for a few sets of the cache.
	bagSize = 61
)

// Office carries the letters of one pool's workers.
type Office[T any] struct {
	pool    *parallel.Pool
	memory  *offheap.Ledger
	deliver func(letters []T)
	bags    []Bags[T] // by worker
	locks   [Districts]struct {
		toll.Mutex
		_ [56]byte // no false sharing
	}
}

// Bags is those of one worker.
type Bags[T any] struct {
	office  *Office[T]
	letters *[Districts * bagSize]T
	counts  [Districts]uint8
	_       [64]byte // no false sharing
}

// WorkerBytes returns the memory of a worker's bags.
func WorkerBytes[T any]() int64 { return offheap.Size[T](Districts * bagSize) }

// New returns an office that holds memory from its first use until Free.
func New[T any](pool *parallel.Pool, memory *offheap.Ledger) *Office[T] {
	return &Office[T]{pool: pool, memory: memory, bags: make([]Bags[T], pool.Workers())}
}

// Carry runs loops of the pool that send letters, and returns once all have been delivered. Each
// call of deliver gets letters of one district, which it then has to itself.
func (o *Office[T]) Carry(deliver func(letters []T), send func()) {
	const districtsPerTask = 2
	o.deliver = deliver
	for i := range o.bags { // an interrupted call may have left some
		o.bags[i].counts = [Districts]uint8{}
	}
	send()
	parallel.Chunks(o.pool, Districts, districtsPerTask, func(_, lo, hi int) {
		for district := lo; district < hi; district++ {
			for i := range o.bags {
				if b := &o.bags[i]; b.counts[district] > 0 {
					deliver(b.letters[district*bagSize:][:b.counts[district]])
				}
			}
		}
	})
}

// Of returns the bags of a worker, for that worker.
func (o *Office[T]) Of(worker int) *Bags[T] {
	b := &o.bags[worker]
	if b.letters == nil {
		b.office, b.letters = o, (*[Districts * bagSize]T)(offheap.Make[T](o.memory.Of(worker), Districts*bagSize))
	}
	return b
}

// Send posts a letter. The district counts modulo Districts.
func (b *Bags[T]) Send(district uint, letter T) {
	district %= Districts
	count := b.counts[district]
	b.letters[district*bagSize+uint(count)], b.counts[district] = letter, count+1
	if count == bagSize-1 {
		b.empty(district)
	}
}

func (b *Bags[T]) empty(district uint) {
	lock := &b.office.locks[district]
	lock.Lock()
	defer lock.Unlock()
	b.counts[district] = 0
	b.office.deliver(b.letters[district*bagSize:][:bagSize])
}

// Free releases the bags, which the workers take again as they need them.
func (o *Office[T]) Free() {
	for worker := range o.bags {
		if b := &o.bags[worker]; b.letters != nil {
			offheap.Free(o.memory.Of(worker), b.letters[:])
			b.letters = nil
		}
	}
}
