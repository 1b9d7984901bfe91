package fci

import (
	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/system/offheap"
	"github.com/wtpm-fci/wtpm/parallel"
)

// The work on a string grows as the square of its electrons. So where more than half of the
// orbitals are filled, as in the active spaces of metals, an operator works on inverted strings,
// whose electrons are the empty orbitals. With a(p) → (-1)^p a†(p) no coefficient changes, and
//
//	h′[p,q] = -(-1)^(p+q) F[p,q],   (pq|rs)′ = (-1)^(p+q+r+s) (pq|rs),   Core′ = E
//
// where F and E are the Fock matrix and the energy with every orbital filled.

func worthInverting(sector ham.Sector) bool {
	return sector.Electrons[ham.Alpha]+sector.Electrons[ham.Beta] > sector.Integrals.Orbitals
}

func allOrbitals(n int) []int {
	orbitals := make([]int, n)
	for p := range orbitals {
		orbitals[p] = p
	}
	return orbitals
}

// invertSector returns the Hamiltonian of the inverted strings. Its irrep means nothing.
func invertSector[B det.Bits](pool *parallel.Pool, sector ham.Sector) ham.Sector {
	in, n := sector.Integrals, sector.Integrals.Orbitals
	all := allOrbitals(n)
	full := det.Det[B]{Alpha: det.Pack[B](all), Beta: det.Pack[B](all)}
	out := &ham.Integrals{Orbitals: n, Core: ham.Element(in, full, full)}
	for spin := range 2 {
		out.One[spin], sector.Electrons[spin] = make([]float64, n*n), n-sector.Electrons[spin]
		for pq := range out.One[spin] {
			out.One[spin][pq] = -det.Sign(pq/n+pq%n) * in.Fock(spin, pq/n, pq%n, [2][]int{all, all})
		}
	}
	inverted := map[*ham.Tensor]*ham.Tensor{} // spins that share a tensor still do
	for _, v := range []*ham.Tensor{in.Mixed, in.Same[ham.Alpha], in.Same[ham.Beta]} {
		if inverted[v] == nil {
			inverted[v] = invertTensor(pool, v, sector.Symmetry, n)
		}
	}
	out.Mixed, out.Same = inverted[in.Mixed], [2]*ham.Tensor{inverted[in.Same[ham.Alpha]], inverted[in.Same[ham.Beta]]}
	sector.Integrals = out
	return sector
}

func invertTensor(pool *parallel.Pool, v *ham.Tensor, symmetry *det.Symmetry, n int) *ham.Tensor {
	out := ham.NewBlockedTensor(n, v.Fold(), symmetry)
	pool.Run(n, func(_, p int) {
		for q := range p + 1 {
			for rs := 0; rs < n*n && !v.Empty(p, q); rs++ {
				out.SetOrdered(p, q, rs/n, rs%n, det.Sign(p+q+rs/n+rs%n)*v.At(p, q, rs/n, rs%n))
			}
		}
	})
	return out
}

// invert turns a key of X into the string that the operator works on, and back. The mask has
// every orbital, or none.
func invert[B det.Bits](s, mask B) B {
	if len(s) == 1 { // kept out of the loop, which is not unrolled
		s[0] ^= mask[0]
		return s
	}
	for i := range len(s) {
		s[i] ^= mask[i]
	}
	return s
}

// stringsOf returns the strings that some keys stand for. Unless they are the keys themselves,
// Unbind frees them.
func (o *Operator[B]) stringsOf(keys []B) []B {
	if !o.inverted {
		return keys
	}
	strings := offheap.Shared[B](o.memory, len(keys))
	parallel.Chunks(o.pool, len(keys), holesPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			strings[i] = invert(keys[i], o.mask)
		}
	})
	return strings
}
