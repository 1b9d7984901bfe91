package density

import (
	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/parallel"
)

// RotateBack rewrites, in place, the matrices of one, two or three particles in the
// orbitals from which the rotation u led to theirs.
func (s Setting) RotateBack(matrices []float64, particles int, u linalg.Matrix[float64]) {
	n, n2 := s.Orbitals, s.Orbitals*s.Orbitals
	transposed := linalg.New[float64](n, n)
	for pq, value := range u.Data {
		transposed.Set(pq%n, pq/n, value)
	}
	work := linalg.New[float64](s.Pool.Workers()*(n+1), n)
	// rotate replaces M by UMUᵀ. Symmetry leaves most of M and of U zero.
	rotate := func(worker int, m []float64, stride int) {
		half := work.Slice(worker*(n+1), (worker+1)*(n+1))
		clear(half.Data)
		for p := range n {
			for q := range n {
				if value := m[(p*n+q)*stride]; value != 0 {
					floats.AddScaled(half.Row(p), value, transposed.Row(q))
				}
			}
		}
		for p, row := 0, half.Row(n); p < n; p++ {
			clear(row)
			for q, value := range u.Row(p) {
				if value != 0 {
					floats.AddScaled(row, value, half.Row(q))
				}
			}
			for q, value := range row {
				m[(p*n+q)*stride] = value
			}
		}
	}
	for stride := 1; particles > 0; stride, particles = stride*n2, particles-1 {
		parallel.Chunks(s.Pool, len(matrices)/n2, n, func(worker, lo, hi int) { // neighbours share cache lines
			for page := lo; page < hi; page++ {
				rotate(worker, matrices[page/stride*stride*n2+page%stride:], stride)
			}
		})
	}
}
