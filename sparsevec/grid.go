package sparsevec

import (
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Grid lists rows that need no table: every block has a range of the members. An array on a
// grid has the blocks one after another.
//
// Blocks are numbered from the largest down, and none is empty. The grid of a mirrored
// matrix has the same keys for blocks and members.
type Grid[K Key] struct {
	Outer, Inner []K
	Members      []Span // by block
}

// Starts returns the first row of each block, and then the number of rows.
func (g Grid[K]) Starts() []int {
	starts := make([]int, len(g.Members)+1)
	for block, members := range g.Members {
		starts[block+1] = starts[block] + members.Len()
	}
	return starts
}

// Cover gives a new matrix the rows of a grid, in its order, as zeros.
func (m *Matrix[K]) Cover(pool *parallel.Pool, g Grid[K]) {
	memory, columns, parity := m.memory, m.Columns, m.Parity
	starts, blocks := g.Starts(), len(g.Members)
	rows := starts[blocks]
	m.Outer = indexOf(pool, memory, g.Outer)
	if parity == nil {
		m.Inner = indexOf(pool, memory, g.Inner)
	} else {
		m.Inner, m.Mirrors = m.Outer, offheap.Shared[uint32](memory, rows)
	}
	m.Spans, m.stored = offheap.Shared[Span](memory, blocks), offheap.Shared[uint32](memory, blocks)
	m.Members, m.Values = offheap.Shared[uint32](memory, rows), offheap.Shared[float64](memory, rows*columns+Padding)[:rows*columns]
	for block := range blocks {
		m.Spans[block], m.stored[block] = Span{starts[block], starts[block+1]}, uint32(block)
	}
	m.EachPiece(pool, func(_, block int, rows Span) {
		for row := rows.Start; row < rows.End; row++ {
			member := g.Members[block].Start + row - starts[block]
			if m.Members[row] = uint32(member); parity != nil {
				m.Mirrors[row] = uint32(block - g.Members[member].Start)
			}
		}
	})
}

// indexOf numbers keys as they are listed.
func indexOf[K Key](pool *parallel.Pool, memory *offheap.Ledger, keys []K) *Index[K] {
	index, permutation := NewIndex[K](memory, len(keys)), offheap.Shared[uint32](memory, len(keys))
	defer offheap.Free(memory, permutation)
	index.collect(pool, func(add func(int, K)) { addAll(pool, keys, add) })
	index.Seal(pool)
	parallel.Chunks(pool, len(keys), keysPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			permutation[index.Find(keys[i])] = uint32(i)
		}
	})
	index.Renumber(pool, permutation)
	return index
}
