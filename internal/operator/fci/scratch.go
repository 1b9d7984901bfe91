package fci

import (
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
)

// scratch is one worker's memory. It grows with the blocks that the worker meets, and
// is kept from one sweep to the next.
type scratch struct {
	memory  *offheap.Ledger
	slots   []uint32  // by string or by rest; all zero between uses
	sums    []float64 // the block of Y, in padded rows
	lanes   []float64 // Y by rest and added orbital
	hits    []kernel.Hit
	terms   []kernel.Term
	dots    []kernel.Dot
	ends    []uint32 // of each clique's terms
	rests   []uint32 // those that have a slot
	probe   kernel.Probe
	page    []float64
	field   []float64
	moves   [][2]uint8 // from the origin: to, from
	sources []source
	_       [64]byte // no false sharing
}

// zeroSlots returns n slots, all zero. The caller must leave them so.
func (s *scratch) zeroSlots(n int) []uint32 {
	s.slots = offheap.Resize(s.memory, s.slots[:0], n)
	return s.slots
}

// zeros returns n zeros in one of the buffers of s, which it may replace.
func zeros[T any](s *scratch, buffer *[]T, n int) []T {
	*buffer = offheap.Resize(s.memory, (*buffer)[:0], n)
	clear(*buffer)
	return *buffer
}

// targetsAtOnce bounds the scratch space.
func (o *Operator[B]) targetsAtOnce() int { return max(1<<16/o.x.Columns, o.x.Rows()>>15) }

// ScratchBytes bounds the memory that Multiply takes for each worker.
func (o *Operator[B]) ScratchBytes() int64 {
	columns, rows, betas := o.x.Columns, o.x.Spans[0].Len(), o.singles[ham.Beta]
	targets, slots := min(rows, o.targetsAtOnce()), max(len(o.x.Inner.Keys()), betas.size())
	lanes := (1 + min(targets*betas.perString, betas.size())) * columns * kernel.Lanes
	bytes := offheap.Size[float64]((kernel.Spare+targets)*kernel.Stride(columns)+lanes) + offheap.Size[kernel.Hit](2*hitsAtOnce)
	if c := o.doubles[ham.Beta]; c != nil {
		slots = max(slots, c.size())
		bytes += offheap.Size[kernel.Dot](targets*c.perString) + offheap.Size[uint32](2+min(targets*c.perString, c.size())) +
			offheap.Size[kernel.Hit](rows*c.perString) + offheap.Size[kernel.Term](rows*c.perString)
	}
	return (bytes + offheap.Size[uint32](slots)) * 5 / 4 // by which buffers grow
}

// FreeScratch releases the memory of the workers, who take it again as they need it.
func (t *Tables) FreeScratch() {
	for i := range t.scratch {
		t.scratch[i].free()
	}
}

func (s *scratch) free() {
	offheap.Free(s.memory, s.slots)
	offheap.Free(s.memory, s.sums)
	offheap.Free(s.memory, s.lanes)
	offheap.Free(s.memory, s.hits)
	offheap.Free(s.memory, s.terms)
	offheap.Free(s.memory, s.dots)
	offheap.Free(s.memory, s.ends)
	offheap.Free(s.memory, s.rests)
	*s = scratch{memory: s.memory}
}
