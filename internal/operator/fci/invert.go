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

func (h Hamiltonian) worthInverting() bool {
	return h.Electrons[ham.Alpha]+h.Electrons[ham.Beta] > h.Orbitals
}

// inverted returns the Hamiltonian of the inverted strings.
func (h Hamiltonian) inverted() Hamiltonian {
	out, n := h, h.Orbitals
	for spin := range 2 {
		out.One[spin], out.Electrons[spin], out.Same[spin] = make([]float64, n*n), n-h.Electrons[spin], invertedTensor{h.Same[spin]}
		like, other := make([]float64, n), make([]float64, n)
		for pq, one := range h.One[spin] {
			p, q, fock := pq/n, pq%n, one
			if h.Symmetry.Label(p) != h.Symmetry.Label(q) {
				continue
			}
			h.fields(spin, p, q, like, other)
			for j := range n {
				fock += like[j] + other[j]
			}
			if out.One[spin][pq] = -det.Sign(p+q) * fock; p == q {
				out.Core += (one + fock) / 2
			}
		}
	}
	out.Mixed = invertedTensor{h.Mixed}
	return out
}

type invertedTensor struct{ Tensor }

func (v invertedTensor) At(p, q, r, s int) float64 {
	return det.Sign(p+q+r+s) * v.Tensor.At(p, q, r, s)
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
	parallel.Chunks(o.pool, len(keys), stringsPerTask, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			strings[i] = invert(keys[i], o.mask)
		}
	})
	return strings
}
