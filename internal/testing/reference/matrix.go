package reference

import (
	"gonum.org/v1/gonum/mat"

	"github.com/wtpm-fci/wtpm/ham"
)

// spinPairs lists the blocks alpha-alpha, alpha-beta and beta-beta.
var spinPairs = [3][2]int{{ham.Alpha, ham.Alpha}, {ham.Alpha, ham.Beta}, {ham.Beta, ham.Beta}}

// Hamiltonian returns the matrix of the operator that [ham.Integrals] defines,
// core energy included.
func (s *Basis) Hamiltonian() *mat.SymDense {
	in := s.Integrals
	tensors := [3]*ham.Tensor{in.Same[ham.Alpha], in.Mixed, in.Same[ham.Beta]}
	factors := [3]float64{0.5, 1, 0.5} // alpha-beta stands for beta-alpha too
	return s.matrix(func(j int, column []float64) {
		column[j] += in.Core
		for spin, h := range in.One {
			s.oneBody(s.Determinants[j], spin, func(p, q, row int, sign float64) {
				column[row] += sign * h[p*in.Orbitals+q]
			})
		}
		for block, spins := range spinPairs {
			s.twoBody(s.Determinants[j], spins[0], spins[1], func(p, q, r, t, row int, sign float64) {
				column[row] += sign * factors[block] * tensors[block].At(p, q, r, t)
			})
		}
	})
}

// SpinSquared returns the matrix of S² = S₋S₊ + Sz(Sz + 1).
func (s *Basis) SpinSquared() *mat.SymDense {
	sz := float64(s.Electrons[ham.Alpha]-s.Electrons[ham.Beta]) / 2
	return s.matrix(func(j int, column []float64) {
		column[j] += sz * (sz + 1)
		start := s.ket(s.Determinants[j])
		for q := range s.Integrals.Orbitals {
			raised := start.annihilate(s.spinOrbital(ham.Beta, q)).create(s.spinOrbital(ham.Alpha, q))
			for p := range s.Integrals.Orbitals {
				lowered := raised.annihilate(s.spinOrbital(ham.Alpha, p)).create(s.spinOrbital(ham.Beta, p))
				if row, ok := s.find(lowered); ok {
					column[row] += lowered.sign
				}
			}
		}
	})
}

func (s *Basis) matrix(fill func(j int, column []float64)) *mat.SymDense {
	n := len(s.Determinants)
	elements := make([]float64, n*n)
	for j := range n {
		fill(j, elements[j*n:][:n])
	}
	return mat.NewSymDense(n, elements)
}

// Energies returns all eigenvalues of the Hamiltonian in ascending order. It is
// several times as fast as States.
func (s *Basis) Energies() []float64 {
	return factorise(s.Hamiltonian(), false).Values(nil)
}

// State is an eigenstate of the Hamiltonian.
type State struct {
	Energy float64
	S2     float64 // the expectation value of S²
	Vector []float64
}

// States returns the n lowest eigenstates, or all if there are fewer. With
// restricted integrals they are spin-pure, also within a degenerate set.
func (s *Basis) States(n int) []State {
	// S² commutes with H, so a little of it picks the spin-pure basis of such a set
	// and changes no other eigenvector. States closer than that little may swap.
	const splitting = 1e-10
	h, spin := s.Hamiltonian(), s.SpinSquared()
	var split mat.SymDense
	if s.Integrals.Restricted() {
		split.ScaleSym(splitting, spin)
	} else {
		split.ScaleSym(0, spin)
	}
	split.AddSym(&split, h)
	var vectors mat.Dense
	factorise(&split, true).VectorsTo(&vectors)
	states := make([]State, min(n, len(s.Determinants)))
	for l := range states {
		vector := mat.Col(nil, l, &vectors)
		v := mat.NewVecDense(len(vector), vector)
		states[l] = State{Energy: mat.Inner(v, h, v), S2: mat.Inner(v, spin, v), Vector: vector}
	}
	return states
}

func factorise(m mat.Symmetric, vectors bool) *mat.EigenSym {
	var eigen mat.EigenSym
	if !eigen.Factorize(m, vectors) {
		panic("reference: the eigenvalues did not converge")
	}
	return &eigen
}
