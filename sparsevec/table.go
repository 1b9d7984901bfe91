package sparsevec

import (
	"math/bits"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// Key is a table key: a spin string, a determinant or a row number.
type Key interface {
	[1]uint64 | [2]uint64 | [4]uint64 | [8]uint64
}

// Hash mixes all bits of a key into the high bits of the result.
func Hash[K Key](key K) uint64 {
	const odd = 0x9e3779b97f4a7c15 // 2^64 / golden ratio
	h := key[0] * odd
	for i := 1; i < len(key); i++ {
		h = (bits.RotateLeft64(h, 29) ^ key[i]) * odd
	}
	return (h ^ h>>32) * odd
}

// Uniform returns a number in [0, 1) that is as good as random, but a function of a and b.
func Uniform(a, b uint64) float64 { return float64(Hash([2]uint64{a, b})>>11) / (1 << 53) }

// Table numbers keys 0, 1, 2, … in order of insertion, so that their values can
// live in plain slices. It probes linearly in an array of 32-bit slots, at most
// half full, that point into the dense list of keys:
//
//	slots  [ 0 | 2 | 0 | 0 | 1 | 3 | 0 | 0 ]    number + 1, or 0 if free
//	keys   [ k0 | k1 | k2 ]
//
// A look-up touches two cache lines. A table holds fewer than 2^31 keys; larger
// sets are split among many tables, which also keeps each growth step small.
type Table[K Key] struct {
	memory *offheap.Ledger
	slots  []uint32
	keys   []K
	shift  uint8
	lent   bool // slots and keys lie in arrays of someone else
}

// NewTable returns an empty table whose arrays are charged to memory.
// Memory may be nil, which selects the Go heap; other modules have no ledger to pass.
func NewTable[K Key](memory *offheap.Ledger) *Table[K] {
	t := &Table[K]{memory: memory}
	t.Reset(0)
	return t
}

// Keys returns the keys by number. The slice is valid until the next change.
func (t *Table[K]) Keys() []K { return t.keys }

// Find returns the number of key, or -1.
func (t *Table[K]) Find(key K) int {
	slots := t.slots
	for i := Hash(key) >> (t.shift & 63); ; i = (i + 1) & uint64(len(slots)-1) {
		if slot := slots[i]; slot == 0 || t.keys[slot-1] == key {
			return int(slot) - 1
		}
	}
}

// Insert returns the number of key, and whether the key is new.
func (t *Table[K]) Insert(key K) (number int, added bool) {
	slots := t.slots
	i := Hash(key) >> (t.shift & 63)
	for ; slots[i] != 0; i = (i + 1) & uint64(len(slots)-1) {
		if t.keys[slots[i]-1] == key {
			return int(slots[i] - 1), false
		}
	}
	number = len(t.keys)
	if 2*number == len(slots) {
		t.resize(2 * len(slots))
		return t.Insert(key)
	}
	t.keys = append(t.keys, key) // within capacity
	slots[i] = uint32(number + 1)
	return number, true
}

// Reset empties the table and makes room for the expected number of keys. It
// keeps its memory but uses only as much as it needs, to stay in cache.
func (t *Table[K]) Reset(expected int) {
	t.keys = t.keys[:0]
	t.resize(slotsFor(expected))
}

func slotsFor(keys int) int { return 2 << bits.Len(uint(max(keys, 8)-1)) }

func shiftFor(slots int) uint8 { return uint8(bits.LeadingZeros64(uint64(slots - 1))) }

// resize leaves the table whole if memory is refused: other workers may be about to use it.
func (t *Table[K]) resize(slots int) {
	count := len(t.keys)
	if t.lent {
		t.slots, t.keys, t.lent = offheap.Make[uint32](t.memory, slots), append(offheap.Make[K](t.memory, slots/2)[:0], t.keys...), false
	}
	t.keys = offheap.Resize(t.memory, t.keys, slots/2)[:count]
	t.slots = offheap.Resize(t.memory, t.slots[:0], slots)
	clear(t.slots)
	t.shift = shiftFor(slots)
	for number, key := range t.keys {
		i := Hash(key) >> (t.shift & 63)
		for t.slots[i] != 0 {
			i = (i + 1) & uint64(slots-1)
		}
		t.slots[i] = uint32(number + 1)
	}
}

// Free releases the table's memory. The table must not be used again.
func (t *Table[K]) Free() {
	if !t.lent {
		offheap.Free(t.memory, t.slots)
		offheap.Free(t.memory, t.keys)
	}
	t.slots, t.keys = nil, nil
}
