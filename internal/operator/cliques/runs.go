package cliques

import (
	"iter"

	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// Runs is cliques as words. Each run has a word for its shape, one for its length, and its members.
type Runs []kernel.Member

// shape is what the cliques of a run have in common: their size in the low 24 bits, their targets
// in the next, and above those whether each is its own mirror image, and so counts half.
type shape = kernel.Member

const (
	targetShift       = 24
	halved      shape = 1 << (2 * targetShift)
)

// All yields the runs, without exchange.
func (r Runs) All() iter.Seq[kernel.Run] {
	return func(yield func(kernel.Run) bool) {
		const mask = 1<<targetShift - 1
		for ; len(r) > 0; r = r[2+r[1]:] {
			if !yield(kernel.Run{Members: r[2:][:r[1]], Size: int(r[0] & mask), Targets: int(r[0] >> targetShift & mask), Factor: 1 - float64(r[0]/halved)/2}) {
				return
			}
		}
	}
}

// EachPair calls visit with every two members that are coupled, a target first.
func (r Runs) EachPair(visit func(a, b kernel.Member, factor float64)) {
	for run := range r.All() {
		for members := run.Members; len(members) > 0; members = members[run.Size:] {
			for i, a := range members[:run.Leaders()] {
				for _, b := range members[max(i+1, run.Targets):run.Size] {
					visit(a, b, run.Factor)
				}
			}
		}
	}
}

// Small cliques are sorted into a run for each shape, so that the kernel's branches can be foreseen.
// Class zero is a run to itself, and class one is no clique.
const (
	sortedSizes = 16
	sortedBits  = sortedSizes - 1 | 1<<targetShift
	classes     = 2 * sortedSizes
	noClique    = shape(1)
)

func classOf(s shape) int {
	if s&^sortedBits != 0 {
		return 0
	}
	return int(s&(sortedSizes-1) | s>>targetShift*sortedSizes)
}

// writeRuns returns the outcome of a join, in which each rest's apart has been replaced by its shape.
func (j *join) writeRuns(runs Runs) Runs {
	var cursors [classes]int
	for i := range j.rests {
		r := &j.rests[i]
		class := classOf(r.apart)
		if cursors[class%classes] += int(r.size); class == 0 {
			cursors[0] += 2
		}
	}
	runs, end := offheap.Resize(j.memory, runs[:0], len(j.members)+cursors[0]+2*classes), cursors[0]
	for class := 2; class < classes; class++ {
		if count := cursors[class]; count > 0 {
			runs[end], runs[end+1] = shape(class%sortedSizes|class/sortedSizes<<targetShift), kernel.Member(count)
			cursors[class], end = end+2, end+2+count
		}
	}
	cursors[0], cursors[noClique] = 0, end // those land past the end
	j.slots = offheap.Resize(j.memory, j.slots[:0], len(j.rests))
	next := j.slots
	for i := range j.rests {
		r := &j.rests[i]
		class := classOf(r.apart) % classes
		if class == 0 {
			runs[cursors[0]], runs[cursors[0]+1], cursors[0] = r.apart, kernel.Member(r.size), cursors[0]+2
		}
		next[i], cursors[class] = uint32(cursors[class]), cursors[class]+int(r.size)
	}
	for k, owner := range j.owners {
		runs[next[owner]] = j.members[k]
		next[owner]++
	}
	return runs[:end]
}
