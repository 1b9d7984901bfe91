package orbital

import (
	"github.com/wtpm-fci/wtpm/internal/numeric/kernel"
	"github.com/wtpm-fci/wtpm/internal/numeric/linalg"
	"github.com/wtpm-fci/wtpm/internal/system/ranks"
	"github.com/wtpm-fci/wtpm/parallel"
)

// The functions of this file write an energy as
//
//	E = Σ h[p,q] D[p,q] + Σ (pq|rs) G[p,q,r,s]
//
// over all indices, where D and G have the symmetries of the integrals.

// symmetrise turns the derivative of E by each entry of a list into D and G.
func (l *Layout) symmetrise(pool *parallel.Pool, density []float64) {
	orders := func(pq [2]int) float64 { return float64(1 + min(pq[0]-pq[1], 1)) }
	l.eachRow(pool, func(p, q int, partners [][2]int) {
		mean := (density[l.One(p, q)] + density[l.One(q, p)]) / 2
		density[l.One(p, q)], density[l.One(q, p)] = mean, mean
		own := l.places[p*l.Orbitals+q]
		row, column, factor := density[own.row:], density[own.row-own.column*len(partners)+own.column:], 0.5/orders([2]int{p, q})
		for i, rs := range partners[:own.column+1] {
			mean := (row[i] + column[i*len(partners)]) * factor / orders(rs)
			row[i], column[i*len(partners)] = mean, mean
		}
	})
}

// fock returns the generalised Fock matrix F[a,p] = Σ h[a,q] D[p,q] + 2 Σ (aq|rs) G[p,q,r,s].
func (l *Layout) fock(pool *parallel.Pool, integrals, density []float64) linalg.Matrix[float64] {
	n := l.Orbitals
	f, buffers := linalg.New[float64](n, n), make([][]float64, pool.Workers())
	l.Team.Sum(pool, ranks.Loop{Tasks: n, Cost: func(int) int { return 4 * l.size / n }}, f.Data, func(worker, q int, sums []float64) {
		for _, group := range l.groups {
			if len(group) < 2 {
				continue
			}
			size, partners := len(group), l.pairs[l.irrep(group[0], q)]
			if needed := size * (2*len(partners) + size); len(buffers[worker]) < needed {
				buffers[worker] = make([]float64, needed)
			}
			v, g, block := buffers[worker][:size*len(partners)], buffers[worker][size*len(partners):][:size*len(partners)], buffers[worker][2*size*len(partners):][:size*size]
			for i, p := range group {
				copy(v[i*len(partners):], l.row(integrals, p, q))
				for k, value := range l.row(density, p, q) {
					if g[k*size+i] = value; partners[k][0] != partners[k][1] {
						g[k*size+i] = 2 * value
					}
				}
			}
			clear(block)
			kernel.Product(block, kernel.Strided{Values: v, Across: len(partners), Along: 1}, g, size, 2)
			for i, a := range group {
				for j, p := range group {
					sums[a*n+p] = block[i*size+j] + integrals[l.One(a, q)]*density[l.One(p, q)]
				}
			}
		}
	})
	return f
}

// angles lists the pairs a > p of one irrep. An angle κ adds κ times orbital a to orbital p.
func (l *Layout) angles() (angles [][2]int) {
	for _, pair := range l.pairs[0] {
		if pair[0] != pair[1] {
			angles = append(angles, pair)
		}
	}
	return angles
}

// curvature returns ∂²E/∂κ² for one angle, with the density fixed:
//
//	2 (Y[ap,ap] + Y[pa,pa] - 2 Y[ap,pa] - F[a,a] - F[p,p])
//	Y[ap,bq] = h[a,b] D[p,q] + 2 Σ (ab|rs) G[p,q,r,s] + 4 Σ (ar|bs) G[p,r,q,s]
func (l *Layout) curvature(integrals, density []float64, f linalg.Matrix[float64], a, p int) float64 {
	y := func(a, p, b, q int) float64 {
		sum, g := integrals[l.One(a, b)]*density[l.One(p, q)], l.row(density, p, q)
		for k, value := range l.row(integrals, a, b) {
			sum += 2 * float64(1+min(l.pairs[0][k][0]-l.pairs[0][k][1], 1)) * value * g[k]
		}
		for r := range l.Orbitals {
			v, g := l.row(integrals, a, r), l.row(density, p, r)
			for _, s := range l.groups[l.symmetry.Label(r)] {
				sum += 4 * v[l.places[b*l.Orbitals+s].column] * g[l.places[q*l.Orbitals+s].column]
			}
		}
		return sum
	}
	return 2 * (y(a, p, a, p) + y(p, a, p, a) - 2*y(a, p, p, a) - f.At(a, a) - f.At(p, p))
}
