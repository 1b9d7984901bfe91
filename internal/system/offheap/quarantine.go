package offheap

import (
	"bytes"
	"fmt"
	"unsafe"
)

const (
	// poison makes a NaN of any float, and an index that is out of range of any integer.
	poison = 0xff

	// Quarantine is short enough to leave the arenas and the memory cap their use.
	mostConfined      = 1024
	mostConfinedBytes = 4 << 20
)

// quarantine holds freed arrays back from reuse, so that a use after free shows: a mapping
// faults, and anything else reads as poison and must still do so when it leaves.
type quarantine struct {
	arrays   []*array // oldest first
	resident int      // the bytes of those that are poisoned
}

func fillWithPoison(memory []byte) {
	for i := range memory {
		memory[i] = poison
	}
}

func (a *array) base() unsafe.Pointer { return unsafe.Pointer(&a.memory[0]) }

func (l *Ledger) confine(a *array) {
	resident := 0
	if mapping := l.find(a.base()); mapping != nil {
		discard(mapping)
		forbid(mapping)
	} else {
		fillWithPoison(a.memory)
		resident = len(a.memory)
	}
	l.shortenQuarantine(mostConfined-1, mostConfinedBytes-resident)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.quarantine.arrays = append(l.quarantine.arrays, a)
	l.quarantine.resident += resident
}

// shortenQuarantine gives up the oldest arrays until the rest are within the limits.
func (l *Ledger) shortenQuarantine(arrays, resident int) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for q := &l.quarantine; len(q.arrays) > arrays || q.resident > max(resident, 0); {
		a := q.arrays[0]
		q.arrays[0], q.arrays = nil, q.arrays[1:]
		if mapping := l.mappings[a.base()]; mapping != nil {
			delete(l.mappings, a.base())
			unmap(mapping)
			continue
		}
		q.resident -= len(a.memory)
		l.arena.giveBack(a.base(), len(a.memory))
		if bytes.Count(a.memory, []byte{poison}) != len(a.memory) {
			panic(fmt.Sprintf("offheap: an array was written after it was freed: made at %v, freed at %v", a.made, a.freed))
		}
	}
}

// quarantined returns the freed array that starts at base, or nil.
func (l *Ledger) quarantined(base unsafe.Pointer) *array {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for _, a := range l.quarantine.arrays {
		if a.base() == base {
			return a
		}
	}
	return nil
}

// spoil makes a read of discarded elements show, as one of freed elements does.
func spoil[T any](l *Ledger, s []T, from, to int) {
	if l.find(unsafe.Pointer(unsafe.SliceData(s))) == nil {
		fillWithPoison(bytesOf(s[from:to]))
	}
	overPages(l, s, from, to, smallestDiscard, forbid)
}
