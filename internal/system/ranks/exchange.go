package ranks

import (
	"slices"

	"github.com/wtpm-fci/wtpm/parallel"
)

// List is records of which each rank has found its own.
type List struct {
	// Records counts this rank's, and Width the words of one.
	Records, Width int
	// Write fills words with this rank's records from one on.
	Write func(first int, words []uint64)
	// Read takes in the records of another rank from one on. One task reads all that have the same numbers.
	Read func(worker, first int, words []uint64)
}

// Merge has every rank read the records of all the others, in any order. It reports false
// if the team has disbanded, and some are missing.
func (t *Team) Merge(pool *parallel.Pool, list List) bool {
	var lengths []int
	for _, length := range t.meet(topicRecords, uint64(list.Records)) {
		lengths = append(lengths, int(length))
	}
	return lengths != nil && t.exchange(pool, topicRecords, lengths, list.Width, list.Write,
		func(worker, _, first int, words []uint64) { list.Read(worker, first, words) })
}

// exchange moves so many records of each rank, a slot at a time, so that neither its memory nor
// any count of the link grows with them. It reports whether the team has lasted.
func (t *Team) exchange(pool *parallel.Pool, topic uint64, lengths []int, width int,
	write func(first int, words []uint64), read func(worker, rank, first int, words []uint64),
) bool {
	const tasks, fewestRecords = 256, 128 // of a slot
	counts, grain := make([]int, t.size), max(t.Slot/width/tasks, fewestRecords)*width
	slot := func(rank int) []uint64 { return t.buffer[rank*t.Slot:] }
	for first := 0; first < slices.Max(lengths); first += t.Slot / width {
		for r, length := range lengths {
			counts[r] = min(max(length-first, 0), t.Slot/width) * width
		}
		parallel.Chunks(pool, counts[t.rank], grain, func(_, lo, hi int) { write(first+lo/width, slot(t.rank)[lo:hi]) })
		if t.meet(topic, 0) == nil || !t.gather(t.buffer, counts) {
			return false
		}
		parallel.Chunks(pool, slices.Max(counts), grain, func(worker, lo, hi int) {
			for r, count := range counts {
				if r != t.rank && lo < count {
					read(worker, r, first+lo/width, slot(r)[lo:min(hi, count)])
				}
			}
		})
	}
	return true
}
