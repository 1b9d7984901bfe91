package offheap

import (
	"slices"
	"sort"
	"unsafe"
)

const (
	// Arrays start on a pair of cache lines of their own.
	alignment = 128
	// Larger arrays would leave large holes.
	largestInArena = 4 << 20
	// Pages are taken and given back in stretches of this size.
	stretch = 512 << 10
)

// arena deals out pieces of one mapping, lowest address first. A small array
// then costs no system call, and seldom a page fault. Its zero value has no room.
type arena struct {
	memory []byte
	holes  []extent // ascending, and never adjacent
	used   []bool   // by stretch: whether it may be resident
}

type extent struct{ start, end int }

func newArena(memory []byte) arena {
	return arena{memory: memory, holes: []extent{{0, len(memory)}}, used: make([]bool, len(memory)/stretch)}
}

// take returns size bytes of any content, or nil if no hole has them. It also lists the
// stretches among them that were not in use and, if there are any, some that follow: to take
// pages costs a barrier.
func (a *arena) take(size int) (memory []byte, fresh [][]byte) {
	length := roundUp(size, alignment)
	i := slices.IndexFunc(a.holes, func(hole extent) bool { return hole.end-hole.start >= length })
	if i < 0 || size > largestInArena {
		return nil, nil
	}
	start := a.holes[i].start
	if a.holes[i].start += length; a.holes[i].start == a.holes[i].end {
		a.holes = slices.Delete(a.holes, i, i+1)
	}
	ahead := min(start+length+start/8, len(a.memory))
	for s := start / stretch; s*stretch < start+length || fresh != nil && s*stretch < ahead; s++ {
		if !a.used[s] {
			fresh, a.used[s] = append(fresh, a.memory[s*stretch:][:stretch]), true
		}
	}
	return a.memory[start : start+size], fresh
}

// giveBack makes a hole of an array, if that came from take.
func (a *arena) giveBack(base unsafe.Pointer, size int) {
	offset := uintptr(base) - uintptr(unsafe.Pointer(unsafe.SliceData(a.memory)))
	if offset >= uintptr(len(a.memory)) {
		return
	}
	hole := extent{int(offset), int(offset) + roundUp(size, alignment)}
	first := sort.Search(len(a.holes), func(i int) bool { return a.holes[i].end >= hole.start })
	last := first
	for ; last < len(a.holes) && a.holes[last].start <= hole.end; last++ {
		if a.holes[last].start < hole.end && hole.start < a.holes[last].end {
			panic("offheap: an array was freed twice")
		}
	}
	if last > first {
		hole = extent{min(hole.start, a.holes[first].start), max(hole.end, a.holes[last-1].end)}
	}
	a.holes = slices.Replace(a.holes, first, last, hole)
}

// idle lists the stretches that have been used but hold nothing now, for the caller to discard.
func (a *arena) idle() (stretches [][]byte) {
	for _, hole := range a.holes {
		for s := roundUp(hole.start, stretch) / stretch; s < hole.end/stretch; s++ {
			if a.used[s] {
				stretches, a.used[s] = append(stretches, a.memory[s*stretch:][:stretch]), false
			}
		}
	}
	return stretches
}

// resident bounds the bytes that have pages.
func (a *arena) resident() (bytes int) {
	for _, used := range a.used {
		if used {
			bytes += stretch
		}
	}
	return bytes
}

// roundUp needs a unit that is a power of two.
func roundUp(n, unit int) int { return (n + unit - 1) &^ (unit - 1) }
