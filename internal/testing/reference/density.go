package reference

// OneRDM returns the alpha and beta one-particle density matrices of a vector,
// in PySCF's order: element p·n + q is ⟨a†(q) a(p)⟩.
func (s *Basis) OneRDM(vector []float64) [2][]float64 {
	return Transition(s, vector, s, vector)
}

// Transition returns the alpha and beta one-particle transition density
// matrices: element p·n + q is ⟨bra| a†(q) a(p) |ket⟩. The spaces may differ in irrep.
func Transition(left *Basis, bra []float64, right *Basis, ket []float64) [2][]float64 {
	n := left.Integrals.Orbitals
	var density [2][]float64
	for spin := range density {
		density[spin] = make([]float64, n*n)
		for j, d := range right.Determinants {
			left.oneBody(d, spin, func(created, removed, row int, sign float64) {
				density[spin][removed*n+created] += bra[row] * sign * ket[j]
			})
		}
	}
	return density
}

// TwoRDM returns the alpha-alpha, alpha-beta and beta-beta two-particle density
// matrices of a vector, in PySCF's order: element ((p·n + q)·n + r)·n + s is
// ⟨a†(p) a†(r) a(s) a(q)⟩, where p and q have the first spin.
func (s *Basis) TwoRDM(vector []float64) [3][]float64 {
	n := s.Integrals.Orbitals
	var density [3][]float64
	for block, spins := range spinPairs {
		density[block] = make([]float64, n*n*n*n)
		for j, d := range s.Determinants {
			s.twoBody(d, spins[0], spins[1], func(p, q, r, t, row int, sign float64) {
				density[block][((p*n+q)*n+r)*n+t] += vector[row] * sign * vector[j]
			})
		}
	}
	return density
}
