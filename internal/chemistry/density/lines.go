package density

import (
	"slices"
	"sync/atomic"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// lines arranges some columns of X so that along a line only the string of one spin
// changes. For beta the lines are the blocks and their entries the rows; for alpha they
// are those of the transpose.
type lines[B det.Bits] struct {
	x          *sparsevec.Matrix[B]
	states     []State[B]
	fixed      *sparsevec.Index[B] // numbers the lines
	moving     []B
	spans      []sparsevec.Span // the entries of each line
	transposed []uint64         // by entry: block<<32 + position in the block; nil for beta
}

// newLines takes states of one matrix.
func newLines[B det.Bits](s Setting, spin int, states []State[B]) *lines[B] {
	x := states[0].X
	if spin == ham.Beta {
		return &lines[B]{x: x, states: states, fixed: x.Outer, moving: x.Inner.Keys(), spans: x.Spans}
	}
	l := &lines[B]{x: x, states: states, fixed: x.Inner, moving: x.Outer.Keys()}
	l.spans, l.transposed = transpose(s, &x.Blocks, len(x.Inner.Keys()))
	return l
}

func (l *lines[B]) free(memory *offheap.Ledger) {
	if l.transposed != nil {
		offheap.Free(memory, l.spans)
		offheap.Free(memory, l.transposed)
	}
}

const linesPerTask = 64

// transpose is a counting sort of the rows by member, and then by block.
func transpose(s Setting, x *sparsevec.Blocks, members int) ([]sparsevec.Span, []uint64) {
	counts, starts := offheap.Make[atomic.Int32](s.Memory, members), offheap.Make[int](s.Memory, members+1)
	defer offheap.Free(s.Memory, counts)
	defer offheap.Free(s.Memory, starts)
	eachRow := func(visit func(member uint32, entry uint64)) {
		parallel.Chunks(s.Pool, len(x.Spans), linesPerTask, func(_, lo, hi int) {
			for block := lo; block < hi; block++ {
				for i, member := range x.Members[x.Spans[block].Start:x.Spans[block].End] {
					visit(member, uint64(block)<<32+uint64(i))
				}
			}
		})
	}
	eachMember := func(visit func(member int)) {
		parallel.Chunks(s.Pool, members, linesPerTask, func(_, lo, hi int) {
			for member := lo; member < hi; member++ {
				visit(member)
			}
		})
	}
	eachRow(func(member uint32, _ uint64) { counts[member].Add(1) })
	eachMember(func(member int) { starts[member] = int(counts[member].Load()) })
	parallel.Scan(s.Pool, starts)
	spans, entries := offheap.Shared[sparsevec.Span](s.Memory, members), offheap.Shared[uint64](s.Memory, x.Rows())
	eachRow(func(member uint32, entry uint64) { entries[starts[member]+int(counts[member].Add(-1))] = entry })
	eachMember(func(member int) {
		spans[member] = sparsevec.Span{Start: starts[member], End: starts[member+1]}
		slices.Sort(entries[starts[member]:starts[member+1]])
	})
	return spans, entries
}

// at returns the number of an entry's moving string, and its row of X.
func (l *lines[B]) at(entry int) (number, row int) {
	if l.transposed == nil {
		return int(l.x.Members[entry]), entry
	}
	block := int(l.transposed[entry] >> 32)
	return block, l.x.Spans[block].Start + int(uint32(l.transposed[entry]))
}

// load sets out to the coefficients of a row in each state, times a weight.
func (l *lines[B]) load(out []float64, row int, weight float64) {
	values := l.x.Row(row)
	for i, state := range l.states {
		out[i] = weight * state.Scale * values[state.Column]
	}
}

// holesPerEntry returns the number of ways to remove so many electrons from a string.
func (l *lines[B]) holesPerEntry(removed int) int {
	electrons := det.Count(l.moving[0])
	if removed == 1 {
		return electrons
	}
	return electrons * (electrons - 1) / 2
}

// eachPiece visits one task's share of the lines. Long ones come in pieces of at most
// length entries, which are dealt out in turn.
func (l *lines[B]) eachPiece(task, tasks, length int, visit func(line int, piece sparsevec.Span)) {
	turn, line := 0, 0
	cut := func(mine func() bool) {
		for span := l.spans[line]; span.Len() > 0; span.Start += length {
			if mine() {
				visit(line, sparsevec.Span{Start: span.Start, End: min(span.Start+length, span.End)})
			}
		}
	}
	for ; line < len(l.spans) && l.spans[line].Len() > length; line++ { // the longest come first
		cut(func() bool { turn++; return (turn-1)%tasks == task })
	}
	for line += (task + tasks - turn%tasks) % tasks; line < len(l.spans); line += tasks {
		cut(func() bool { return true })
	}
}
