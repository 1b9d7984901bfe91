package fci

import (
	"math"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// ranking lists the rows of each block from the largest down, so that a screened
// loop can stop at the first that is too small.
//
// In a mirrored matrix only one determinant of each pair is explored: the one whose
// beta string is the more excited from the leading string. Whole rows and blocks
// can then be passed over by their degree of excitation.
type ranking[B det.Bits] struct {
	rows    []ranked[B]        // by row
	peaks   [][degrees]float32 // by block and degree: the largest row at that degree or above
	leading B                  // with every orbital if X is not mirrored, so that all degrees are zero
	workers []exploring[B]
}

// Degrees from degrees-1 on share an entry of peaks.
const degrees = 8

type ranked[B det.Bits] struct {
	beta     B
	size     float32 // the largest value, with each column normalised
	position uint32  // within the block
}

// degree returns the number of electrons outside the leading string.
func (r *ranking[B]) degree(s B) int { return det.Count(det.Without(s, r.leading)) }

// peak returns the size of the largest row of a block at a degree or above.
func (r *ranking[B]) peak(block uint32, degree int) float32 {
	return r.peaks[block][min(max(degree, 0), degrees-1)]
}

// Rank prepares for Reach and MultiplyOutside. Scales normalise the columns.
func (o *Operator[B]) Rank(scales []float64) {
	x := o.x
	r := &ranking[B]{
		rows:    offheap.Resident[ranked[B]](o.memory, x.Rows()),
		peaks:   offheap.Resident[[degrees]float32](o.memory, len(x.Spans)),
		leading: o.strings[ham.Alpha][0],
		workers: make([]exploring[B], o.pool.Workers()),
	}
	for i := 0; i < len(r.leading) && x.Parity == nil; i++ {
		r.leading[i] = math.MaxUint64
	}
	for i := range r.workers {
		r.workers[i].fans = make([]fan[B], 0, sparsevec.MostTerms+o.orbitals)
	}
	o.ranking = r
	buffers := make([][]uint64, o.pool.Workers())
	x.EachPiece(o.pool, func(worker, block int, rows sparsevec.Span) {
		buffers[worker] = offheap.Resize(o.memory.Of(worker), buffers[worker][:0], x.Spans[block].Len())
		o.rankPiece(block, rows, scales, buffers[worker])
	})
	for worker, buffer := range buffers {
		offheap.Free(o.memory.Of(worker), buffer)
	}
}

func (o *Operator[B]) rankPiece(block int, piece sparsevec.Span, scales []float64, order []uint64) {
	r, span, betas := o.ranking, o.x.Spans[block], o.strings[ham.Beta]
	var peaks [degrees]float32
	for i := range order {
		var size uint32 // positive floats order as their bits do
		for l, value := range o.x.Row(span.Start + i) {
			size = max(size, math.Float32bits(float32(math.Abs(value)*scales[l])))
		}
		order[i] = uint64(^size)<<32 | uint64(i)
		degree := min(r.degree(betas[o.x.Members[span.Start+i]]), degrees-1)
		peaks[degree] = max(peaks[degree], math.Float32frombits(size))
	}
	for degree := degrees - 2; degree >= 0; degree-- {
		peaks[degree] = max(peaks[degree], peaks[degree+1])
	}
	if piece.Start == span.Start {
		r.peaks[block] = peaks
	}
	run, start := sparsevec.SortPiece(order, span, piece)
	for i, entry := range run {
		r.rows[start+i] = ranked[B]{betas[o.x.Members[span.Start+int(uint32(entry))]], math.Float32frombits(^uint32(entry >> 32)), uint32(entry)}
	}
}

// Unrank frees what Rank made.
func (o *Operator[B]) Unrank() {
	offheap.Free(o.memory, o.ranking.rows)
	offheap.Free(o.memory, o.ranking.peaks)
	o.ranking = nil
}
