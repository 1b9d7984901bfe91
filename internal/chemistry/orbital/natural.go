// Package orbital changes the orbitals in which a many-electron problem is written.
//
// A rotation U has the new orbitals as columns, and mixes only orbitals of one irrep.
package orbital

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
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
