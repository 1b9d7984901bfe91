package orbital

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
)

// Layout packs real, restricted integrals into one list, without those that symmetry makes
// zero. It holds h[p,q] first, and then for each irrep the square matrix of (pq|rs) between
// the pairs p ≥ q of that irrep.
//
// An energy is linear in the list. Its derivative, the density, has the same layout.
type Layout struct {
	Orbitals int
	Team     *ranks.Team // if not nil, shares the work of rotations and gradients
	symmetry *det.Symmetry
	groups   [][]int    // the orbitals of each irrep
	pairs    [][][2]int // the pairs of each irrep
	places   []place    // by p·Orbitals + q
	size     int
}

// place tells where a pair's row starts in the list, and its position within rows.
type place struct{ row, column int }

// Rotatable reports whether a Layout can hold the integrals.
func Rotatable(in *ham.Integrals, symmetry *det.Symmetry) bool {
	for p := range in.Orbitals {
		if symmetry.Mul(symmetry.Label(p), symmetry.Label(p)) != 0 {
			return false
		}
	}
	return in.Restricted() && in.Mixed.Fold() == ham.EightFold
}

// NewLayout needs orbitals that are Rotatable.
func NewLayout(orbitals int, symmetry *det.Symmetry) *Layout {
	n := orbitals
	l := &Layout{Orbitals: n, symmetry: symmetry, groups: byIrrep(symmetry, n), pairs: make([][][2]int, symmetry.Order()), places: make([]place, n*n), size: n * n}
	for p := range n {
		for q := range p + 1 {
			l.pairs[l.irrep(p, q)] = append(l.pairs[l.irrep(p, q)], [2]int{p, q})
		}
	}
	for _, pairs := range l.pairs {
		for column, pq := range pairs {
			at := place{l.size, column}
			l.places[pq[0]*n+pq[1]], l.places[pq[1]*n+pq[0]] = at, at
			l.size += len(pairs)
		}
	}
	return l
}

func (l *Layout) irrep(p, q int) det.Irrep {
	return l.symmetry.Mul(l.symmetry.Label(p), l.symmetry.Label(q))
}

// Symmetry returns that of the orbitals.
func (l *Layout) Symmetry() *det.Symmetry { return l.symmetry }

// Size returns the length of a list.
func (l *Layout) Size() int { return l.size }

// One returns the position of h[p,q].
func (l *Layout) One(p, q int) int { return p*l.Orbitals + q }

// Two returns the position of (pq|rs), which symmetry must allow.
func (l *Layout) Two(p, q, r, s int) int {
	return l.places[p*l.Orbitals+q].row + l.places[r*l.Orbitals+s].column
}

// row returns all (pq|rs) with one pq.
func (l *Layout) row(list []float64, p, q int) []float64 {
	return list[l.places[p*l.Orbitals+q].row:][:len(l.pairs[l.irrep(p, q)])]
}

// eachRow shares the pairs p ≥ q among the workers, and gives each the pairs of its row.
func (l *Layout) eachRow(pool *parallel.Pool, visit func(p, q int, partners [][2]int)) {
	pool.Run(l.Orbitals, func(_, task int) {
		for p, q := l.Orbitals-1-task, 0; q <= p; q++ {
			visit(p, q, l.pairs[l.irrep(p, q)])
		}
	})
}

// Pack writes integrals to a list.
func (l *Layout) Pack(pool *parallel.Pool, list []float64, in *ham.Integrals) {
	copy(list, in.One[ham.Alpha])
	l.eachRow(pool, func(p, q int, partners [][2]int) {
		row := l.row(list, p, q)
		for i, rs := range partners {
			row[i] = in.Mixed.At(p, q, rs[0], rs[1])
		}
	})
}

// Unpack returns the integrals of a list, with a core energy. They take the list's memory
// once more.
func (l *Layout) Unpack(pool *parallel.Pool, list []float64, core float64) *ham.Integrals {
	in := ham.NewRestricted(l.Orbitals, ham.EightFold)
	two := ham.NewBlockedTensor(l.Orbitals, ham.EightFold, l.symmetry)
	in.Core, in.Same, in.Mixed = core, [2]*ham.Tensor{two, two}, two
	l.eachRow(pool, func(p, q int, partners [][2]int) {
		if l.irrep(p, q) == 0 {
			in.One[ham.Alpha][l.One(p, q)], in.One[ham.Alpha][l.One(q, p)] = list[l.One(p, q)], list[l.One(p, q)]
		}
		for i, value := range l.row(list, p, q) {
			two.SetOrdered(p, q, partners[i][0], partners[i][1], value)
		}
	})
	return in
}
