// Package fci applies a many-electron Hamiltonian to a sparse matrix X whose
// blocks are alpha strings and whose members are beta strings.
//
// It never forms a matrix element that X does not need. Two strings are coupled
// when removing one or two electrons from each leaves the same rest, so strings
// are indexed by their rests (cliques.go). Products within the rows of X are exact
// (multiply.go). Products that leave X are screened in heat-bath order (outside.go).
package fci

import (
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
	x       *sparsevec.Matrix[B]
	singles [2]*cliques[B] // by spin: strings less one electron
	doubles [2]*cliques[B] // less two; nil where like spins do not interact
	last    []uint32       // by block: its highest member
	ranking *ranking[B]    // between Rank and Unrank
}

// NewOperator returns an operator that is not yet bound to a matrix. Operators
// that share tables must not run at the same time.
func NewOperator[B det.Bits](tables *Tables) *Operator[B] { return &Operator[B]{Tables: tables} }

// Bind indexes the strings of x. It must be called again after x has grown.
func (o *Operator[B]) Bind(x *sparsevec.Matrix[B]) {
	o.Unbind()
	o.x = x
	for spin, strings := range [2]*sparsevec.Index[B]{x.Outer, x.Inner} {
		if spin == ham.Beta && x.Parity != nil {
			o.singles[spin], o.doubles[spin] = o.singles[ham.Alpha], o.doubles[ham.Alpha]
			break
		}
		o.singles[spin] = newCliques(o.pool, o.memory, strings.Keys(), o.electrons[spin], nil)
		if o.pairs[spin] != nil {
			o.doubles[spin] = newCliques(o.pool, o.memory, strings.Keys(), o.electrons[spin], o.pairs[spin])
		}
	}
	o.last = offheap.Shared[uint32](o.memory, len(x.Spans))
	parallel.Chunks(o.pool, len(x.Spans), stringsPerTask, func(_, lo, hi int) {
		for block := lo; block < hi; block++ {
			o.last[block] = x.Members[x.Spans[block].End-1]
		}
	})
}

// Unbind frees the indexes of Bind.
func (o *Operator[B]) Unbind() {
	for spin := range 2 {
		o.singles[spin].free(o.memory)
		o.doubles[spin].free(o.memory)
	}
	offheap.Free(o.memory, o.last)
	*o = Operator[B]{Tables: o.Tables}
}

// Diagonal sets out to the diagonal elements of rows of one block.
func (o *Operator[B]) Diagonal(worker, block int, rows sparsevec.Span, out []float64) {
	s, keys := &o.scratch[worker], o.x.Inner.Keys()
	base := o.field(s, o.x.Outer.Keys()[block])
	for i, member := range o.x.Members[rows.Start:rows.End] {
		out[i] = base + stringEnergy(s.field, o.repulsion[ham.Beta], keys[member])
	}
}

// Energies sets out to the diagonal elements of any determinants that share an
// alpha string.
func (o *Operator[B]) Energies(worker int, alpha B, betas []B, out []float64) {
	s := &o.scratch[worker]
	base := o.field(s, alpha)
	for i, beta := range betas {
		out[i] = base + stringEnergy(s.field, o.repulsion[ham.Beta], beta)
	}
}

// field sets s.field to the energy of a beta electron in each orbital beside the
// alpha string, and returns the energy of that string alone.
func (o *Operator[B]) field(s *scratch, alpha B) float64 {
	s.field = append(s.field[:0], o.oneBody[ham.Beta]...)
	s.alphas = det.Occupied(s.alphas[:0], alpha)
	for _, i := range s.alphas {
		for j, coulomb := range o.coulomb[i*o.orbitals:][:len(s.field)] {
			s.field[j] += coulomb
		}
	}
	return o.alphaEnergy(alpha)
}

func (o *Operator[B]) alphaEnergy(alpha B) float64 {
	return o.constant + stringEnergy(o.oneBody[ham.Alpha], o.repulsion[ham.Alpha], alpha)
}

// stringEnergy returns Σ oneBody[i] + Σ(j<i) repulsion[i,j] over the occupied orbitals.
func stringEnergy[B det.Bits](oneBody, repulsion []float64, s B) float64 {
	energy := 0.0
	for !det.IsEmpty(s) {
		i := det.First(s)
		s = det.DropFirst(s)
		energy += oneBody[i] + sumOver(repulsion[i*len(oneBody):], s)
	}
	return energy
}
