// Package explicit finds the lowest states of a matrix that is given by its columns.
package explicit

import (
	"math/bits"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Key is a block, of 64 consecutive rows, or a row's place in its block.
type Key = [1]uint64

const blockRows = 64

func split(i int) (outer, inner Key) { return Key{uint64(i / blockRows)}, Key{uint64(i % blockRows)} }

func join(outer, inner Key) int { return int(outer[0]*blockRows + inner[0]) }

// operator is a real symmetric matrix, less a shift, on the rows of one X.
type operator struct {
	*realForm
	shift  float64
	pool   *parallel.Pool
	memory *offheap.Ledger

	x       *sparsevec.Matrix[Key]
	members [blockRows]int // the number of each inner Key, or -1
	present []uint64       // by block: a bit for each member
}

func (o *operator) Bind(x *sparsevec.Matrix[Key]) {
	o.Unbind()
	o.x, o.present = x, offheap.Shared[uint64](o.memory, len(x.Spans))
	for i := range o.members {
		o.members[i] = x.Inner.Find(Key{uint64(i)})
	}
	parallel.Chunks(o.pool, len(x.Spans), 256, func(_, lo, hi int) {
		for block := lo; block < hi; block++ {
			for _, member := range x.Members[x.Spans[block].Start:x.Spans[block].End] {
				o.present[block] |= 1 << member
			}
		}
	})
}

func (o *operator) Unbind() {
	offheap.Free(o.memory, o.present)
	o.present = nil
}

func (o *operator) FreeScratch()        {}
func (o *operator) ScratchBytes() int64 { return 0 }
func (o *operator) LongestIndex() int   { return len(o.x.Spans) }

// index returns the matrix's number for a row of X.
func (o *operator) index(block, row int) int {
	return join(o.x.Outer.Keys()[block], o.x.Inner.Keys()[o.x.Members[row]])
}

// eachInX calls visit with the elements of column j whose rows are in X, within the
// given spans, which are whole blocks or empty.
func (o *operator) eachInX(worker, j int, spans []sparsevec.Span, visit func(element float64, row int)) {
	rows, values := o.column(worker, j)
	lastOuter, block := -1, -1
	for k, i := range rows {
		if i/blockRows != lastOuter {
			lastOuter = i / blockRows
			block = o.x.Outer.Find(Key{uint64(lastOuter)})
		}
		member := o.members[i%blockRows]
		if block >= 0 && member >= 0 && o.present[block]>>member&1 != 0 && spans[block].Len() > 0 {
			visit(values[k], spans[block].Start+bits.OnesCount64(o.present[block]&(1<<member-1)))
		}
	}
}

func (o *operator) Cost(block int) (total, repeated int) {
	cost := 100 * o.x.Spans[block].Len()
	return cost, 2 * cost // more than the whole, so that a block is never split
}

func (o *operator) Multiply(worker, block, _, _ int, source []sparsevec.Span, y []float64) {
	span, p := o.x.Spans[block], o.x.Columns
	clear(y)
	for row := span.Start; row < span.End; row++ {
		sum := y[(row-span.Start)*p:][:p]
		add := func(element float64, row int) {
			for l, value := range o.x.Values[row*p:][:len(sum)] {
				sum[l] += element * value
			}
		}
		o.eachInX(worker, o.index(block, row), source, add)
		if source[block].Len() > 0 {
			add(-o.shift, row)
		}
	}
}

func (o *operator) Diagonal(_, block int, rows sparsevec.Span, out []float64) {
	for i := range out {
		out[i] = o.diagonal(o.index(block, rows.Start+i)) - o.shift
	}
}

func (o *operator) Energies(_ int, outer Key, inners []Key, out []float64) {
	for i, inner := range inners {
		out[i] = o.diagonal(join(outer, inner)) - o.shift
	}
}

// A column costs the same however small its elements, so nothing is screened.

func (o *operator) Screens() bool  { return false }
func (o *operator) Rank([]float64) {}
func (o *operator) Unrank()        {}

func (o *operator) Reach(worker, block int, _ float64, found func(Key)) {
	for row := o.x.Spans[block].Start; row < o.x.Spans[block].End; row++ {
		rows, _ := o.column(worker, o.index(block, row))
		for _, i := range rows {
			outer, _ := split(i)
			found(outer)
		}
	}
}

func (o *operator) MultiplyOutside(worker int, target Key, _ float64, sums *sparsevec.Accumulator[Key]) {
	for j := join(target, Key{}); j < o.dimension && j < join(target, Key{blockRows}); j++ {
		if _, inner := split(j); o.x.Find(target, inner) < 0 {
			o.eachInX(worker, j, o.x.Spans, func(element float64, row int) {
				sums.Add(sparsevec.Term[Key]{Key: inner, Factor: element, Row: row})
			})
		}
	}
}
