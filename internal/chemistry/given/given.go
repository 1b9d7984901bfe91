// Package given holds determinants that the user has chosen: a list, or the product of two lists of strings.
package given

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// String holds any number of orbitals.
type String = [4]uint64

// Set is some determinants, each once.
type Set struct {
	// Source names them in a message.
	Source    string
	Electrons [2]int
	// Orbitals is the number that they were written for, or zero if that is not known.
	Orbitals int
	// Strings has those that occur, by spin, ascending.
	Strings [2][]String
	// partners has for each alpha string its beta strings, ascending.
	partners [][]uint32
}

func compare(a, b String) int {
	return cmp.Or(cmp.Compare(a[3], b[3]), cmp.Compare(a[2], b[2]), cmp.Compare(a[1], b[1]), cmp.Compare(a[0], b[0]))
}

func distinct(strings []String) []String {
	return slices.Compact(slices.SortedFunc(slices.Values(strings), compare))
}

// Product returns all pairs of some alpha and some beta strings.
func Product(source string, strings [2][]String) (*Set, error) {
	s := &Set{Source: source}
	for spin, list := range strings {
		if len(list) == 0 {
			return nil, fmt.Errorf("%s: a list of strings is empty", source)
		}
		s.Strings[spin], s.Electrons[spin] = distinct(list), det.Count(list[0])
		if slices.ContainsFunc(list, func(other String) bool { return det.Count(other) != s.Electrons[spin] }) {
			return nil, fmt.Errorf("%s: the strings of one spin differ in their number of electrons", source)
		}
	}
	all := make([]uint32, len(s.Strings[ham.Beta]))
	for i := range all {
		all[i] = uint32(i)
	}
	s.partners = slices.Repeat([][]uint32{all}, len(s.Strings[ham.Alpha]))
	return s, nil
}

// Check refuses determinants that do not fit a problem.
func (s *Set) Check(orbitals int, electrons [2]int) error {
	beyond := func(list []String) bool {
		return det.Below(list[len(list)-1], orbitals-1)+det.Bit(list[len(list)-1], orbitals-1) < det.Count(list[0])
	}
	switch {
	case s.Orbitals != 0 && s.Orbitals != orbitals:
		return fmt.Errorf("%s: the determinants have %d orbitals, but %d are correlated", s.Source, s.Orbitals, orbitals)
	case slices.ContainsFunc(s.Strings[:], beyond):
		return fmt.Errorf("%s: a string has an electron beyond the %d correlated orbitals", s.Source, orbitals)
	case s.Electrons != electrons:
		return fmt.Errorf("%s: the determinants have %d alpha and %d beta electrons, where the sector has %d and %d",
			s.Source, s.Electrons[ham.Alpha], s.Electrons[ham.Beta], electrons[ham.Alpha], electrons[ham.Beta])
	}
	return nil
}

// Len counts the determinants.
func (s *Set) Len() (count int) {
	for _, partners := range s.partners {
		count += len(partners)
	}
	return count
}

// Partners returns the numbers of the beta strings of an alpha string.
func (s *Set) Partners(alpha int) []uint32 { return s.partners[alpha] }

func (s *Set) irreps(symmetry *det.Symmetry, spin int) []det.Irrep {
	irreps, occupied := make([]det.Irrep, len(s.Strings[spin])), []int(nil)
	for i, own := range s.Strings[spin] {
		occupied = det.Occupied(occupied[:0], own)
		irreps[i] = symmetry.Of(occupied)
	}
	return irreps
}

// Within returns the determinants of one irrep, and whether they are all that their strings make in it.
func (s *Set) Within(symmetry *det.Symmetry, irrep det.Irrep) (part *Set, product bool) {
	part = &Set{Source: s.Source, Electrons: s.Electrons, Orbitals: s.Orbitals}
	alphas, betas := s.irreps(symmetry, ham.Alpha), s.irreps(symmetry, ham.Beta)
	numbers, counts := make([]uint32, len(betas)), make([]int, symmetry.Order()) // of those that stay, from 1
	each := func(alpha int, visit func(beta uint32)) {
		wanted := symmetry.Div(irrep, alphas[alpha])
		for _, beta := range s.partners[alpha] {
			if betas[beta] == wanted {
				visit(beta)
			}
		}
	}
	for alpha := range alphas {
		each(alpha, func(beta uint32) { numbers[beta] = 1 })
	}
	for beta, stays := range numbers {
		if stays != 0 {
			part.Strings[ham.Beta] = append(part.Strings[ham.Beta], s.Strings[ham.Beta][beta])
			numbers[beta], counts[betas[beta]] = uint32(len(part.Strings[ham.Beta])), counts[betas[beta]]+1
		}
	}
	product, whole := true, make([][]uint32, symmetry.Order()) // lists that can be shared
	var own []uint32
	for alpha, g := range alphas {
		own = own[:0]
		if each(alpha, func(beta uint32) { own = append(own, numbers[beta]-1) }); len(own) == 0 {
			continue
		}
		partners := whole[g]
		if full := len(own) == counts[symmetry.Div(irrep, g)]; !full {
			partners, product = slices.Clone(own), false
		} else if partners == nil {
			whole[g] = slices.Clone(own)
			partners = whole[g]
		}
		part.Strings[ham.Alpha], part.partners = append(part.Strings[ham.Alpha], s.Strings[ham.Alpha][alpha]), append(part.partners, partners)
	}
	return part, product
}

