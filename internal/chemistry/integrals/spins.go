package integrals

import (
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/ham"
)

// Restrict returns the integrals of alpha for both spins, if those of beta are the same up to some
// rounding. Else it returns them as they are.
func Restrict(in *ham.Integrals, rounding float64) *ham.Integrals {
	if in.Restricted() || !spinsAlike(in, rounding) {
		return in
	}
	h, two := in.One[ham.Alpha], in.Same[ham.Alpha]
	return &ham.Integrals{Orbitals: in.Orbitals, Core: in.Core, One: [2][]float64{h, h}, Same: [2]*ham.Tensor{two, two}, Mixed: two}
}

func spinsAlike(in *ham.Integrals, rounding float64) bool {
	alike := func(a, b float64) bool { return math.Abs(a-b) <= rounding*max(1, math.Abs(a)) }
	n, alpha, beta := in.Orbitals, in.Same[ham.Alpha], in.Same[ham.Beta]
	for pq := range n * n {
		p, q := pq/n, pq%n
		if alpha.Empty(p, q) && beta.Empty(p, q) && in.Mixed.Empty(p, q) {
			continue
		}
		for rs := range n * n {
			r, s := rs/n, rs%n
			if value := alpha.At(p, q, r, s); !alike(value, beta.At(p, q, r, s)) || !alike(value, in.Mixed.At(p, q, r, s)) {
				return false
			}
		}
	}
	return slices.EqualFunc(in.One[ham.Alpha], in.One[ham.Beta], alike)
}
