package sparsevec

import (
	"slices"

	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Span is the range of rows from Start up to End.
type Span struct {
	Start, End int
}

// Len returns the number of rows.
func (s Span) Len() int { return s.End - s.Start }

// Within returns the rows of s that lie in bounds. If there are none, it is an empty span
// at the nearer end of bounds.
func (s Span) Within(bounds Span) Span {
	return Span{min(max(s.Start, bounds.Start), bounds.End), min(max(s.End, bounds.Start), bounds.End)}
}

// Shift returns s moved by so many rows.
func (s Span) Shift(by int) Span { return Span{s.Start + by, s.End + by} }

// Part returns piece i of n nearly equal pieces.
func (s Span) Part(i, n int) Span {
	if n == 1 {
		return s
	}
	return Span{s.Start + s.Len()*i/n, s.Start + s.Len()*(i+1)/n}
}

// Blocks is a sparse matrix with a few dense columns. A row is named by two
// numbers: its block (the alpha string) and its member within the block (the
// beta string). Blocks are numbered from the largest down.
//
// A mirrored matrix uses one numbering for both, and keeps
//
//	X[(b,a), l] = Parity[l] · X[(a,b), l]
//
// Both rows are stored, but only the one with member ≥ block is computed. That
// one lies in the larger block, where work is cheaper.
type Blocks struct {
	Columns int
	Parity  []float64 // ±1 for each column; nil unless mirrored
	Spans   []Span    // the rows of each block
	Members []uint32  // by row; ascending within a block
	Mirrors []uint32  // by computed row (a,b): the position of (b,a) within block b; else undefined
	Values  []float64 // by row, Columns each
}

// Rows returns the number of stored rows.
func (m *Blocks) Rows() int { return len(m.Members) }

// Row returns the values of one row.
func (m *Blocks) Row(row int) []float64 {
	return m.Values[row*m.Columns : (row+1)*m.Columns]
}

// From returns the rows of a block whose member is at least the one given.
func (m *Blocks) From(block, member int) Span {
	span := m.Spans[block]
	skipped, _ := slices.BinarySearch(m.Members[span.Start:span.End], uint32(member))
	return Span{span.Start + skipped, span.End}
}

// At returns the row with the given numbers, or -1.
func (m *Blocks) At(block, member int) int {
	if span := m.Spans[block]; span.Len() > 0 { // a block without gaps needs no search
		if row := span.Start + member - int(m.Members[span.Start]); span.Start <= row && row < span.End && int(m.Members[row]) == member {
			return row
		}
	}
	rest := m.From(block, member)
	if rest.Len() == 0 || int(m.Members[rest.Start]) != member {
		return -1
	}
	return rest.Start
}

// Computed returns the rows of a block that are not mirror images.
func (m *Blocks) Computed(block int) Span {
	if m.Parity == nil {
		return m.Spans[block]
	}
	return m.From(block, block)
}

// Window returns the rows of a block that are computed in a range of blocks, or are mirror images
// of those. Members ascend, so they are one range.
func (m *Blocks) Window(block int, blocks Span) Span {
	none := Span{m.Spans[block].Start, m.Spans[block].Start}
	switch {
	case block < blocks.Start || block >= blocks.End && m.Parity == nil:
		return none
	case m.Parity == nil:
		return m.Spans[block]
	case block < blocks.End:
		return m.From(block, blocks.Start)
	}
	return Span{m.From(block, blocks.Start).Start, m.From(block, blocks.End).Start}
}

// Weight returns the number of stored rows that a computed row stands for.
func (m *Blocks) Weight(block, row int) float64 {
	if m.Parity == nil || int(m.Members[row]) == block {
		return 1
	}
	return 2
}

// Coupled reports whether two columns can overlap: opposite parities cannot.
func (m *Blocks) Coupled(k, l int) bool { return m.Parity == nil || m.Parity[k] == m.Parity[l] }

// Reflect copies a computed row to its mirror image. A row that is its own
// image loses its odd columns.
func (m *Blocks) Reflect(row int) {
	if m.Parity == nil {
		return
	}
	image := m.Spans[m.Members[row]].Start + int(m.Mirrors[row])
	from, to := m.Row(row), m.Row(image)
	for l, parity := range m.Parity {
		if image == row {
			parity = max(parity, 0)
		}
		to[l] = parity * from[l]
	}
}

// Matrix is Blocks together with the keys that its numbers stand for.
type Matrix[K Key] struct {
	Blocks
	Outer, Inner *Index[K] // of blocks and of members; the same if mirrored

	memory *offheap.Ledger
	stored []uint32 // the blocks in the order of their rows in memory
}

// NewMatrix returns a matrix without rows. It is mirrored unless parity is nil.
// Memory may be nil, which selects the Go heap; other modules have no ledger to pass.
func NewMatrix[K Key](memory *offheap.Ledger, columns int, parity []float64) *Matrix[K] {
	empty := NewIndex[K](nil, 0)
	return &Matrix[K]{Blocks: Blocks{Columns: columns, Parity: parity}, Outer: empty, Inner: empty, memory: memory}
}

// Find returns the row with the given keys, or -1.
func (m *Matrix[K]) Find(outer, inner K) int {
	block, member := m.Outer.Find(outer), m.Inner.Find(inner)
	if block < 0 || member < 0 {
		return -1
	}
	return m.At(block, member)
}

// KeepColumns drops all but the first p columns, in place: it needs no memory, and frees none.
func (m *Matrix[K]) KeepColumns(pool *parallel.Pool, p int) {
	// The rows of a wave land below the old place of its first.
	for from := 1; from < m.Rows() && 0 < p && p < m.Columns; {
		to := min(max(from*m.Columns/p, from+1), m.Rows())
		parallel.Chunks(pool, to-from, 16*leastPiece, func(_, lo, hi int) {
			for row := from + lo; row < from+hi; row++ {
				copy(m.Values[row*p:][:p], m.Row(row))
			}
		})
		from = to
	}
	if m.Columns, m.Values = p, m.Values[:m.Rows()*p]; m.Parity != nil {
		m.Parity = m.Parity[:p]
	}
}

// Free releases the matrix's memory.
func (m *Matrix[K]) Free() {
	m.Outer.Free()
	m.Inner.Free()
	offheap.Free(m.memory, m.Spans)
	offheap.Free(m.memory, m.Members)
	offheap.Free(m.memory, m.Mirrors)
	offheap.Free(m.memory, m.Values)
	offheap.Free(m.memory, m.stored)
	m.Blocks, m.stored = Blocks{}, nil
}