// Mirrored reports whether spin flip leads from each determinant to another.
func (s *Set) Mirrored() bool {
	if !slices.Equal(s.Strings[ham.Alpha], s.Strings[ham.Beta]) {
		return false
	}
	next := make([]int, len(s.partners)) // images come up in ascending order
	for alpha, partners := range s.partners {
		for _, beta := range partners {
			if next[beta] == len(s.partners[beta]) || s.partners[beta][next[beta]] != uint32(alpha) {
				return false
			}
			next[beta]++
		}
	}
	return true
}

// Has reports whether a determinant is in the set.
func (s *Set) Has(d det.Det[String]) bool {
	alpha, hasAlpha := slices.BinarySearchFunc(s.Strings[ham.Alpha], d.Alpha, compare)
	beta, hasBeta := slices.BinarySearchFunc(s.Strings[ham.Beta], d.Beta, compare)
	return hasAlpha && hasBeta && slices.Contains(s.partners[alpha], uint32(beta))
}

// ClosedShells counts the determinants that are their own images, in a set that is Mirrored.
func (s *Set) ClosedShells() (count int) {
	for alpha, partners := range s.partners {
		if _, found := slices.BinarySearch(partners, uint32(alpha)); found {
			count++
		}
	}
	return count
}

// Digest hashes the determinants.
func (s *Set) Digest() string {
	hash := sha256.New()
	for _, part := range []any{s.Strings[ham.Alpha], s.Strings[ham.Beta]} {
		_ = binary.Write(hash, binary.LittleEndian, part) // a hash takes any bytes
	}
	for _, partners := range s.partners {
		_ = binary.Write(hash, binary.LittleEndian, append([]uint32{uint32(len(partners))}, partners...))
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// Lowest returns the n determinants of lowest diagonal element, ascending.
func (s *Set) Lowest(in *ham.Integrals, n int) []det.Det[String] {
	type entry struct {
		energy      float64
		alpha, beta uint32
	}
	var entries []entry
	trim := func() {
		slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.energy, b.energy) })
		entries = entries[:min(n, len(entries))]
	}
	energies, occupied := make([]float64, len(s.Strings[ham.Beta])), make([][]int, len(s.Strings[ham.Beta]))
	for i, beta := range s.Strings[ham.Beta] {
		energies[i], occupied[i] = ham.Element(in, det.Det[String]{Beta: beta}, det.Det[String]{Beta: beta}), det.Occupied(nil, beta)
	}
	ceiling, field := math.Inf(1), make([]float64, in.Orbitals)
	for i, alpha := range s.Strings[ham.Alpha] {
		clear(field)
		for _, p := range det.Occupied(nil, alpha) {
			for q := range field {
				field[q] += in.Mixed.At(p, p, q, q)
			}
		}
		own := ham.Element(in, det.Det[String]{Alpha: alpha}, det.Det[String]{Alpha: alpha})
		for _, beta := range s.partners[i] {
			energy := own + energies[beta]
			for _, q := range occupied[beta] {
				energy += field[q]
			}
			if energy < ceiling {
				if entries = append(entries, entry{energy, uint32(i), beta}); len(entries) == 2*n {
					trim()
					ceiling = entries[n-1].energy
				}
			}
		}
	}
	trim()
	lowest := make([]det.Det[String], len(entries))
	for k, e := range entries {
		lowest[k] = det.Det[String]{Alpha: s.Strings[ham.Alpha][e.alpha], Beta: s.Strings[ham.Beta][e.beta]}
	}
	return lowest
}
