package fci

import (
	"sync/atomic"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// pairTable is the interaction of two electrons of like spin,
//
//	Σ(p<r, q<s) W[pr,qs] a†(p) a†(r) a(s) a(q),   W[pr,qs] = (pq|rs) - (ps|rq)
//
// W is symmetric, and couples only pairs of one irrep.
type pairTable struct {
	pairs   []pair // by pairIndex
	byIrrep [][]*pair
	size    int // of values and of jumps
	values  []float64
	jumps   []jump // a row's double excitations, at the offset of its values
}

type pair struct {
	row      uint32 // offset of its row of W
	position uint32 // within any row of its irrep
	jumps    uint32 // count
	orbitals [2]uint8
	irrep    det.Irrep
}

// overlaps reports whether two pairs share an orbital.
func (a *pair) overlaps(b *pair) bool {
	p, q := a.orbitals, b.orbitals
	return p[0] == q[0] || p[0] == q[1] || p[1] == q[0] || p[1] == q[1]
}

func (w *pairTable) jumpsFrom(index int) []jump {
	return w.jumps[w.pairs[index].row:][:w.pairs[index].jumps]
}

// newPairTable returns a table that is laid out but not yet filled.
func newPairTable(n int, symmetry *det.Symmetry) *pairTable {
	w := &pairTable{pairs: make([]pair, pairIndex(0, n)), byIrrep: make([][]*pair, symmetry.Order())}
	for q := range n {
		for p := range q {
			a := &w.pairs[pairIndex(p, q)]
			a.orbitals, a.irrep = [2]uint8{uint8(p), uint8(q)}, symmetry.Mul(symmetry.Label(p), symmetry.Label(q))
			a.position = uint32(len(w.byIrrep[a.irrep]))
			w.byIrrep[a.irrep] = append(w.byIrrep[a.irrep], a)
		}
	}
	for i, a := range w.pairs {
		w.pairs[i].row = uint32(w.size)
		w.size += len(w.byIrrep[a.irrep])
	}
	return w
}

func (w *pairTable) fill(t *Tables, v *ham.Tensor) {
	w.values, w.jumps = offheap.Shared[float64](t.memory, w.size), offheap.Shared[jump](t.memory, w.size)
	buffers := make([][]jump, t.pool.Workers())
	parallel.Chunks(t.pool, len(w.pairs), 16, func(worker, lo, hi int) {
		for i := lo; i < hi; i++ {
			w.fillRow(&w.pairs[i], w.byIrrep[w.pairs[i].irrep], v)
			buffers[worker] = sortJumps(w.jumpsFrom(i), buffers[worker])
		}
	})
}

func (w *pairTable) fillRow(a *pair, partners []*pair, v *ham.Tensor) {
	p, r := int(a.orbitals[0]), int(a.orbitals[1])
	jumps := w.jumps[a.row:][:0]
	for i, b := range partners {
		q, s := int(b.orbitals[0]), int(b.orbitals[1])
		value := v.At(r, s, p, q) - v.At(r, q, p, s) // the next pairs have the same r, and so read the same rows
		w.values[int(a.row)+i] = value
		if value != 0 && !a.overlaps(b) {
			jumps = append(jumps, newJump(value, q, s))
		}
	}
	a.jumps = uint32(len(jumps))
}

// interacts reports whether W has any element, which in the Hubbard model it has not.
func interacts(pool *parallel.Pool, v *ham.Tensor, n int) bool {
	var found atomic.Bool
	pool.Run(n, func(_, p int) {
		for q := 0; q < n && !found.Load(); q++ {
			for rs := 0; rs < n*n && !v.Empty(p, q); rs++ {
				if r, s := rs/n, rs%n; r != p && s != q && v.At(p, q, r, s) != v.At(p, s, r, q) {
					found.Store(true)
					return
				}
			}
		}
	})
	return found.Load()
}
