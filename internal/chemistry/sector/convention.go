package sector

import (
	"fmt"
	"strings"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// conventionsFor returns the named convention, or all, the likeliest first, if none is named.
func conventionsFor(name string) ([]convention, error) {
	all := []convention{molpro, pyscf}
	if name == "" {
		return all, nil
	}
	for _, rule := range all {
		if strings.EqualFold(rule.name, name) {
			return []convention{rule}, nil
		}
	}
	return nil, fmt.Errorf("the convention is molpro or pyscf, not %q", name)
}

// weighPySCF chooses a convention for labels that obey Molpro's. They may obey PySCF's
// too, when no orbital is totally symmetric: a π space is 2, 3, 6 and 7 in both.
func (p *planner) weighPySCF(m *ham.Molecule, symmetry *det.Symmetry, explicit bool, label int) (convention, *det.Symmetry) {
	counts := map[int]int{}
	for _, own := range m.Labels {
		counts[own]++
	}
	// PySCF's ISYM is always 1.
	if m.Target > 1 || firstLabelLeads(m, counts) || !explicit && counts[1] > 0 {
		return molpro, symmetry
	}
	asPySCF, err := recognise(p.selection.Pool, m, pyscf)
	other := asPySCF.symmetry
	switch {
	case err != nil, explicit && !p.holds(pyscf, other, label):
	case explicit && !p.holds(molpro, symmetry, label):
		p.note("irrep %d holds no determinant if the labels are Molpro's, so they are read as PySCF's", label)
		return pyscf, other
	case !explicit || !p.sameSector(symmetry, other, label):
		p.note("the labels are read as Molpro's, in which 1 is totally symmetric, but fit PySCF's as well, in which 0 is: " +
			"settle it with --convention molpro or --convention pyscf")
	}
	return molpro, symmetry
}

// firstLabelLeads reports whether label 1 is the commonest and that of the lowest orbital,
// as the totally symmetric irrep is. PySCF's 1 has a nodal plane or two.
func firstLabelLeads(m *ham.Molecule, counts map[int]int) bool {
	for label, count := range counts {
		if label != 1 && count >= counts[1] {
			return false
		}
	}
	n, h, lowest := m.Integrals.Orbitals, m.Integrals.One[ham.Alpha], 0
	for p := range n {
		if h[p*n+p] < h[lowest*n+lowest] {
			lowest = p
		}
	}
	return m.Labels[lowest] == 1
}

// holds reports whether a label names an irrep that has a determinant.
func (p *planner) holds(rule convention, symmetry *det.Symmetry, label int) bool {
	irrep, ok := rule.irrep(label)
	return ok && int(irrep) < symmetry.Order() && symmetry.Dimensions(p.Electrons[ham.Alpha], p.Electrons[ham.Beta])[irrep].Sign() > 0
}

// sameSector reports whether a label that has determinants in both conventions gives the same ones.
func (p *planner) sameSector(asMolpro, asPySCF *det.Symmetry, label int) bool {
	first, _ := molpro.irrep(label)
	second, _ := pyscf.irrep(label)
	alpha, beta := p.Electrons[ham.Alpha], p.Electrons[ham.Beta]
	member := Lowest(ham.Sector{Integrals: p.Integrals, Symmetry: asMolpro, Electrons: p.Electrons, Irrep: first})
	return member.irrep(asPySCF) == second && asMolpro.Dimensions(alpha, beta)[first].Cmp(asPySCF.Dimensions(alpha, beta)[second]) == 0
}
