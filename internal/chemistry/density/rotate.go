package density

import (
	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
)

// RotateBack rewrites, in place, the matrices of OneParticle (for one particle) or of
// TwoParticle (for two) in the orbitals from which the rotation u led to theirs.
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
	s.Pool.Run(len(matrices)/n2, func(worker, page int) { rotate(worker, matrices[page*n2:], 1) })
	if particles == 2 {
		s.Pool.Run(3*n, func(worker, task int) { // neighbours share cache lines
			for last := range n {
				rotate(worker, matrices[task/n*n2*n2+task%n*n+last:], n2)
			}
		})
	}
}
