package sparsevec

import (
	"cmp"
	"math"
	"math/bits"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/post"
	"github.com/wtpm-fci/wtpm/internal/system/toll"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Index numbers a set of keys that many workers collect at once. It is used in
// two stages: Add from any goroutine, then Seal, after which it is read-only.
// The numbers depend on timing until Renumber replaces them.
type Index[K Key] struct {
	memory  *offheap.Ledger
	shards  []shard[K]
	numbers []uint32 // by shard.first + number within the shard
	keys    []K

	// The shards' tables start in two arrays, and leave them only to grow.
	firstSlots []uint32
	firstKeys  []K
}

type shard[K Key] struct {
	toll.Mutex
	table Table[K]
	first int
	_     [48]byte // keeps the locks on separate cache lines
}

// NewIndex returns an empty index, laid out for about the expected number of keys.
// Memory may be nil, which selects the Go heap; other modules have no ledger to pass.
func NewIndex[K Key](memory *offheap.Ledger, expected int) *Index[K] {
	shards := min(1<<bits.Len(uint(expected/256)), 1024)
	slots := slotsFor(expected / shards)
	x := &Index[K]{
		memory: memory, shards: make([]shard[K], shards),
		firstSlots: offheap.Resident[uint32](memory, shards*slots), firstKeys: offheap.Resident[K](memory, shards*slots/2),
	}
	for i := range x.shards {
		x.shards[i].table = Table[K]{
			memory: memory, shift: shiftFor(slots), lent: true,
			slots: x.firstSlots[i*slots:][:slots], keys: x.firstKeys[i*slots/2:][:0],
		}
	}
	return x
}

func (x *Index[K]) shardOf(key K) uint {
	return uint(Hash(key)>>22) & uint(len(x.shards)-1) // tables use the bits above
}

func (x *Index[K]) shard(key K) *shard[K] { return &x.shards[x.shardOf(key)] }

// collect is Add for the keys that some loops of a pool give, without a lock for each.
func (x *Index[K]) collect(pool *parallel.Pool, list func(add func(worker int, key K))) {
	office := post.New[K](pool, x.memory)
	defer office.Free()
	office.Carry(func(keys []K) {
		for _, key := range keys {
			x.shard(key).table.Insert(key)
		}
	}, func() {
		list(func(worker int, key K) { office.Of(worker).Send(x.shardOf(key), key) })
	})
}

// addAll gives an add of collect some keys.
func addAll[K Key](pool *parallel.Pool, keys []K, add func(worker int, key K)) {
	parallel.Chunks(pool, len(keys), keysPerTask, func(worker, lo, hi int) {
		for _, key := range keys[lo:hi] {
			add(worker, key)
		}
	})
}

// Add puts key into the set.
func (x *Index[K]) Add(key K) {
	s := x.shard(key)
	s.Lock()
	defer s.Unlock()
	s.table.Insert(key)
}

// mostKeys is what the kernels' signed 32-bit numbers allow.
var mostKeys = math.MaxInt32

// Seal ends the stage of adding, and numbers the keys from 0. It panics if there are 2³¹ or more.
func (x *Index[K]) Seal(pool *parallel.Pool) {
	total := 0
	for i := range x.shards {
		x.shards[i].first = total
		total += len(x.shards[i].table.keys)
	}
	if total > mostKeys {
		panic(offheap.Refusal("an index of strings would have 2³¹ entries or more"))
	}
	x.numbers, x.keys = offheap.Shared[uint32](x.memory, total), offheap.Shared[K](x.memory, total)
	x.assign(pool, func(provisional int) uint32 { return uint32(provisional) })
}

// Renumber gives the key that Seal numbered i the number permutation[i].
func (x *Index[K]) Renumber(pool *parallel.Pool, permutation []uint32) {
	x.assign(pool, func(provisional int) uint32 { return permutation[provisional] })
}

// Sort renumbers a sealed index by descending weight, and reports each new number
// with its weight. Ties fall in the order of hashes, which spreads neighbours.
func (x *Index[K]) Sort(pool *parallel.Pool, weight func(int) int, report func(number, weight int)) {
	type entry struct {
		weight      int
		hash        uint32
		provisional uint32
	}
	n := len(x.keys)
	entries, permutation := offheap.Make[entry](x.memory, 2*n), offheap.Resident[uint32](x.memory, n)
	defer offheap.Free(x.memory, entries)
	defer offheap.Free(x.memory, permutation)
	parallel.Chunks(pool, n, keysPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			entries[i] = entry{weight(i), uint32(Hash(x.keys[i]) >> 32), uint32(i)}
		}
	})
	parallel.Sort(pool, entries[:n], entries[n:], func(a, b entry) int {
		if a.weight != b.weight {
			return cmp.Compare(b.weight, a.weight)
		}
		order := cmp.Compare(a.hash, b.hash)
		for i := 0; order == 0 && i < len(x.keys[0]); i++ {
			order = cmp.Compare(x.keys[a.provisional][i], x.keys[b.provisional][i])
		}
		return order
	})
	parallel.Chunks(pool, n, keysPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			permutation[entries[i].provisional] = uint32(i)
			report(i, entries[i].weight)
		}
	})
	x.Renumber(pool, permutation)
}

func (x *Index[K]) assign(pool *parallel.Pool, number func(provisional int) uint32) {
	pool.Run(len(x.shards), func(_, i int) {
		s := &x.shards[i]
		for local, key := range s.table.keys {
			n := number(s.first + local)
			x.numbers[s.first+local], x.keys[n] = n, key
		}
	})
}

// Keys returns the keys by number.
func (x *Index[K]) Keys() []K { return x.keys }

// Find returns the number of key, or -1.
func (x *Index[K]) Find(key K) int {
	s := x.shard(key)
	local := s.table.Find(key)
	if local < 0 {
		return -1
	}
	return int(x.numbers[s.first+local])
}

// Free releases the index's memory. It may be called twice.
func (x *Index[K]) Free() {
	for i := range x.shards {
		x.shards[i].table.Free()
	}
	offheap.Free(x.memory, x.numbers)
	offheap.Free(x.memory, x.keys)
	offheap.Free(x.memory, x.firstSlots)
	offheap.Free(x.memory, x.firstKeys)
	*x = *NewIndex[K](nil, 0)
}
