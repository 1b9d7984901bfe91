// Package density computes the reduced density matrices of many-electron states,
// in PySCF's index order.
//
// Every element is a sum over pairs of determinants that leave the same rest when one or
// two electrons are removed from each. Such pairs are found by a hash join (join.go)
// within a line of X, or between two lines one electron apart (lines.go). No index
// grows with X, except a transposition of 8 bytes a row where spin flip is no symmetry.
//
// A state that fills its sector needs no search for pairs (full.go).
//
// Sums are cut by the sizes of X and of the orbital space alone, so the results are the
// same to the last bit for any number of workers.
package density

import (
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// State is a column of a matrix whose blocks are alpha strings and whose members are
// beta strings, all of one irrep. States that meet must have the same electrons, and
// matrices that are all mirrored or all not.
type State[B det.Bits] struct {
	X      *sparsevec.Matrix[B]
	Column int
	Scale  float64 // normalises it, and gives it its sign
}

// Setting is the orbitals of the states, and the means to compute with.
type Setting struct {
	Pool     *parallel.Pool
	Team     *ranks.Team // nil for a single process
	Memory   *offheap.Ledger
	Orbitals int
	Symmetry *det.Symmetry
}

const (
	// One reading of X serves up to this many states, or pairs of states.
	mostLanes = 16
	// Fewer states share a reading if their packed results would exceed this many values.
	groupValues = 1 << 24
)

// Tests lower these, to cut small problems as large ones are cut.
var (
	// A task's share of a result holds about this many values, or one orbital's if more.
	slabValues = 1 << 18
	// A join holds about this many holes of the bra, unless X is very large.
	holesAtOnce = 1 << 16
)

// Bytes bounds the memory that the matrices of so many states need, apart from what
// grows with X.
func Bytes(orbitals int, symmetry *det.Symmetry, states, workers int, twoParticle bool) int64 {
	singles := newPacking(orbitals, symmetry, 1)
	lanes := min(states*(states+1)/2, mostLanes)
	partial, results := singles.size()*lanes, 2*singles.size()*lanes
	if twoParticle {
		l := newLayout(orbitals, symmetry)
		group := min(states, l.group())
		partial = max(partial, l.slab(group))
		results += group*l.size() + 3*orbitals*orbitals*orbitals*orbitals
	}
	// parallel.Sum keeps a partial for each worker and three more, and outgrows one set.
	sums := 2 * (workers + 3) * partial
	return offheap.Size[float64](results+sums) + int64(workers*holesAtOnce)*bytesPerHole
}

// packing numbers the orbitals, or the pairs of them, within their irreps. In a matrix
// between two such sets symmetry fixes the irrep of one index given the other, so
//
//	packed[i·width + position[j]] = matrix[i,j]
type packing struct {
	irreps   []det.Irrep
	position []int
	width    int
}

// pairIndex numbers the pairs of orbitals p < q.
func pairIndex(p, q int) int { return q*(q-1)/2 + p }

func newPacking(orbitals int, symmetry *det.Symmetry, removed int) packing {
	var k packing
	counts := make([]int, symmetry.Order())
	add := func(irrep det.Irrep) {
		k.irreps, k.position = append(k.irreps, irrep), append(k.position, counts[irrep])
		counts[irrep]++
	}
	for q := range orbitals {
		if removed == 1 {
			add(symmetry.Label(q))
			continue
		}
		for p := range q {
			add(symmetry.Mul(symmetry.Label(p), symmetry.Label(q)))
		}
	}
	k.width = slices.Max(counts)
	return k
}

func (k packing) size() int { return len(k.irreps) * k.width }

// irrepOf returns the irrep of a matrix that has rows.
func irrepOf[B det.Bits](symmetry *det.Symmetry, x *sparsevec.Matrix[B]) det.Irrep {
	alpha, beta := x.Outer.Keys()[0], x.Inner.Keys()[x.Members[x.Spans[0].Start]]
	return symmetry.Of(det.Occupied(det.Occupied(nil, alpha), beta))
}

// eachGroup calls visit with the indices of up to most items of one key at a time, until
// it fails.
func eachGroup[K comparable](items, most int, key func(int) K, visit func(group []int) error) error {
	var keys []K
	groups := map[K][]int{}
	for i := range items {
		if groups[key(i)] == nil {
			keys = append(keys, key(i))
		}
		groups[key(i)] = append(groups[key(i)], i)
	}
	for _, k := range keys {
		for group := range slices.Chunk(groups[k], most) {
			if err := visit(group); err != nil {
				return err
			}
		}
	}
	return nil
}
