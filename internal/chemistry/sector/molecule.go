package sector

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
	"github.com/wtpm-fci/wtpm/internal/chemistry/integrals"
	"github.com/wtpm-fci/wtpm/parallel"
)

// ForMolecule plans the search of a molecule whose arrays fit its orbitals.
func ForMolecule(m *ham.Molecule, selection Selection) (*Plan, error) {
	if m.GeneralSpin && (selection.ms2Or(m.MS2) != m.Electrons || selection.Multiplicity != 0 || selection.Frozen != 0) {
		return nil, errors.New("spin orbitals of no definite spin allow no choice of MS2, multiplicity or doubly occupied frozen orbitals")
	}
	if selection.Pool == nil {
		selection.Pool = parallel.NewPool(parallel.Config{Workers: 1})
	}
	in, ms2 := m.Integrals, m.MS2
	if selection.Multiplicity != 0 {
		in = integrals.Restrict(in, 1e-9)
	}
	if selection.Multiplicity%2 == 0 && selection.Multiplicity > 0 && m.Electrons%2 == 1 && ms2 == 0 { // the writer has left it out
		ms2 = 1
	}
	electrons, err := Split(m.Electrons, in.Orbitals, selection.ms2Or(ms2))
	if err != nil {
		if selection.MS2 == nil && m.MS2 > 1 && (m.Electrons+m.MS2)%2 != 0 {
			err = fmt.Errorf("%w, or %d if the file gives the multiplicity", err, m.MS2-1)
		}
		return nil, err
	}
	p := planner{Plan: withoutSymmetry(in, electrons), selection: selection, orbitalEnergies: m.OrbitalEnergies}
	if err := p.useLabels(m); err != nil {
		return nil, err
	}
	return p.finish()
}

func withoutSymmetry(in *ham.Integrals, electrons [2]int) Plan {
	return Plan{Integrals: in, Symmetry: det.NoSymmetry(in.Orbitals), Electrons: electrons, Irrep: All, Labels: []string{""}}
}

func (s Selection) allIrreps() bool { return strings.EqualFold(s.Irrep, All) }

// useLabels sets the symmetry from ORBSYM, and the irrep from the user or ISYM.
func (p *planner) useLabels(m *ham.Molecule) error {
	if err := CheckNames(p.selection.PointGroup, p.selection.Irrep); err != nil {
		return err
	}
	label, err := strconv.Atoi(p.selection.Irrep)
	explicit := err == nil
	candidates, err := conventionsFor(p.selection.Convention)
	if err != nil {
		return err
	}
	if len(m.Labels) == 0 || slices.Min(m.Labels) == slices.Max(m.Labels) {
		if explicit && !namesOnlyIrrep(label, m) {
			return fmt.Errorf("irrep %d holds no determinant: ORBSYM does not tell the orbitals apart, so there is only one sector", label)
		}
		return p.nameOnlyIrrep(m, candidates[0])
	}
	read, err := recognise(p.selection.Pool, m, candidates...)
	if err != nil {
		if !p.selection.allIrreps() {
			return fmt.Errorf("%w; ask for irrep %q to solve without symmetry", err, All)
		}
		p.note("%v; symmetry is not used", err)
		return nil
	}
	rule, symmetry := read.convention, read.symmetry
	if read.noise.Largest > 0 {
		p.note("integrals of up to %.1e break the symmetry of ORBSYM, as after rounding a geometry: they are left out, %s", read.noise.Largest, read.noise.Effect())
	}
	if rule == molpro && len(candidates) > 1 {
		rule, symmetry = p.weighPySCF(m, symmetry, explicit, label)
	}
	p.Symmetry, p.Convention, p.Labels = symmetry, rule.name, rule.labels(symmetry.Order())
	p.factors = pointGroup(symmetry.Order() - 1)
	if label, err = p.nameIrreps(rule, det.Irrep(symmetry.Order()-1), label); err != nil {
		return err
	}
	switch {
	case explicit || isName(p.selection.Irrep):
		p.chooseLabel(rule, label)
	case p.selection.allIrreps():
	case rule == pyscf:
		p.note("ISYM says nothing when the labels are PySCF's, so every irrep is searched")
	case m.Target == 0:
		p.note("ISYM is absent or 0, so every irrep is searched")
	case m.Target == 1 && !p.holds(molpro, symmetry, 1):
		p.note("ISYM=1 holds no determinant, and PySCF writes it for any state, so every irrep is searched")
	default:
		p.Irrep, p.origin = strconv.Itoa(m.Target), " (from ISYM)"
	}
	return nil
}

func (p *planner) chooseLabel(rule convention, label int) {
	if irrep, ok := rule.irrep(label); ok && rule.label(irrep) != label {
		p.note("only the last digit of irrep %d selects states, so all of irrep %d is searched", label, rule.label(irrep))
		label = rule.label(irrep)
	}
	p.Irrep = strconv.Itoa(label)
}

// namesOnlyIrrep reports whether, in some convention, label is the irrep of every
// determinant of orbitals that are all labelled alike.
func namesOnlyIrrep(label int, m *ham.Molecule) bool {
	if len(m.Labels) == 0 || m.Electrons%2 == 0 {
		return label == molpro.label(0) || label == pyscf.label(0)
	}
	return label == m.Labels[0]
}
