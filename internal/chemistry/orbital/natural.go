// Package orbital changes the orbitals in which a many-electron problem is written.
//
// A rotation U has the new orbitals as columns, and mixes only orbitals of one irrep.
package orbital

import (
	"gonum.org/v1/gonum/floats"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/parallel"
)

// byIrrep lists the orbitals of each irrep.
func byIrrep(symmetry *det.Symmetry, orbitals int) [][]int {
	groups := make([][]int, symmetry.Order())
	for p := range orbitals {
		groups[symmetry.Label(p)] = append(groups[symmetry.Label(p)], p)
	}
	return groups
}

// Natural returns the rotation that diagonalises a density matrix. Within each irrep
// the occupations descend.
func Natural(density linalg.Matrix[float64], symmetry *det.Symmetry) (linalg.Matrix[float64], error) {
	rotation := linalg.New[float64](density.Rows, density.Rows)
	for _, group := range byIrrep(symmetry, density.Rows) {
		if len(group) == 0 {
			continue
		}
		_, vectors, err := linalg.Eigen(density.Pick(group))
		if err != nil {
			return rotation, err
		}
		for i, p := range group {
			for j, q := range group {
				rotation.Set(p, q, vectors.At(i, len(group)-1-j))
			}
		}
	}
	return rotation, nil
}

// RotationBytes bounds the memory that Rotate takes.
func RotationBytes(orbitals int) int64 {
	pairs := int64(orbitals * (orbitals + 1) / 2)
	return 2 * 8 * pairs * pairs
}

// Rotate returns restricted, eightfold integrals in new orbitals, in O(n⁵) time.
func Rotate(pool *parallel.Pool, in *ham.Integrals, symmetry *det.Symmetry, u linalg.Matrix[float64]) *ham.Integrals {
	n := in.Orbitals
	out, half := ham.NewRestricted(n, ham.EightFold), ham.NewTensor(n, ham.EightFold)
	out.Core = in.Core
	rotators := make([]rotator, pool.Workers())
	groups := byIrrep(symmetry, n)
	for i := range rotators {
		rotators[i] = rotator{symmetry: symmetry, groups: groups, left: make([]float64, n*n), right: make([]float64, n*n)}
		for _, group := range groups {
			rotators[i].blocks = append(rotators[i].blocks, u.Pick(group))
		}
	}
	rotators[0].apply(0,
		func(r, s int) float64 { return in.One[ham.Alpha][r*n+s] },
		func(r, s int, value float64) { out.One[ham.Alpha][r*n+s], out.One[ham.Alpha][s*n+r] = value, value })
	step := func(get func(p, q, r, s int) float64, to *ham.Tensor) {
		pool.Run(n*n, func(worker, pq int) {
			if p, q := pq/n, pq%n; q <= p {
				rotators[worker].apply(symmetry.Mul(symmetry.Label(p), symmetry.Label(q)),
					func(r, s int) float64 { return get(p, q, r, s) },
					func(r, s int, value float64) { to.SetOrdered(p, q, r, s, value) })
			}
		})
	}
	step(in.Mixed.At, half)
	step(func(p, q, r, s int) float64 { return half.At(r, s, p, q) }, out.Mixed)
	return out
}

// rotator forms UᵀMU for symmetric matrices M, one pair of irreps at a time.
type rotator struct {
	symmetry    *det.Symmetry
	groups      [][]int
	blocks      []linalg.Matrix[float64] // of U, by irrep
	left, right []float64
}

func (t *rotator) apply(irrep det.Irrep, get func(r, s int) float64, set func(r, s int, value float64)) {
	for g, rows := range t.groups {
		h := int(t.symmetry.Mul(det.Irrep(g), irrep))
		columns, width := t.groups[h], len(t.groups[h])
		if h > g {
			continue
		}
		mu, result := t.left[:len(rows)*width], t.right[:width]
		clear(mu)
		for i, r := range rows {
			for j, s := range columns {
				floats.AddScaled(mu[i*width:][:width], get(r, s), t.blocks[h].Row(j))
			}
		}
		for k, r := range rows {
			clear(result)
			for i := range rows {
				floats.AddScaled(result, t.blocks[g].At(i, k), mu[i*width:][:width])
			}
			for j, s := range columns {
				set(r, s, result[j])
			}
		}
	}
}
