package sector

import (
	"fmt"
	"slices"
	"strings"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// fillings is indexed by alpha + 2·beta.
const fillings = "0ab2"

// wide holds any number of orbitals.
type wide = [4]uint64

// Format writes a determinant as one of 2, a, b and 0 for each orbital.
func Format[B det.Bits](d det.Det[B], orbitals int) string {
	text := make([]byte, orbitals)
	for p := range text {
		filling := 0
		if det.Has(d.Alpha, p) {
			filling++
		}
		if det.Has(d.Beta, p) {
			filling += 2
		}
		text[p] = fillings[filling]
	}
	return string(text)
}

// Parse reads what Format writes. B must hold the orbitals.
func Parse[B det.Bits](text string, orbitals int) (det.Det[B], error) {
	var d det.Det[B]
	for p, character := range text {
		if !strings.ContainsRune(fillings, character) {
			return d, fmt.Errorf("determinant %q has %q for orbital %d, where one of 2, a, b and 0 belongs", text, character, p+1)
		}
	}
	if len(text) != orbitals {
		return d, fmt.Errorf("determinant %q has %d characters for %d correlated orbitals", text, len(text), orbitals)
	}
	occupied := Determinant{Occupation: text}.occupied()
	return det.Det[B]{Alpha: det.Pack[B](occupied[ham.Alpha]), Beta: det.Pack[B](occupied[ham.Beta])}, nil
}

// Locate returns the index of the target that holds a written determinant.
func (p *Plan) Locate(text string) (int, error) {
	d, err := Parse[wide](text, p.Integrals.Orbitals)
	if err != nil {
		return 0, err
	}
	if counts := [2]int{det.Count(d.Alpha), det.Count(d.Beta)}; counts != p.Electrons {
		return 0, fmt.Errorf("determinant %q has %d alpha and %d beta electrons, where the sector has %d and %d",
			text, counts[ham.Alpha], counts[ham.Beta], p.Electrons[ham.Alpha], p.Electrons[ham.Beta])
	}
	irrep := Determinant{Occupation: text}.irrep(p.Symmetry)
	target := slices.IndexFunc(p.Targets, func(t Target) bool { return t.Irrep == irrep })
	if target < 0 {
		return 0, fmt.Errorf("determinant %q belongs to an irrep that is not searched", text)
	}
	return target, nil
}

// Determinant is a written determinant with its diagonal element.
type Determinant struct {
	Occupation string
	Energy     float64
}

func (d Determinant) occupied() [2][]int {
	var occupied [2][]int
	for p, character := range d.Occupation {
		for spin := range occupied {
			if strings.IndexRune(fillings, character)>>spin&1 != 0 {
				occupied[spin] = append(occupied[spin], p)
			}
		}
	}
	return occupied
}

func (d Determinant) irrep(symmetry *det.Symmetry) det.Irrep {
	occupied := d.occupied()
	return symmetry.Mul(symmetry.Of(occupied[ham.Alpha]), symmetry.Of(occupied[ham.Beta]))
}

// Lowest searches for the determinant of lowest energy in a sector that has one.
func Lowest(s ham.Sector) Determinant {
	d := ham.Lowest[wide](s, 1, nil)[0]
	return Determinant{Occupation: Format(d, s.Integrals.Orbitals), Energy: ham.Element(s.Integrals, d, d)}
}

// Reference searches for the determinant of lowest energy in any target.
func (p *Plan) Reference() Determinant {
	best := Lowest(p.Targets[0].Sector)
	for _, target := range p.Targets[1:] {
		if d := Lowest(target.Sector); d.Energy < best.Energy {
			best = d
		}
	}
	return best
}
