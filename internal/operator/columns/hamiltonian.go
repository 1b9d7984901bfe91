package columns

import (
	"fmt"
	"slices"
	"sync"

	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/sparsevec"
)

// Hamiltonian is the Source of a ham.Sector, by the Slater-Condon rules. Beside the
// integrals it keeps O(orbitals²) bytes.
type Hamiltonian[K sparsevec.Key] struct {
	sector   ham.Sector
	orbital  [2][]K    // the key of each spin orbital
	moves    [2][]bool // [from*orbitals+to]: some integral moves an electron so
	scatters [2][]bool // [q*orbitals+s], q < s: some integral moves both electrons
	builders sync.Pool // of *builder[K]
}

// NewHamiltonian returns the Source of a sector. It panics if K is shorter than
// KeyWords asks.
func NewHamiltonian[K sparsevec.Key](sector ham.Sector) *Hamiltonian[K] {
	in := sector.Integrals
	var key K
	if len(key) < KeyWords(in.Orbitals) {
		panic(fmt.Sprintf("columns: %d orbitals do not fit a key of %d words", in.Orbitals, len(key)))
	}
	s := &Hamiltonian[K]{sector: sector}
	s.builders.New = func() any { return newBuilder(s) }
	alphaPairs := nonEmpty(in.Mixed, in.Orbitals)
	for spin := range 2 {
		for q := range in.Orbitals {
			s.orbital[spin] = append(s.orbital[spin], orbitalKey[K](spin, q))
			for p := range in.Orbitals {
				s.moves[spin] = append(s.moves[spin], moves(in, alphaPairs, spin, q, p))
				s.scatters[spin] = append(s.scatters[spin], q < p && scatters(in.Same[spin], in.Orbitals, q, p))
			}
		}
	}
	return s
}

// nonEmpty lists the orbital pairs pq for which some (pq|rs) is set.
func nonEmpty(t *ham.Tensor, orbitals int) (pairs [][2]int) {
	for pq := range orbitals * orbitals {
		if p, q := pq/orbitals, pq%orbitals; !t.Empty(p, q) {
			pairs = append(pairs, [2]int{p, q})
		}
	}
	return pairs
}

// moves reports whether an integral may take an electron from q to p. It is given
// the non-empty alpha pairs of the mixed integrals.
func moves(in *ham.Integrals, alphaPairs [][2]int, spin, q, p int) bool {
	if in.One[spin][p*in.Orbitals+q] != 0 || !in.Same[spin].Empty(p, q) {
		return true
	}
	for r := range in.Orbitals {
		if in.Same[spin].At(p, r, r, q) != 0 {
			return true
		}
	}
	if spin == ham.Alpha {
		return !in.Mixed.Empty(p, q)
	}
	return slices.ContainsFunc(alphaPairs, func(rs [2]int) bool { return in.Mixed.At(rs[0], rs[1], p, q) != 0 })
}

// scatters reports whether (pq|rs) - (ps|rq) is non-zero for some p and r other
// than q and s. In a Hubbard model it never is.
func scatters(same *ham.Tensor, orbitals, q, s int) bool {
	for p := range orbitals {
		if p == q || p == s || same.Empty(p, q) && same.Empty(p, s) {
			continue
		}
		for r := range orbitals {
			if r != q && r != s && same.At(p, q, r, s) != same.At(p, s, r, q) {
				return true
			}
		}
	}
	return false
}

// Diagonal implements Source.
func (s *Hamiltonian[K]) Diagonal(key K) float64 {
	d := DetOf[Wide](key)
	return ham.Element(s.sector.Integrals, d, d)
}

// OffDiagonal implements Source.
func (s *Hamiltonian[K]) OffDiagonal(key K, rows []K, values []float64) ([]K, []float64) {
	b := s.builders.Get().(*builder[K])
	defer s.builders.Put(b)
	b.decode(key)
	for spin := range 2 {
		rows, values = b.singles(spin, rows, values)
		rows, values = b.sameSpinDoubles(spin, rows, values)
	}
	return b.mixedDoubles(rows, values)
}
