package density

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/orbital"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// OneParticle calls visit, until it fails, with the index of each pair of a bra and a ket
// and its matrices, which visit may change but not keep. Their shape is (2,n,n), and
//
//	matrices[σ,p,q] = ⟨bra| a†(σq) a(σp) |ket⟩
func OneParticle[B det.Bits](s Setting, bras, kets []State[B], visit func(pair int, matrices []float64) error) error {
	n, singles := s.Orbitals, newPacking(s.Orbitals, s.Symmetry, 1)
	matrices := make([]float64, 2*n*n)
	sectors := func(i int) [2]*sparsevec.Matrix[B] { return [2]*sparsevec.Matrix[B]{bras[i].X, kets[i].X} }
	var packed [2][]float64
	for spin := range packed {
		packed[spin] = make([]float64, singles.size()*min(len(bras), mostLanes))
	}
	return eachGroup(len(bras), mostLanes, sectors, func(group []int) error {
		bras, kets, lanes := pick(bras, group), pick(kets, group), len(group)
		for spin, sums := range packed {
			if spin == ham.Beta || bras[0].X.Parity == nil {
				sumSingles(s, spin, bras, kets, singles, sums[:singles.size()*lanes])
			}
		}
		change := s.Symmetry.Div(irrepOf(s.Symmetry, bras[0].X), irrepOf(s.Symmetry, kets[0].X))
		for lane, pair := range group {
			clear(matrices)
			for pq := range n * n {
				p, q := pq/n, pq%n
				if singles.irreps[q] == s.Symmetry.Mul(singles.irreps[p], change) {
					at := (p*singles.width+singles.position[q])*lanes + lane
					matrices[pq], matrices[n*n+pq] = packed[ham.Alpha][at], packed[ham.Beta][at]
				}
			}
			if bra, ket := bras[lane], kets[lane]; bra.X.Parity != nil {
				floats.ScaleTo(matrices[:n*n], bra.X.Parity[bra.Column]*ket.X.Parity[ket.Column], matrices[n*n:])
			}
			if err := visit(pair, matrices); err != nil {
				return err
			}
		}
		return nil
	})
}

func sumSingles[B det.Bits](s Setting, spin int, bras, kets []State[B], singles packing, out []float64) {
	bra := newLines(s, spin, bras)
	defer bra.free(s.Memory)
	ket := new(*bra)
	if ket.states = kets; kets[0].X != bra.x {
		ket = newLines(s, spin, kets)
		defer ket.free(s.Memory)
	}
	newPlan(bra, ket, 1, singles, 0, singles.width).sumLines(s, out)
}

func pick[T any](items []T, indices []int) []T {
	picked := make([]T, len(indices))
	for i, index := range indices {
		picked[i] = items[index]
	}
	return picked
}

// Natural returns the descending eigenvalues of a one-particle density matrix, and its
// eigenvectors as columns. Each lies in one irrep, and has its largest element positive.
func Natural(matrix linalg.Matrix[float64], symmetry *det.Symmetry) ([]float64, linalg.Matrix[float64], error) {
	n := matrix.Rows
	vectors, err := orbital.Natural(matrix, symmetry)
	if err != nil {
		return nil, vectors, err
	}
	diagonal := linalg.Gram(vectors, linalg.Mul(matrix, vectors))
	values, order := make([]float64, n), make([]int, n)
	for i := range n {
		values[i], order[i] = diagonal.At(i, i), i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
	sorted := linalg.New[float64](n, n)
	for column, i := range order {
		largest := 0.0
		for p := range n {
			if math.Abs(vectors.At(p, i)) > math.Abs(largest) {
				largest = vectors.At(p, i)
			}
		}
		for p := range n {
			sorted.Set(p, column, linalg.Phase(largest)*vectors.At(p, i))
		}
	}
	return pick(values, order), sorted, nil
}
