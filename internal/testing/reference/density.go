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

// ThreeRDM returns Σ ⟨a†(p) a†(r) a†(t) a(s) a(q) D(u)⟩ at pqrstu, summed over the spins of the pairs pq,
// rs and tu. D(u) is a(u), or if commuted [a(u), H].
func (s *Basis) ThreeRDM(vector []float64, commuted bool) []float64 {
	n := s.Integrals.Orbitals
	density := make([]float64, n*n*n*n*n*n)
	for j, d := range s.Determinants {
		for u := 0; u < 2*n && vector[j] != 0; u++ {
			s.eachRemoval(s.ket(d), u, commuted, func(k ket, factor float64) {
				for _, q := range k.occupied {
					for _, v := range k.annihilate(q).occupied {
						rest := k.annihilate(q).annihilate(v)
						for prt := range n * n * n {
							p, r, t := prt/n/n, prt/n%n, prt%n
							end := rest.create(u/n*n + t).create(v/n*n + r).create(q/n*n + p)
							if row, found := s.find(end); found {
								density[((((p*n+q%n)*n+r)*n+v%n)*n+t)*n+u%n] += vector[row] * end.sign * factor * vector[j]
							}
						}
					}
				}
			})
		}
	}
	return density
}

// eachRemoval visits the terms of D(u) times a determinant, for a spin orbital u.
func (s *Basis) eachRemoval(k ket, u int, commuted bool, visit func(k ket, factor float64)) {
	in, n := s.Integrals, s.Integrals.Orbitals
	if !commuted {
		visit(k.annihilate(u), 1)
		return
	}
	for j := range n {
		less := k.annihilate(u/n*n + j)
		visit(less, in.One[0][u%n*n+j])
		for _, i := range less.occupied {
			for c := range n {
				visit(less.annihilate(i).create(i/n*n+c), in.Mixed.At(u%n, j, c, i%n))
			}
		}
	}
}
