// Package stored is the Hamiltonian on a small, fixed set of determinants, as a linear function
// of the integrals. It finds the connections once, and then serves for any orbitals: it gives
// the matrix for a list of integrals, and the density, which is the transposed map.
package stored

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Hamiltonian is H + Penalty·S² + Constant on the computed rows of one X. It is a cd.BlockOperator.
type Hamiltonian struct {
	pool   *parallel.Pool
	memory *offheap.Ledger
	x      *sparsevec.Blocks
	ends   []int // by row: where its elements end in its chunk. A row's diagonal element comes first.
	chunks []chunk
	owners []uint32 // by row: its chunk
}

// chunk holds the elements of a run of rows.
type chunk struct {
	rows     sparsevec.Span
	elements []element
	values   []float64 // by element
	terms    []term
}

// element is an entry of a row. Its terms end where those of the next begin.
type element struct {
	column, lastTerm uint32
	spin             float32 // its entry of S²
}

// term is a multiple of an integral.
type term struct {
	position uint32
	factor   float32
}

// Offset is what is added to H.
type Offset struct{ Constant, Penalty float64 }

// New lists the elements on the rows of x, which must not change while it is in use. It returns
// nil if they take more than room bytes.
func New[B det.Bits](pool *parallel.Pool, memory *offheap.Ledger, layout *orbital.Layout, x *sparsevec.Matrix[B], room int64) *Hamiltonian {
	h := &Hamiltonian{pool: pool, memory: memory, x: &x.Blocks}
	if !connect(h, layout, x, room) {
		h.Free()
		return nil
	}
	return h
}

// Terms counts the integrals that enter the elements, which is the work of Set and of AddDensity.
func (h *Hamiltonian) Terms() (terms int) {
	for _, c := range h.chunks {
		terms += len(c.terms)
	}
	return terms
}

// Set computes the elements from a list of integrals.
func (h *Hamiltonian) Set(integrals []float64, offset Offset) {
	h.pool.Run(len(h.chunks), func(_, i int) {
		c, first := &h.chunks[i], uint32(0)
		for k, e := range c.elements {
			value := offset.Penalty * float64(e.spin)
			for _, t := range c.terms[first:e.lastTerm] {
				value += float64(t.factor) * integrals[t.position]
			}
			c.values[k], first = value, e.lastTerm
		}
		for row := c.rows.Start; row < c.rows.End; row++ {
			if span := h.span(row); span.Len() > 0 {
				c.values[span.Start] += offset.Constant
			}
		}
	})
}

// span returns the elements of a row within its chunk. It is empty unless the row is computed.
func (h *Hamiltonian) span(row int) sparsevec.Span {
	if row == h.chunks[h.owners[row]].rows.Start {
		return sparsevec.Span{End: h.ends[row]}
	}
	return sparsevec.Span{Start: h.ends[row-1], End: h.ends[row]}
}

// Tasks returns the number of pieces in which AddDensity can be had.
func (h *Hamiltonian) Tasks() int { return len(h.chunks) }

// AddDensity adds one piece of the derivative of Σ weights[l]·x_lᵀHx_l by each integral to a list.
func (h *Hamiltonian) AddDensity(density []float64, task int, weights []float64) {
	c, p, own, first := &h.chunks[task], h.x.Columns, make([]float64, h.x.Columns), uint32(0)
	for row := c.rows.Start; row < c.rows.End; row++ {
		span := h.span(row)
		for l, value := range h.x.Row(row) {
			own[l] = weights[l] * value
			if span.Len() > 0 && h.x.Parity != nil && h.x.Spans[h.x.Members[row]].Start+int(h.x.Mirrors[row]) != row { // and its image
				own[l] *= 2
			}
		}
		for _, e := range c.elements[span.Start:span.End] {
			product := 0.0
			for l, value := range h.x.Values[int(e.column)*p:][:len(own)] {
				product += own[l] * value
			}
			for _, t := range c.terms[first:e.lastTerm] {
				density[t.position] += float64(t.factor) * product
			}
			first = e.lastTerm
		}
	}
}

// Cost implements cd.BlockOperator.
func (h *Hamiltonian) Cost(block int) (total, repeated int) {
	rows := h.x.Computed(block)
	for row := rows.Start; row < rows.End; row++ {
		total += h.span(row).Len() * h.x.Columns
	}
	return total, rows.Len() * h.x.Columns
}

// Multiply implements cd.BlockOperator for conjugate directions, whose source is all of X. A
// part takes a range of the rows.
func (h *Hamiltonian) Multiply(_, block, part, parts int, _ []sparsevec.Span, y []float64) {
	all, p, x := h.x.Computed(block), h.x.Columns, h.x.Values
	clear(y)
	rows := all.Part(part, parts)
	for row := rows.Start; row < rows.End; row++ {
		c, span, sums := &h.chunks[h.owners[row]], h.span(row), y[(row-all.Start)*p:][:p]
		elements, values := c.elements[span.Start:span.End], c.values[span.Start:span.End]
		l := 0
		for ; l+3 <= p; l += 3 {
			var a, b, c float64
			for k, e := range elements {
				from := x[int(e.column)*p+l:][:3]
				a, b, c = a+values[k]*from[0], b+values[k]*from[1], c+values[k]*from[2]
			}
			sums[l], sums[l+1], sums[l+2] = a, b, c
		}
		for ; l < p; l++ {
			sum := 0.0
			for k, e := range elements {
				sum += values[k] * x[int(e.column)*p+l]
			}
			sums[l] = sum
		}
	}
}

// Diagonal implements cd.BlockOperator.
func (h *Hamiltonian) Diagonal(_, _ int, rows sparsevec.Span, out []float64) {
	for i := range out {
		row := rows.Start + i
		out[i] = h.chunks[h.owners[row]].values[h.span(row).Start]
	}
}

// Free releases the memory of the elements.
func (h *Hamiltonian) Free() {
	for _, c := range h.chunks {
		offheap.Free(h.memory, c.elements)
		offheap.Free(h.memory, c.values)
		offheap.Free(h.memory, c.terms)
	}
	h.chunks = nil
}
