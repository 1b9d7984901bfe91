package sector

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/wtpm-fci/wtpm/det"
	"github.com/wtpm-fci/wtpm/ham"
)

// degenerate is the difference below which two energies count as equal.
const degenerate = 1e-6

// role is what becomes of an orbital.
type role int

const (
	dropped role = iota
	frozen
	active
)

// narrow reduces the plan to the correlated orbitals.
func (p *planner) narrow() error {
	if p.selection.Frozen == 0 && p.selection.Active == nil {
		return nil
	}
	whole := *p
	whole.selection.Multiplicity = 0
	if err := whole.chooseTargets(); err != nil {
		return err
	}
	roles, err := p.assignRoles(whole.Reference())
	if err != nil {
		return err
	}
	var lists [active + 1][]int
	for orbital, r := range roles {
		lists[r] = append(lists[r], orbital)
	}
	switch len(lists[active]) {
	case len(roles):
		return nil
	case 0:
		return errors.New("no active orbital is left")
	}
	return p.keep(lists[frozen], lists[active])
}

func (p *planner) assignRoles(reference Determinant) ([]role, error) {
	n := p.Integrals.Orbitals
	roles := make([]role, n)
	if p.selection.Active == nil {
		roles = slices.Repeat([]role{active}, n)
	}
	if err := p.freezeLowest(roles, reference); err != nil {
		return nil, err
	}
	for _, number := range p.selection.Active {
		switch {
		case number < 1 || number > n:
			return nil, fmt.Errorf("active orbital %d is out of range: the orbitals are 1 to %d", number, n)
		case roles[number-1] == active:
			return nil, fmt.Errorf("active orbital %d is listed twice", number)
		case roles[number-1] == frozen:
			return nil, fmt.Errorf("active orbital %d is also among the %d frozen ones", number, p.selection.Frozen)
		}
		roles[number-1] = active
	}
	for orbital, filling := range reference.Occupation {
		switch {
		case roles[orbital] != dropped || filling == '0':
		case filling == '2':
			roles[orbital] = frozen
		default:
			return nil, fmt.Errorf("orbital %d must be active: it is singly occupied in the reference determinant %s", orbital+1, reference.Occupation)
		}
	}
	return roles, nil
}

// freezeLowest marks the orbitals of lowest energy.
func (p *planner) freezeLowest(roles []role, reference Determinant) error {
	count, pairs := p.selection.Frozen, min(p.Electrons[ham.Alpha], p.Electrons[ham.Beta])
	if count < 0 || count > pairs {
		return fmt.Errorf("%d frozen orbitals are impossible: at MS2=%d the electrons fill 0 to %d", count, p.MS2(), pairs)
	}
	energies := p.orbitalEnergies
	if energies == nil {
		energies = fockDiagonal(p.Integrals, reference.occupied())
	}
	order := make([]int, len(roles))
	for orbital := range order {
		order[orbital] = orbital
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(energies[a], energies[b]) })
	for _, orbital := range order[:count] {
		roles[orbital] = frozen
		if reference.Occupation[orbital] != '2' {
			p.note("orbital %d is frozen, but not doubly occupied in the reference determinant %s", orbital+1, reference.Occupation)
		}
	}
	if count > 0 && count < len(order) && energies[order[count]]-energies[order[count-1]] < degenerate {
		p.note("the frozen orbitals split a degenerate set: orbital %d is frozen and orbital %d is not", order[count-1]+1, order[count]+1)
	}
	return nil
}

// fockDiagonal returns orbital energies, averaged over spin.
func fockDiagonal(in *ham.Integrals, occupied [2][]int) []float64 {
	energies := make([]float64, in.Orbitals)
	for p := range energies {
		energies[p] = (in.Fock(ham.Alpha, p, p, occupied) + in.Fock(ham.Beta, p, p, occupied)) / 2
	}
	return energies
}

// keep replaces the problem by that of the active orbitals.
func (p *planner) keep(frozen, active []int) error {
	for spin := range p.Electrons {
		if p.Electrons[spin] -= len(frozen); p.Electrons[spin] < 0 || p.Electrons[spin] > len(active) {
			return fmt.Errorf("%d frozen and %d active orbitals cannot hold the electrons at this MS2", len(frozen), len(active))
		}
	}
	// Frozen plane waves carry momentum, which the labels go on including.
	core, labels := p.Symmetry.Of(slices.Concat(frozen, frozen)), make([]string, len(p.Labels))
	for g := range labels {
		labels[g] = p.Labels[p.Symmetry.Mul(det.Irrep(g), core)]
	}
	irreps := make([]det.Irrep, len(active))
	for i, orbital := range active {
		irreps[i] = p.Symmetry.Label(orbital)
	}
	symmetry, err := det.NewSymmetry(irreps, p.factors...)
	if err != nil {
		return err
	}
	p.Labels, p.Symmetry = labels, symmetry
	p.Integrals, p.Frozen, p.Active = fold(p.Integrals, frozen, active), fromOne(frozen), fromOne(active)
	return nil
}

func fromOne(orbitals []int) []int {
	var numbers []int
	for _, p := range orbitals {
		numbers = append(numbers, p+1)
	}
	return numbers
}

// fold returns the integrals of the active orbitals in the field of the frozen ones.
func fold(in *ham.Integrals, frozen, active []int) *ham.Integrals {
	core := det.Det[wide]{Alpha: det.Pack[wide](frozen), Beta: det.Pack[wide](frozen)}
	field := func(spin int) []float64 {
		h := make([]float64, 0, len(active)*len(active))
		for _, p := range active {
			for _, q := range active {
				h = append(h, in.Fock(spin, max(p, q), min(p, q), [2][]int{frozen, frozen}))
			}
		}
		return h
	}
	one, two := field(ham.Alpha), subTensor(in.Mixed, active)
	out := &ham.Integrals{Orbitals: len(active), Core: ham.Element(in, core, core), One: [2][]float64{one, one}, Same: [2]*ham.Tensor{two, two}, Mixed: two}
	if !in.Restricted() {
		out.One[ham.Beta] = field(ham.Beta)
		out.Same = [2]*ham.Tensor{subTensor(in.Same[ham.Alpha], active), subTensor(in.Same[ham.Beta], active)}
	}
	return out
}

func subTensor(t *ham.Tensor, active []int) *ham.Tensor {
	out := ham.NewTensor(len(active), t.Fold())
	for p, i := range active {
		for q, j := range active[:p+1] {
			if t.Empty(i, j) {
				continue
			}
			for r, k := range active {
				for s, l := range active[:partners(t, r, len(active))] {
					out.SetOrdered(p, q, r, s, t.At(i, j, k, l))
				}
			}
		}
	}
	return out
}
