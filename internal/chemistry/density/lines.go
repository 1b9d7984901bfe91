package density

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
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
	transposed *cliques.Columns // nil for beta
}

// newLines takes states of one matrix.
func newLines[B det.Bits](s Setting, spin int, states []State[B]) *lines[B] {
	x := states[0].X
	if spin == ham.Beta {
		return &lines[B]{x: x, states: states, fixed: x.Outer, moving: x.Inner.Keys(), spans: x.Spans}
	}
	l := &lines[B]{x: x, states: states, fixed: x.Inner, moving: x.Outer.Keys()}
	l.transposed = cliques.NewColumns(s.Pool, s.Memory, x.Spans, x.Members, len(x.Inner.Keys()))
	l.spans = l.transposed.Spans
	return l
}

func (l *lines[B]) free(memory *offheap.Ledger) { l.transposed.Free(memory) }

const linesPerTask = 64

// at returns the number of an entry's moving string, and its row of X.
func (l *lines[B]) at(entry int) (number, row int) {
	if l.transposed == nil {
		return int(l.x.Members[entry]), entry
	}
	block := int(l.transposed.Blocks[entry])
	return block, l.x.Spans[block].Start + int(l.transposed.Places[entry])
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
