package fci

import (
	"math"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// ranking lists the rows of each block from the largest down, so that a screened
// loop can stop at the first that is too small.
//
// In a mirrored matrix only one determinant of each pair is explored: the one whose
// beta string is the more excited from the leading string. Whole rows and blocks
// can then be passed over by their level of excitation.
type ranking[B det.Bits] struct {
	rows    []ranked[B]       // by row
	peaks   [][levels]float32 // by block and level: the largest row at that level or above
	leading B                 // with every orbital if X is not mirrored, so that all levels are zero
	workers []spreading[B]
}

// Levels from levels-1 on share an entry of peaks.
const levels = 8

type ranked[B det.Bits] struct {
	beta     B
	size     float32 // the largest value, with each column normalised
	position uint32  // within the block
}

// level returns the number of electrons outside the leading string.
func (r *ranking[B]) level(s B) int { return det.Count(det.Without(s, r.leading)) }

// peak returns the size of the largest row of a block at a level or above.
func (r *ranking[B]) peak(block uint32, level int) float32 {
	return r.peaks[block][min(max(level, 0), levels-1)]
}

// Rank prepares for Reach and Spread. Scales normalise the columns.
func (o *Operator[B]) Rank(scales []float64) {
	x := o.x
	r := &ranking[B]{
		rows:    offheap.Resident[ranked[B]](o.memory, x.Rows()),
		peaks:   offheap.Resident[[levels]float32](o.memory, len(x.Spans)),
		leading: x.Outer.Keys()[0],
		workers: make([]spreading[B], o.pool.Workers()),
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
	r, span, keys := o.ranking, o.x.Spans[block], o.x.Inner.Keys()
	var peaks [levels]float32
	for i := range order {
		var size uint32 // positive floats order as their bits do
		for l, value := range o.x.Row(span.Start + i) {
			size = max(size, math.Float32bits(float32(math.Abs(value)*scales[l])))
		}
		order[i] = uint64(^size)<<32 | uint64(i)
		level := min(r.level(keys[o.x.Members[span.Start+i]]), levels-1)
		peaks[level] = max(peaks[level], math.Float32frombits(size))
	}
	for level := levels - 2; level >= 0; level-- {
		peaks[level] = max(peaks[level], peaks[level+1])
	}
	if piece.Start == span.Start {
		r.peaks[block] = peaks
	}
	run, start := sparsevec.SortPiece(order, span, piece)
	for i, entry := range run {
		r.rows[start+i] = ranked[B]{keys[o.x.Members[span.Start+int(uint32(entry))]], math.Float32frombits(^uint32(entry >> 32)), uint32(entry)}
	}
}

// Unrank frees what Rank made.
func (o *Operator[B]) Unrank() {
	offheap.Free(o.memory, o.ranking.rows)
	offheap.Free(o.memory, o.ranking.peaks)
	o.ranking = nil
}

// Screens reports that Spread leaves out small terms.
func (o *Operator[B]) Screens() bool { return true }
