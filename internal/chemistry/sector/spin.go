package sector

import (
	"errors"
	"fmt"
	"math/big"

	"github.com/wtpm-fci/wtpm/ham"
)

// highestMS2 returns the largest number of unpaired electrons.
func highestMS2(electrons, orbitals int) int { return min(electrons, 2*orbitals-electrons) }

// CheckElectrons reports whether the electrons fit into the orbitals.
func CheckElectrons(electrons, orbitals int) error {
	if electrons < 0 || electrons > 2*orbitals {
		return fmt.Errorf("%d electrons are impossible: %d orbitals hold 0 to %d", electrons, orbitals, 2*orbitals)
	}
	return nil
}

// Split returns the numbers of alpha and beta electrons.
func Split(electrons, orbitals, ms2 int) ([2]int, error) {
	if err := CheckElectrons(electrons, orbitals); err != nil {
		return [2]int{}, err
	}
	if (electrons+ms2)%2 != 0 {
		return [2]int{}, fmt.Errorf("%d electrons and MS2=%d differ in parity; set another MS2, such as %d", electrons, ms2, electrons%2)
	}
	if most := highestMS2(electrons, orbitals); ms2 < -most || ms2 > most {
		return [2]int{}, fmt.Errorf("MS2=%d is out of range: %d electrons in %d orbitals allow %d to %d", ms2, electrons, orbitals, -most, most)
	}
	return [2]int{(electrons + ms2) / 2, (electrons - ms2) / 2}, nil
}

func (s Selection) ms2Or(fallback int) int {
	if s.MS2 != nil {
		return *s.MS2
	}
	return fallback
}

func (p *planner) checkMultiplicity() error {
	multiplicity, electrons := p.selection.Multiplicity, p.Electrons[ham.Alpha]+p.Electrons[ham.Beta]
	most := highestMS2(electrons, p.Integrals.Orbitals) + 1
	switch {
	case multiplicity == 0:
	case multiplicity < 0:
		return fmt.Errorf("multiplicity %d is negative", multiplicity)
	case !p.Integrals.Restricted():
		return errors.New("a multiplicity cannot be chosen with unrestricted integrals, which do not define total spin")
	case multiplicity%2 == electrons%2:
		return fmt.Errorf("multiplicity %d is impossible for %d electrons: one of the two numbers must be odd and the other even", multiplicity, electrons)
	case multiplicity > most:
		return fmt.Errorf("multiplicity %d is impossible: %d correlated electrons in %d orbitals reach at most %d", multiplicity, electrons, p.Integrals.Orbitals, most)
	case multiplicity <= max(p.MS2(), -p.MS2()):
		return fmt.Errorf("multiplicity %d has no component with MS2=%d; set another MS2, such as %d", multiplicity, p.MS2(), multiplicity-1)
	}
	return nil
}

// multiplets counts the states of the wanted spin S in each irrep, as the
// determinants with Ms = S less those with Ms = S + 1.
func (p *planner) multiplets() []*big.Int {
	electrons := p.Electrons[ham.Alpha] + p.Electrons[ham.Beta]
	beta := (electrons - p.selection.Multiplicity + 1) / 2
	counts := p.Symmetry.Dimensions(electrons-beta, beta)
	if beta > 0 {
		for g, higher := range p.Symmetry.Dimensions(electrons-beta+1, beta-1) {
			counts[g].Sub(counts[g], higher)
		}
	}
	return counts
}
