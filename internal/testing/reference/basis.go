// Package reference is slow, obvious full configuration interaction, for tests
// to compare with. It applies creation and annihilation operators to lists of
// spin orbitals one at a time, and shares no Slater-Condon rule and no sign with
// the code it checks. Misuse panics.
package reference

import (
	"encoding/binary"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// Determinant lists the occupied alpha and beta orbitals in ascending order.
type Determinant [2][]int

// Basis is a sector with its determinants listed. Vectors and matrices on it
// are indexed like Determinants.
type Basis struct {
	ham.Sector
	Determinants []Determinant
	index        map[string]int
}

// NewBasis lists the determinants of a sector.
func NewBasis(sector ham.Sector) *Basis {
	s := &Basis{Sector: sector, index: map[string]int{}}
	betas := combin.Combinations(s.Integrals.Orbitals, s.Electrons[ham.Beta])
	for _, alpha := range combin.Combinations(s.Integrals.Orbitals, s.Electrons[ham.Alpha]) {
		for _, beta := range betas {
			if s.Symmetry.Mul(s.Symmetry.Of(alpha), s.Symmetry.Of(beta)) == s.Irrep {
				d := Determinant{alpha, beta}
				s.index[string(s.ket(d).key(nil))] = len(s.Determinants)
				s.Determinants = append(s.Determinants, d)
			}
		}
	}
	return s
}

// Packed returns the determinants of s in the form that the solvers use.
func Packed[B det.Bits](s *Basis) []det.Det[B] {
	dets := make([]det.Det[B], len(s.Determinants))
	for i, d := range s.Determinants {
		dets[i] = det.Det[B]{Alpha: det.Pack[B](d[ham.Alpha]), Beta: det.Pack[B](d[ham.Beta])}
	}
	return dets
}

// ket is sign · a†(i1) a†(i2) … |0⟩ for ascending spin orbitals. Sign 0 makes it
// the zero vector.
type ket struct {
	sign     float64
	occupied []int
}

// spinOrbital numbers all alpha orbitals before the beta ones.
func (s *Basis) spinOrbital(spin, p int) int { return spin*s.Integrals.Orbitals + p }

func (s *Basis) ket(d Determinant) ket {
	k := ket{sign: 1}
	for spin, orbitals := range d {
		for _, p := range orbitals {
			k.occupied = append(k.occupied, s.spinOrbital(spin, p))
		}
	}
	return k
}

// create applies a†(i), which anticommutes past the operators before its place.
func (k ket) create(i int) ket {
	place, present := slices.BinarySearch(k.occupied, i)
	if present || k.sign == 0 {
		return ket{}
	}
	return ket{k.signAfter(place), slices.Concat(k.occupied[:place], []int{i}, k.occupied[place:])}
}

// annihilate applies a(i).
func (k ket) annihilate(i int) ket {
	place, present := slices.BinarySearch(k.occupied, i)
	if !present {
		return ket{}
	}
	return ket{k.signAfter(place), slices.Concat(k.occupied[:place], k.occupied[place+1:])}
}

func (k ket) signAfter(exchanges int) float64 {
	if exchanges%2 == 1 {
		return -k.sign
	}
	return k.sign
}

func (k ket) key(buffer []byte) []byte {
	for _, i := range k.occupied {
		buffer = binary.BigEndian.AppendUint16(buffer, uint16(i))
	}
	return buffer
}

// find returns the determinant that k is a non-zero multiple of, if s holds it.
func (s *Basis) find(k ket) (int, bool) {
	if k.sign == 0 {
		return 0, false
	}
	row, ok := s.index[string(k.key(make([]byte, 0, 64)))]
	return row, ok
}

// oneBody visits every non-zero ⟨row| a†(σp) a(σq) |d⟩.
func (s *Basis) oneBody(d Determinant, sigma int, visit func(p, q, row int, sign float64)) {
	start := s.ket(d)
	for _, q := range d[sigma] {
		rest := start.annihilate(s.spinOrbital(sigma, q))
		for p := range s.Integrals.Orbitals {
			end := rest.create(s.spinOrbital(sigma, p))
			if row, ok := s.find(end); ok {
				visit(p, q, row, end.sign)
			}
		}
	}
}

// twoBody visits every non-zero ⟨row| a†(σp) a†(τr) a(τt) a(σq) |d⟩.
func (s *Basis) twoBody(d Determinant, sigma, tau int, visit func(p, q, r, t, row int, sign float64)) {
	start := s.ket(d)
	for _, q := range d[sigma] {
		for _, t := range d[tau] {
			rest := start.annihilate(s.spinOrbital(sigma, q)).annihilate(s.spinOrbital(tau, t))
			for r := range s.Integrals.Orbitals {
				next := rest.create(s.spinOrbital(tau, r))
				for p := range s.Integrals.Orbitals {
					end := next.create(s.spinOrbital(sigma, p))
					if row, ok := s.find(end); ok {
						visit(p, q, r, t, row, end.sign)
					}
				}
			}
		}
	}
}
