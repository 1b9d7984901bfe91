// Package fci applies a many-electron Hamiltonian to a sparse matrix X whose
// blocks are alpha strings and whose members are beta strings.
//
// Products within the rows of X are exact (multiply.go). Package cliques finds their couplings, which
// are kept as far as memory allows. The rows outside are met in two ways: all whose terms are large,
// in heat-bath order (outside.go), or a random few, whose products are exact too (draw.go).
package fci

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

const stringsPerTask = 1024

// Operator is H - shift on the rows of one matrix X. Methods that take a worker
// may run concurrently for different workers; the others use the pool.
type Operator[B det.Bits] struct {
	*Tables
	x         *sparsevec.Matrix[B]
	all       B      // every orbital
	mask      B      // of invert
	strings   [2][]B // by spin: those of the blocks, and of the members
	reference [2]B   // those from which most others are few excitations
	side      cliques.Side
	origin    origin[B]
	sizes     [2]hopSizes
	strongest float64 // of strongestRow
	kept      kept
	ranking   *ranking[B] // between Rank and Unrank
}

// NewOperator returns an operator that is not yet bound to a matrix. Operators
// that share tables must not run at the same time.
func NewOperator[B det.Bits](tables *Tables) *Operator[B] {
	o := &Operator[B]{Tables: tables}
	for p := range tables.orbitals {
		o.all = det.Flip(o.all, p)
	}
	if tables.inverted {
		o.mask = o.all
	}
	return o
}

// Bind indexes the strings of x. It must be called again after x has grown.
func (o *Operator[B]) Bind(x *sparsevec.Matrix[B]) {
	o.Unbind()
	if o.x, o.side = x, (cliques.Side{Blocks: x.Spans, Members: x.Members}); x.Rows() == 0 {
		return
	}
	leading := leadingStrings(&x.Blocks)
	for spin, keys := range [2]*sparsevec.Index[B]{x.Outer, x.Inner} {
		if spin == ham.Beta && x.Parity != nil {
			o.strings[spin], o.reference[spin], o.side.Strings[spin] = o.strings[ham.Alpha], o.reference[ham.Alpha], o.side.Strings[ham.Alpha]
			break
		}
		strings := o.stringsOf(keys.Keys())
		o.strings[spin], o.reference[spin] = strings, strings[leading[spin]]
		o.side.Strings[spin] = cliques.NewStrings(o.pool, o.memory, o.reference[spin], len(strings), func(i int) B { return strings[i] })
	}
	o.origin = o.newOrigin(o.reference[ham.Alpha], o.reference[ham.Beta])
	if !o.leavesX {
		return
	}
	for spin := range 2 {
		o.sizes[spin] = newHopSizes(o.pool, o.hops[spin], o.orbitals, o.side.Strings[spin].Occupied(leading[spin]), o.side.Strings[1-spin].Occupied(leading[1-spin]))
	}
	o.strongest = o.strongestRow()
}

// leadingStrings returns the numbers of the largest block and of the member that most blocks have,
// as far as a few of them tell.
func leadingStrings(x *sparsevec.Blocks) (numbers [2]uint32) {
	const sampled = 256 // blocks, and rows of each
	counts := map[uint32]int{}
	for i := 0; i < sampled && x.Parity == nil; i++ {
		span := x.Spans[i*len(x.Spans)/sampled]
		for _, member := range x.Members[span.Start:min(span.Start+sampled, span.End)] {
			if counts[member]++; counts[member] > counts[numbers[ham.Beta]] {
				numbers[ham.Beta] = member
			}
		}
	}
	return numbers
}

// sources returns all rows of X, with the columns that they need until Forget.
func (o *Operator[B]) sources() *cliques.Side {
	if x := o.x; x.Parity == nil && o.side.Columns == nil {
		o.side.Columns, o.side.Range = cliques.NewColumns(o.pool, o.memory, x.Spans, x.Members, len(x.Inner.Keys())), sparsevec.Span{End: len(x.Spans)}
	}
	return &o.side
}

// LongestIndex returns the most strings, or values of a block, that are numbered in 32 bits.
func (o *Operator[B]) LongestIndex() int {
	return max(len(o.x.Outer.Keys()), len(o.x.Inner.Keys()), o.x.Spans[0].Len()*o.x.Columns)
}

// Unbind frees the indexes of Bind.
func (o *Operator[B]) Unbind() {
	o.Forget()
	for spin := range 2 {
		if o.inverted && (spin == ham.Alpha || o.side.Strings[spin] != o.side.Strings[ham.Alpha]) {
			offheap.Free(o.memory, o.strings[spin])
		}
		o.side.Strings[spin].Free(o.memory)
	}
	*o = Operator[B]{Tables: o.Tables, all: o.all, mask: o.mask}
}
