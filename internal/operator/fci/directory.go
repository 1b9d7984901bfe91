package fci

import (
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// The few largest blocks of X, those of the leading determinants, are sources for thousands of
// small ones. To scan them for each would cost more than all other sources. So they have a
// directory, in which a small block looks up the members of its targets' cliques.

const (
	// The directories take at most a byte for each row of X, but the largest block always has one.
	rowsPerEntry = 4
	// A look-up costs as much as so many probes.
	probesPerLookUp = 4
)

// listRows makes the directories. They give, by member, 1 + its position in the block, or 0.
func (o *Operator[B]) listRows() {
	members := len(o.strings[ham.Beta])
	o.listed = min(1+o.x.Rows()/rowsPerEntry/members, len(o.x.Spans))
	o.directories = offheap.Shared[uint32](o.memory, o.listed*members)
	parallel.Chunks(o.pool, o.listed, 1, func(_, block, _ int) {
		span := o.x.Spans[block]
		for i, member := range o.x.Members[span.Start:span.End] {
			o.directories[block*members+int(member)] = uint32(i + 1)
		}
	})
}

// lookUp appends the hits of a source that has a directory, and passes them on whenever there are enough.
func (o *Operator[B]) lookUp(p *product, s source, offset uint32, hits []kernel.Hit, flush func([]kernel.Hit)) []kernel.Hit {
	members, columns := len(o.strings[ham.Beta]), o.x.Columns
	directory, before := o.directories[int(s.block)*members:][:members], o.x.Spans[s.block].Start-1
	first, count, base := uint32(s.rows.Start-before), uint32(s.rows.Len()), s.code+offset
	for _, rest := range p.rests {
		clique, slot := o.singles[ham.Beta].sharing(rest), p.probe.Slots[rest]
		room, n := hits[len(hits):len(hits)+len(clique)], 0
		for _, m := range clique {
			position := directory[m.number]
			room[n] = kernel.Hit{Slot: slot, Code: uint32(m.code) ^ base&1 + base&^1, X: uint64((before + int(position)) * columns)}
			if position-first < count {
				n++
			}
		}
		if hits = hits[:len(hits)+n]; len(hits) >= hitsAtOnce {
			flush(hits)
			hits = hits[:0]
		}
	}
	return hits
}

// scanned returns the rows of a source that a block of so many rows scans, or their equal in look-ups.
func (o *Operator[B]) scanned(source uint32, rows int) int {
	size := o.x.Spans[source].Len()
	if int(source) >= o.listed {
		return size
	}
	clique := (o.orbitals - o.electrons[ham.Beta] + 1) / 2 // half full
	return min(size, probesPerLookUp*rows*clique/o.mixed.chunks)
}
