package cliques

import (
	"math"
	"math/bits"

	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// join sorts holes by their rests. Its buffers belong to one worker.
type join struct {
	memory *offheap.Ledger
	holes  []hole
	slots  []uint32
	marks  []uint8

	// These gather the outcome of several joins.
	rests     []rest
	members   []kernel.Member // with rows that are places among the positions
	owners    []uint32        // by member: its rest
	positions []uint32        // of the strings that have a member
}

// rest is the holes that leave the same.
type rest struct {
	first         hole
	apart         kernel.Member // the bits in which some member differs from the first
	size, sources uint32
}

// A colouring has the bits of a member by which holes must differ to be coupled. Those of one
// colour must be listed together.
type colouring kernel.Member

const (
	byString = colouring(rowBits)
	byLine   = colouring(uBits)
	bySide   = colouring(sourceBit)

	// sourceBit marks the positions of sources, where the targets are others.
	sourceBit = 1 << 31
)

// run joins some lists: targets, and then sources, which may be none. It appends to the outcome,
// and returns the first new rest and position. Targets and sources are each numbered from zero.
func (j *join) run(targets, sources []list, removed int, f filter, colours colouring) (rest, position int) {
	j.holes = j.holes[:0]
	addAll := func(lists []list, first int) {
		for _, l := range lists {
			j.add(l, first, removed, &f)
			first += len(l.numbers)
		}
	}
	if addAll(targets, 0); len(sources) > 0 && len(j.holes) > 0 {
		j.mark(&f)
		addAll(sources, sourceBit)
		colours = bySide
	}
	rest, position = len(j.rests), len(j.positions)
	if j.sieve(colours); len(j.holes) > 0 {
		j.sort()
	}
	return rest, position
}

// tableSize returns a power of two above least, and above wanted while that stays in the second-level cache.
func tableSize(least, wanted, bytes int) int {
	const cached = 128 << 10
	return 1 << bits.Len(uint(max(least, min(wanted, cached/bytes-1))))
}

// mark narrows a filter to about the rests of the holes so far.
func (j *join) mark(f *filter) {
	j.marks = offheap.Resize(j.memory, j.marks[:0], tableSize(4*len(j.holes), 32*len(j.holes), 1))
	clear(j.marks)
	f.marks, f.labels = j.marks, 0
	for _, h := range j.holes {
		f.marks[h.hash&uint64(len(f.marks)-1)], f.labels = 1, f.labels|h.label()
	}
}

// sieve drops most of the holes whose rest none of another colour has, without a branch.
//
// A slot first takes the colour of its last hole. Any hole that finds another there stays, and
// leaves a mark for which all later ones stay too.
func (j *join) sieve(colours colouring) {
	const mark, unlikeMarks = math.MaxUint32, 20 // the marks have used the lowest bits
	j.slots = offheap.Resize(j.memory, j.slots[:0], tableSize(len(j.holes), 8*len(j.holes), 4))
	holes, slots, kept := j.holes, j.slots, 0
	mask := uint64(len(slots) - 1)
	colourOf := func(h hole) uint32 {
		return uint32(h.member&kernel.Member(colours)) | uint32(h.member&kernel.Member(colours)>>32)
	}
	for _, h := range holes {
		slots[h.hash>>unlikeMarks&mask] = colourOf(h)
	}
	for _, h := range holes {
		slot := &slots[h.hash>>unlikeMarks&mask]
		stays := (uint64(*slot^colourOf(h)) + mark) >> 32
		*slot |= uint32(-stays)
		holes[kept] = h
		kept += int(stays)
	}
	j.holes = holes[:kept]
}

// lengthened returns a buffer with room for so many more, and that room.
func lengthened[T any](j *join, buffer *[]T, n int) []T {
	*buffer = offheap.Resize(j.memory, *buffer, len(*buffer)+n)
	return (*buffer)[len(*buffer)-n:]
}

// sort finds the rest of each hole, and makes a member of it.
func (j *join) sort() {
	n, old := len(j.holes), uint32(len(j.rests))
	j.slots = offheap.Resize(j.memory, j.slots[:0], tableSize(n, 4*n, 4))
	clear(j.slots)
	slots, rests, owners, count := j.slots, lengthened(j, &j.rests, n), lengthened(j, &j.owners, n), uint32(0)
	mask := uint64(len(slots) - 1)
	for k, h := range j.holes {
		rests[count] = rest{first: h} // kept if it is new
		for i := h.hash; ; i++ {
			number := min(slots[i&mask]-1, count) // a free slot wraps round
			if r := &rests[number]; r.first.hash^h.hash|uint64((r.first.member^h.member)&checkBits) == 0 {
				slots[i&mask], owners[k], count = number+1, old+number, max(count, number+1)
				r.apart, r.size, r.sources = r.apart|(r.first.member^h.member), r.size+1, r.sources+uint32(h.member)>>31
				break
			}
		}
	}
	j.rests = j.rests[:old+count]
	j.renumber()
}

// renumber lists the holes as members, and the strings that they come from.
func (j *join) renumber() {
	place, last := len(j.positions)-1, ^uint32(0)
	members := lengthened(j, &j.members, len(j.holes))
	lengthened(j, &j.positions, len(j.holes))
	positions := j.positions
	for k, h := range j.holes {
		if uint32(h.member) != last { // a conditional move
			place++
		}
		last = uint32(h.member)
		positions[place], members[k] = last, h.member&^(rowBits|checkBits)|kernel.Member(place)
	}
	j.positions = positions[:place+1]
}

// doubles reports whether two holes of a rest may differ in both electrons.
func (r *rest) doubles() bool { return r.apart&uBits != 0 && r.apart&vBits != 0 }

// coupled reports whether a rest has holes to couple: any two, or else a target and a source.
func (r *rest) coupled(symmetric bool) bool {
	return r.size > max(r.sources, 1) && (symmetric || r.sources > 0)
}

// forget empties the outcome.
func (j *join) forget() {
	j.rests, j.members, j.owners, j.positions = j.rests[:0], j.members[:0], j.owners[:0], j.positions[:0]
}

func (j *join) free() {
	offheap.Free(j.memory, j.holes)
	offheap.Free(j.memory, j.slots)
	offheap.Free(j.memory, j.marks)
	offheap.Free(j.memory, j.rests)
	offheap.Free(j.memory, j.members)
	offheap.Free(j.memory, j.owners)
	offheap.Free(j.memory, j.positions)
	*j = join{memory: j.memory}
}
