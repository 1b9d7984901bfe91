// Package explicit finds the lowest states of a matrix that is given by its columns.
package explicit

import (
	"context"
	"math/bits"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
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
	team   *ranks.Team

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

// A column is all that a product needs, so it has nothing to keep or to free.

func (o *operator) Keep(int64)                 {}
func (o *operator) Kept() int64                { return 0 }
func (o *operator) Forget()                    {}
func (o *operator) FreeScratch()               {}
func (o *operator) ScratchBytes() int64        { return 0 }
func (o *operator) ProductBytes(float64) int64 { return 0 }
func (o *operator) LongestIndex() int          { return len(o.x.Spans) }

// index returns the matrix's number for a row of X.
func (o *operator) index(block, row int) int {
	return join(o.x.Outer.Keys()[block], o.x.Inner.Keys()[o.x.Members[row]])
}

// eachInX calls visit with the elements of column j whose rows are in X, within some blocks.
func (o *operator) eachInX(worker, j int, blocks sparsevec.Span, visit func(element float64, row int)) {
	rows, values := o.column(worker, j)
	lastOuter, block := -1, -1
	for k, i := range rows {
		if i/blockRows != lastOuter {
			lastOuter = i / blockRows
			block = o.x.Outer.Find(Key{uint64(lastOuter)})
		}
		member := o.members[i%blockRows]
		if blocks.Start <= block && block < blocks.End && member >= 0 && o.present[block]>>member&1 != 0 {
			visit(values[k], o.x.Spans[block].Start+bits.OnesCount64(o.present[block]&(1<<member-1)))
		}
	}
}

// nanosecondsPerColumn is a rough cost, by which ranks share a loop.
const nanosecondsPerColumn = 100

func (o *operator) all() sparsevec.Span { return sparsevec.Span{End: len(o.x.Spans)} }

func (o *operator) MultiplyBatch(ctx context.Context, blocks sparsevec.Span, alone bool, y func(block int) []float64) error {
	source := o.all()
	if alone {
		source = blocks
	}
	loop := ranks.Loop{
		Tasks:  blocks.Len(),
		Cost:   func(i int) int { return nanosecondsPerColumn * o.x.Spans[blocks.Start+i].Len() },
		Result: func(i int) []float64 { return y(blocks.Start + i) },
	}
	o.team.Run(o.pool, loop, func(worker, i int) {
		if ctx.Err() == nil {
			o.multiply(worker, blocks.Start+i, source, y(blocks.Start+i))
		}
	})
	return ctx.Err()
}

func (o *operator) multiply(worker, block int, source sparsevec.Span, y []float64) {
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
		add(-o.shift, row)
	}
}

func (o *operator) Diagonal(_, block int, rows sparsevec.Span, out []float64) {
	for i := range out {
		out[i] = o.diagonal(o.index(block, rows.Start+i)) - o.shift
	}
}
