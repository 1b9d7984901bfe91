package cd

import (
	"iter"
	"math"
	"math/bits"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/prefetch"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// yEntry is an element of Y, with the place of the same row in X. All that a step
// needs to know of a row thus comes with one cache miss.
type yEntry[K sparsevec.Key, T ham.Scalar] struct {
	key K
	y   T
	tag uint64 // the flags below, and above them the row number in X
}

const (
	tagUsed    = 1 << iota // the slot has a key
	tagHeld                // the element is stored, and takes every update however small
	tagInX                 // the row is in X
	tagRowUnit             // the lowest bit of the row number
)

func (e *yEntry[K, T]) row() int { return int(e.tag / tagRowUnit) }

const shardBits = 4

// yColumn is one column of Y: an open-addressing table with linear probing. The
// top bits of a key's hash pick a shard, and the rest a slot. Shards double one at
// a time and start from different sizes, so memory grows smoothly and the mean
// load stays near 0.54.
type yColumn[K sparsevec.Key, T ham.Scalar] struct {
	memory *offheap.Ledger
	shards [1 << shardBits]yShard[K, T]
}

type yShard[K sparsevec.Key, T ham.Scalar] struct {
	slots []yEntry[K, T]
	used  int
}

func newYColumn[K sparsevec.Key, T ham.Scalar](memory *offheap.Ledger) *yColumn[K, T] {
	c := &yColumn[K, T]{memory: memory}
	for i := range c.shards {
		size := 32 * math.Exp2(float64(i)/float64(len(c.shards)))
		c.shards[i].slots = offheap.Make[yEntry[K, T]](memory, int(size))
	}
	return c
}

// homeSlot returns the slot, out of so many, at which the search for a hash begins.
func homeSlot(hash uint64, slots int) int {
	slot, _ := bits.Mul64(hash<<shardBits, uint64(slots))
	return int(slot)
}

func shardOf(hash uint64) uint64 { return hash >> (64 - shardBits) }

// find returns the entry of key, or the free slot where it belongs.
func (c *yColumn[K, T]) find(key K, hash uint64) *yEntry[K, T] {
	slots := c.shards[shardOf(hash)].slots
	for i := homeSlot(hash, len(slots)); ; i++ {
		if i == len(slots) {
			i = 0
		}
		if e := &slots[i]; e.key == key || e.tag == 0 {
			return e
		}
	}
}

// insert returns the entry of key, and makes one if there is none.
func (c *yColumn[K, T]) insert(key K, hash uint64) *yEntry[K, T] {
	s := &c.shards[shardOf(hash)]
	if 8*s.used >= 7*len(s.slots) { // only a small shard fills within one step
		c.grow(s)
	}
	e := c.find(key, hash)
	if e.tag == 0 {
		e.key, e.tag = key, tagUsed
		s.used++
	}
	return e
}

// makeRoom doubles the shards that are three quarters full, and reports whether
// the limit allowed it.
func (c *yColumn[K, T]) makeRoom(limit int64) bool {
	for i := range c.shards {
		if s := &c.shards[i]; 4*s.used >= 3*len(s.slots) {
			if !affordable(c.memory, offheap.Size[yEntry[K, T]](2*len(s.slots)), limit) {
				return false
			}
			c.grow(s)
		}
	}
	return true
}

func affordable(memory *offheap.Ledger, bytes, limit int64) bool {
	return limit == 0 || memory.Used()+bytes <= limit
}

// grow doubles a shard. Slots are in the order of their hashes, so both the reads
// and the writes are sequential.
func (c *yColumn[K, T]) grow(s *yShard[K, T]) {
	old := s.slots
	s.slots = offheap.Make[yEntry[K, T]](c.memory, 2*len(old))
	for i := range old {
		if e := &old[i]; e.tag != 0 {
			*c.find(e.key, sparsevec.Hash(e.key)) = *e
		}
	}
	offheap.Free(c.memory, old)
}

// locate sets the hash of each key, and the address at which its search begins.
func (c *yColumn[K, T]) locate(keys []K, hashes []uint64, homes []prefetch.Address) {
	for i, key := range keys {
		hash := sparsevec.Hash(key)
		slots := c.shards[shardOf(hash)].slots
		hashes[i], homes[i] = hash, prefetch.Of(&slots[homeSlot(hash, len(slots))])
	}
}

// all visits every entry.
func (c *yColumn[K, T]) all() iter.Seq[*yEntry[K, T]] {
	return func(yield func(*yEntry[K, T]) bool) {
		for _, s := range c.shards {
			for i := range s.slots {
				if s.slots[i].tag != 0 && !yield(&s.slots[i]) {
					return
				}
			}
		}
	}
}

func (c *yColumn[K, T]) free() {
	for i := range c.shards {
		offheap.Free(c.memory, c.shards[i].slots)
		c.shards[i].slots = nil
	}
}
