package fci

import (
	"math"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/operator/cliques"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Tensor gives two-electron integrals as a ham.Tensor does. Equal values give the same integrals.
type Tensor interface {
	At(p, q, r, s int) float64
	Empty(p, q int) bool
	Fold() ham.Fold
}

// Hamiltonian is a ham.Sector of any irrep, however its integrals are stored.
type Hamiltonian struct {
	Orbitals  int
	Symmetry  *det.Symmetry
	Electrons [2]int
	Core      float64
	One       [2][]float64
	Same      [2]Tensor
	Mixed     Tensor
}

// HamiltonianOf returns that of a sector, less a shift.
func HamiltonianOf(sector ham.Sector, shift float64) Hamiltonian {
	in := sector.Integrals
	return Hamiltonian{in.Orbitals, sector.Symmetry, sector.Electrons, in.Core - shift, in.One, [2]Tensor{in.Same[ham.Alpha], in.Same[ham.Beta]}, in.Mixed}
}

// tensors returns that of each kind of double excitation.
func (h Hamiltonian) tensors() [cliques.AlphaSingle]Tensor {
	return [...]Tensor{cliques.Unlike: h.Mixed, cliques.AlphaPair: h.Same[ham.Alpha], cliques.BetaPair: h.Same[ham.Beta]}
}

// packed holds the (pq|rs) with p ≠ q and r ≠ s that symmetry allows: those of double excitations.
// It has a row for each pq that has any. With real orbitals pq and qp share a row, and a column.
type packed struct {
	kernel.Integrals
	copies   []kernel.Integrals // by memory node, or nil
	tensor   Tensor
	symmetry *det.Symmetry
	byIrrep  [][]int    // the orbitals
	pairs    [][][2]int // the columns, by irrep
	rows     [][2]int
	rowOf    []int32 // by p·orbitals + q; -1 if it has none
	size     int
	largest  []float32 // by row
}

// newPacked returns a table that is laid out but not yet filled. Those pq that have no row share
// one of zeros at the front.
func newPacked(v Tensor, n int, symmetry *det.Symmetry) *packed {
	t := &packed{tensor: v, symmetry: symmetry, byIrrep: make([][]int, symmetry.Order()), pairs: make([][][2]int, symmetry.Order()), rowOf: make([]int32, n*n), size: n * n}
	t.Integrals = kernel.Integrals{Orbitals: n, Rows: make([]int32, kernel.IndexLength(n)), Columns: make([]int32, kernel.IndexLength(n))}
	folded := func(p, q int) bool { return q < p && v.Fold() == ham.EightFold && t.transfer(p, q) == t.transfer(q, p) }
	for pq := range n * n {
		switch p, q := pq/n, pq%n; {
		case p == q:
			t.Columns[pq], t.byIrrep[symmetry.Label(p)] = kernel.Barred, append(t.byIrrep[symmetry.Label(p)], p)
		case folded(p, q):
			t.Columns[pq] = t.Columns[q*n+p]
		default:
			pairs := &t.pairs[t.transfer(p, q)]
			t.Columns[pq], *pairs = int32(len(*pairs)), append(*pairs, [2]int{p, q})
		}
	}
	for pq := range n * n {
		switch p, q := pq/n, pq%n; {
		case p == q:
			t.Rows[pq], t.rowOf[pq] = kernel.Barred, -1
		case folded(p, q):
			t.Rows[pq], t.rowOf[pq] = t.Rows[q*n+p], t.rowOf[q*n+p]
		case v.Empty(p, q):
			t.rowOf[pq] = -1
		default:
			t.Rows[pq], t.rowOf[pq], t.rows = int32(t.size), int32(len(t.rows)), append(t.rows, [2]int{p, q})
			t.size += len(t.pairs[t.transfer(q, p)])
		}
	}
	return t
}

// on returns the integrals that are nearest to a memory node.
func (t *packed) on(node int) *kernel.Integrals {
	if t.copies == nil {
		return &t.Integrals
	}
	return &t.copies[node]
}

// transfer returns the irrep that an electron gains from q to p.
func (t *packed) transfer(p, q int) det.Irrep {
	return t.symmetry.Div(t.symmetry.Label(p), t.symmetry.Label(q))
}

// partners returns the r for which symmetry allows (pq|rs).
func (t *packed) partners(p, q, s int) []int {
	return t.byIrrep[t.symmetry.Mul(t.symmetry.Label(s), t.transfer(q, p))]
}

// at returns (pq|rs), which symmetry must allow. It is zero if r = s.
func (t *packed) at(p, q, r, s int) float64 {
	return t.Values[max(int(t.Rows[p*t.Orbitals+q])+int(t.Columns[r*t.Orbitals+s]), 0)]
}

func (t *packed) fill(pool *parallel.Pool, memory *offheap.Ledger) {
	const rowsPerTask = 2
	if t.Values == nil {
		t.Values, t.largest = offheap.Shared[float64](memory, t.size), make([]float32, len(t.rows))
	}
	parallel.Chunks(pool, len(t.rows), rowsPerTask, func(_, lo, hi int) {
		for row := lo; row < hi; row++ {
			p, q := t.rows[row][0], t.rows[row][1]
			values, largest := t.Values[t.Rows[p*t.Orbitals+q]:], uint64(0) // positive floats order as their bits do
			for i, rs := range t.pairs[t.transfer(q, p)] {
				values[i] = t.tensor.At(p, q, rs[0], rs[1])
				largest = max(largest, math.Float64bits(math.Abs(values[i])))
			}
			t.largest[row] = float32(math.Float64frombits(largest))
		}
	})
	t.tensor = nil
}
