// Package fci applies a many-electron Hamiltonian to a sparse matrix X whose
// blocks are alpha strings and whose members are beta strings.
//
// It never forms a matrix element that X does not need. Two strings are coupled
// when removing one or two electrons from each leaves the same rest, so strings
// are indexed by their rests (cliques.go). Products within the rows of X are exact
// (multiply.go). Products that leave X are screened in heat-bath order (outside.go).
package fci

import (
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Operator is H - shift on the rows of one matrix X. Methods that take a worker
// may run concurrently for different workers; the others use the pool.
type Operator[B det.Bits] struct {
	*Tables
	x           *sparsevec.Matrix[B]
	mask        B      // of invert
	strings     [2][]B // by spin: those of the blocks, and of the members
	origin      origin[B]
	singles     [2]*cliques[B] // by spin: strings less one electron
	doubles     [2]*cliques[B] // less two; nil where like spins do not interact
	listed      int            // the blocks that have a directory
	directories []uint32
	last        []uint32    // by block: its highest member
	ranking     *ranking[B] // between Rank and Unrank
}

// NewOperator returns an operator that is not yet bound to a matrix. Operators
// that share tables must not run at the same time.
func NewOperator[B det.Bits](tables *Tables) *Operator[B] {
	o := &Operator[B]{Tables: tables}
	if tables.inverted {
		o.mask = det.Pack[B](allOrbitals(tables.orbitals))
	}
	return o
}

// Bind indexes the strings of x. It must be called again after x has grown.
func (o *Operator[B]) Bind(x *sparsevec.Matrix[B]) {
	o.Unbind()
	o.x = x
	for spin, keys := range [2]*sparsevec.Index[B]{x.Outer, x.Inner} {
		if spin == ham.Beta && x.Parity != nil {
			o.strings[spin], o.singles[spin], o.doubles[spin] = o.strings[ham.Alpha], o.singles[ham.Alpha], o.doubles[ham.Alpha]
			break
		}
		o.strings[spin] = o.stringsOf(keys.Keys())
		o.singles[spin] = newCliques(o.pool, o.memory, o.strings[spin], o.electrons[spin], nil)
		if o.pairs[spin] != nil {
			o.doubles[spin] = newCliques(o.pool, o.memory, o.strings[spin], o.electrons[spin], o.pairs[spin])
		}
	}
	if x.Rows() > 0 {
		o.origin = o.newOrigin(o.strings[ham.Alpha][0], o.strings[ham.Beta][0])
		o.listRows()
	}
	o.last = offheap.Shared[uint32](o.memory, len(x.Spans))
	parallel.Chunks(o.pool, len(x.Spans), stringsPerTask, func(_, lo, hi int) {
		for block := lo; block < hi; block++ {
			o.last[block] = x.Members[x.Spans[block].End-1]
		}
	})
}

// LongestIndex returns the most strings, rests or values of a block that are numbered in 32 bits.
func (o *Operator[B]) LongestIndex() int {
	longest := max(len(o.x.Outer.Keys()), len(o.x.Inner.Keys()), o.x.Spans[0].Len()*o.x.Columns)
	for _, c := range slices.Concat(o.singles[:], o.doubles[:]) {
		if c != nil {
			longest = max(longest, c.size())
		}
	}
	return longest
}

// Unbind frees the indexes of Bind.
func (o *Operator[B]) Unbind() {
	for spin := range 2 {
		if o.inverted && (spin == ham.Alpha || o.singles[spin] != o.singles[ham.Alpha]) {
			offheap.Free(o.memory, o.strings[spin])
		}
		o.singles[spin].free(o.memory)
		o.doubles[spin].free(o.memory)
	}
	offheap.Free(o.memory, o.last)
	offheap.Free(o.memory, o.directories)
	*o = Operator[B]{Tables: o.Tables, mask: o.mask}
}
